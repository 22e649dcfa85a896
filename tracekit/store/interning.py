"""Keys to dense ids, in order of first appearance."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..errors import TracekitError
from .trace import MOST_ITEMS

_UNSEEN = 0xFFFFFFFF


class Interner:
    """Polars' categories do the hashing. Their codes follow no set order, so they are renumbered."""

    def __init__(self) -> None:
        self._type = pl.Categorical(pl.Categories.random())
        self._id_of_code = np.zeros(0, np.uint32)
        self._new_keys: list[pl.Series] = []  # Also keeps the categories alive.
        self._count = 0

    def ids(self, keys: pl.Series) -> NDArray[np.uint32]:
        coded = keys.cast(self._type)
        codes = coded.to_physical().to_numpy()
        if (missing := int(codes.max()) + 1 - len(self._id_of_code)) > 0:
            room = max(missing, len(self._id_of_code))
            self._id_of_code = np.concatenate([self._id_of_code, np.full(room, _UNSEEN, np.uint32)])
        new = coded.filter(self._id_of_code[codes] == _UNSEEN).unique(maintain_order=True)
        if self._count + len(new) > MOST_ITEMS:
            raise TracekitError(f"The input has more keys than the limit of {MOST_ITEMS:,}. Ingest a part of it.")
        if len(new):
            self._id_of_code[new.to_physical().to_numpy()] = np.arange(self._count, self._count + len(new))
            self._new_keys.append(new)
            self._count += len(new)
        return self._id_of_code.take(codes)

    def keys(self) -> pl.Series:
        return pl.concat(self._new_keys).cast(pl.String).alias("key")
