"""Lines, a block at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Below this, loading the compiled code takes longer than it saves, and compiling it far longer.
LARGE = 16 << 20
LINE_LIMIT = 1 << 20

LEAVE = "(*LEAVE)"
"""In a scan's pattern: a line that gets here is left to the general reader."""
ONCE = "once "
"""A group whose name starts so gives no column. As with any group, a line that meets it twice is left."""

StandAlone = Callable[[pl.DataFrame], bool]
General = Callable[[pl.DataFrame], pl.DataFrame]
Decode = Callable[[bytes | memoryview, NDArray[np.intp]], pl.DataFrame]
"""Whole lines and their numbers, to a frame of `number` and `line`."""


@dataclass(frozen=True)
class Scan:
    """What the compiled scanner is to read: the lines that match `pattern`, whose groups are their fields.

    The general reader must read each such line alike. It need not be all that the general reader takes.
    """

    pattern: str
    trimmed: str = " \t"
    """What the general reader takes off a line's ends. A line that starts or ends so is left to it."""
    roles: tuple[tuple[str, str], ...] | None = None
    """Each wanted group and its role. By default a group is named as its role, with underscores or spaces."""
    stamped: bool = False
    """Whether the time is the envelope's."""
    mark: str | None = None
    """One character or two, to be counted in each line."""

    def roles_of(self, groups: Sequence[str]) -> dict[str, str]:
        if self.roles is None:
            return {group: group.replace("_", " ") for group in groups}
        return {group: role for group, role in self.roles if group in groups}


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
