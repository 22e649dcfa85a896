"""Columns of numbers in scratch files, for what may not fit in memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

BATCH = 1 << 18


def batches(length: int) -> Iterator[tuple[int, int]]:
    """The start and the count of each batch of that many rows."""
    return ((start, min(BATCH, length - start)) for start in range(0, length, BATCH))


class Spool:
    """Rows that were never written read as `fill`, so a column that no row has costs nothing."""

    def __init__(self, file: Path, dtype: DTypeLike, fill: float = 0) -> None:
        self._file = file
        self._dtype = np.dtype(dtype)
        self.fill = fill
        self.length = 0

    def write(self, start: int, values: NDArray[Any]) -> None:
        with self._file.open("r+b" if self.length else "wb") as file:
            file.seek(min(start, self.length) * self._dtype.itemsize)
            for _, count in batches(start - self.length):
                file.write(np.full(count, self.fill, self._dtype).data)
            file.write(np.ascontiguousarray(values, self._dtype).data)
        self.length = max(self.length, start + len(values))

    def read(self, start: int, count: int) -> NDArray[Any]:
        values = np.empty(count, self._dtype)
        values[max(0, self.length - start) :] = self.fill
        if start < self.length:
            with self._file.open("rb") as file:
                file.seek(start * self._dtype.itemsize)
                file.readinto(values.data)
        return values
