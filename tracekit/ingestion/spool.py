"""Columns of numbers in scratch files, for what may not fit in memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

BATCH = 1 << 18
_LEAST_32, _LEAST_64 = -(1 << 31), -(1 << 63)


def batches(length: int) -> Iterator[tuple[int, int]]:
    """The start and the count of each batch of that many rows."""
    return ((start, min(BATCH, length - start)) for start in range(0, length, BATCH))


class Spool:
    """Rows that were never written read as `fill`, so a column that no row has costs nothing.

    64-bit integers are kept in 32 bits until one does not fit, since filling files is a large part of the time.
    """

    def __init__(self, file: Path, dtype: DTypeLike, fill: float = 0) -> None:
        self._file = file
        self._dtype = np.dtype(dtype)
        self._narrow = self._dtype == np.int64
        self.fill = fill
        self.length = 0

    def write(self, start: int, values: NDArray[Any]) -> None:
        for gap, count in batches(start - (length := self.length)):
            self.write(length + gap, np.full(count, self.fill, self._dtype))
        kept = _narrowed(values) if self._narrow else np.ascontiguousarray(values, self._dtype)
        if kept is None:
            self._widen()
            kept = np.ascontiguousarray(values, self._dtype)
        with self._file.open("r+b" if self.length else "wb") as file:
            file.seek(start * kept.itemsize)
            file.write(kept.data)
        self.length = max(self.length, start + len(values))

    def read(self, start: int, count: int) -> NDArray[Any]:
        kept = np.empty(max(0, min(count, self.length - start)), np.int32 if self._narrow else self._dtype)
        if len(kept):
            with self._file.open("rb") as file:
                file.seek(start * kept.itemsize)
                file.readinto(kept.data)
        values = kept.astype(self._dtype, copy=False)
        if self._narrow and kept.min(initial=0) == _LEAST_32:
            np.putmask(values, kept == _LEAST_32, _LEAST_64)
        return np.append(values, np.full(count - len(kept), self.fill, self._dtype)) if len(kept) < count else values

    def _widen(self) -> None:
        wide = self._file.with_suffix(".wide")
        with wide.open("wb") as file:
            file.writelines(self.read(*rows).data for rows in batches(self.length))
        wide.replace(self._file)
        self._narrow = False


def _narrowed(values: NDArray[Any]) -> NDArray[np.int32] | None:
    """The least number of each width stands for the other's."""
    if values.max(initial=0) > -_LEAST_32 - 1:
        return None
    if values.min(initial=0) > _LEAST_32:
        return values.astype(np.int32)
    if np.count_nonzero(values <= _LEAST_32) > np.count_nonzero(values == _LEAST_64):
        return None
    return values.clip(min=_LEAST_32).astype(np.int32)
