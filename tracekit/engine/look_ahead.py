"""For each request, when its item is next requested. Kept on disk, 8 bytes a request."""

import tempfile
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..policies.structures.machine import kernel
from ..store.outputs import scratch_place, writing

NEVER = np.iinfo(np.int64).max


class LookAhead:
    """Built in one backward pass, by whichever thread needs it first."""

    def __init__(self, items_of: Callable[[int], NDArray[np.uint32]], library: int, length: int, batch: int) -> None:
        self._length = length
        self._lock = threading.Lock()
        with writing(f"a look-ahead in {scratch_place()}"):
            self._file = tempfile.TemporaryFile(prefix="tracekit-")  # noqa: SIM115
            upcoming = np.full(library, NEVER)
            for start in reversed(range(0, length, batch)):
                items = items_of(start // batch)
                next_use = np.empty(len(items), np.int64)
                _walk_back(items, start, upcoming, next_use)
                self._file.seek(start * 8)
                self._file.write(next_use.data)
            self._file.flush()

    def between(self, start: int, count: int) -> NDArray[np.int64]:
        with self._lock:
            self._file.seek(start * 8)
            return np.frombuffer(self._file.read(min(count, self._length - start) * 8), np.int64)

    def close(self) -> None:
        with self._lock:
            self._file.close()


@kernel
def _walk_back(items: NDArray[np.uint32], start: int, upcoming: NDArray[np.int64], next_use: NDArray[np.int64]) -> None:
    for t in range(len(items) - 1, -1, -1):
        next_use[t] = upcoming[items[t]]
        upcoming[items[t]] = start + t
