"""Lines, a block at a time."""

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Below this, loading the compiled code takes longer than it saves, and compiling it far longer.
LARGE = 16 << 20
LINE_LIMIT = 1 << 20

FieldSpans = Mapping[str, NDArray[np.int64]]
"""Where a scanner found each role's field in each line."""
StandAlone = Callable[[pl.DataFrame], bool]
General = Callable[[pl.DataFrame], pl.DataFrame]


class Volume:
    """How much input there is, as far as is known. A pipe or an archive shows that only as it is read."""

    def __init__(self, stored: int = 0) -> None:
        self._stored = stored
        self._read = 0

    @property
    def is_large(self) -> bool:
        return max(self._stored, self._read) >= LARGE

    def grows_large(self, read: int) -> bool:
        self._read += read
        return self.is_large


class Block:
    """Lines as a frame of `number` and `line`, blank ones included."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __len__(self) -> int:
        return self._frame.height

    @property
    def frame(self) -> pl.DataFrame:
        return self._frame

    @property
    def last_number(self) -> int:
        return int(self._frame["number"][-1])

    def pick(self, places: NDArray[np.intp]) -> pl.DataFrame:
        return self._frame[places]

    def count(self, text: str) -> NDArray[np.uint32]:
        """How often each line has the text, which is one character or two."""
        return self._frame["line"].str.count_matches(text, literal=True).to_numpy()
