"""A column of numbers in a scratch file, for what may not fit in memory."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_PADDING = 1 << 20


class Spool:
    """Rows that were never written read as `fill`, so a column that no row has costs nothing."""

    def __init__(self, file: Path, dtype: DTypeLike, fill: int = 0) -> None:
        self._file = file
        self._dtype = np.dtype(dtype)
        self._fill = fill
        self.length = 0

    def append(self, start: int, values: NDArray[Any]) -> None:
        with self._file.open("ab") as file:
            for row in range(self.length, start, _PADDING):
                file.write(np.full(min(_PADDING, start - row), self._fill, self._dtype).data)
            file.write(np.ascontiguousarray(values, self._dtype).data)
        self.length = start + len(values)

    def read(self, start: int, count: int) -> NDArray[Any]:
        values = np.full(count, self._fill, self._dtype)
        if start < self.length:
            with self._file.open("rb") as file:
                file.seek(start * self._dtype.itemsize)
                file.readinto(values.data)
        return values

    def replace(self, values: NDArray[Any]) -> None:
        self._file.unlink(missing_ok=True)
        self.length = 0
        self.append(0, values)
