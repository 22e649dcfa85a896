"""Keys to dense ids, in order of first appearance."""

import secrets
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..core.errors import TracekitError
from ..parsers.io.blocks import Volume
from ..store.traces import MOST_ITEMS

if TYPE_CHECKING:
    from ..parsers.scanners.key_table import KeyTable

# The keys that Polars can hash in about the time that it takes to load the compiled table.
MOST_WORK = 3_000_000


class Interner:
    """A small input is left to Polars, so that it never waits for a compiler."""

    def __init__(self, volume: Volume) -> None:
        self._volume = volume
        self._known = pl.Series("key", dtype=pl.String)
        self._work = 0
        self._table: KeyTable | None = None
        self._seed = secrets.randbits(63)  # No id depends on it, and no log can be made to collide.

    def __len__(self) -> int:
        return len(self._known if self._table is None else self._table)

    def ids(self, keys: pl.Series) -> NDArray[np.uint32]:
        with suppress(OverflowError):
            ids = self._ids(keys)
            if len(self) <= MOST_ITEMS:
                return ids
        raise TracekitError(f"The input has more keys than the limit of {MOST_ITEMS:,}. Ingest it with --sample.")

    def _ids(self, keys: pl.Series) -> NDArray[np.uint32]:
        self._work += len(self._known) + len(keys)
        if self._table is None and self._work <= MOST_WORK and not self._volume.is_large:
            texts = keys.cast(pl.String)
            self._known = pl.concat([self._known, texts]).unique(maintain_order=True)
            return texts.cast(pl.Enum(self._known)).to_physical().cast(pl.UInt32).to_numpy()
        from ..parsers.scanners.key_table import KeyTable, hashed

        if self._table is None:
            self._table = KeyTable()
            if len(self._known):
                self._table.ids(hashed(self._known, self._seed))
        return self._table.ids(hashed(keys, self._seed))

    def take_keys(self) -> pl.Series:
        """Text, or UInt64 for the same digits. No more ids can be given afterwards."""
        return self._known if self._table is None else self._table.take_keys()
