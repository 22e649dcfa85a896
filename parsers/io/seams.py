"""Where each file starts, in a stream of several whose lines are numbered as one."""

from bisect import bisect_left
from dataclasses import dataclass, field
from threading import Lock

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Seams:
    """The lists grow as the stream is read."""

    files: list[str]
    lines_before: list[int] = field(default_factory=lambda: [0])
    cut_lines: list[int] = field(default_factory=list)
    """The last lines of those files that had no line end."""
    _lock: Lock = field(default_factory=Lock)

    def end_file(self, count: int, lines: int, *, is_cut: bool) -> None:
        """After `count` files. A stream may be read several times, and on several threads."""
        with self._lock:
            if count == len(self.lines_before):
                self.cut_lines.extend([lines] if is_cut else [])
                self.lines_before.append(lines)

    def files_of(self, numbers: ArrayLike) -> NDArray[np.intp]:
        """Each line's file, by its place among the `files`."""
        return np.searchsorted(self.lines_before[1:], np.asarray(numbers))

    def place(self, number: int) -> tuple[str, int]:
        """The file, and the line's number in it."""
        file = min(max(bisect_left(self.lines_before, number), 1), len(self.files)) - 1
        return self.files[file], number - self.lines_before[file]
