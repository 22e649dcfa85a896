"""Keeps the decoded batches of a stored trace in a scratch file, so that a sweep decodes each only once."""

import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import warn
from ..store.outputs import scratch_place


class BatchCache:
    """It uses at most half of the free space. What does not fit is decoded each time."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._room: int | None = None
        self._places: dict[object, tuple[int, int, np.dtype[Any]]] = {}
        self._lock = threading.Lock()

    def get(self, name: object, decode: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        with self._lock:
            if self._file and name in self._places:
                start, count, kind = self._places[name]
                values = np.empty(count, kind)
                self._file.seek(start)
                self._file.readinto(values.data)  # type: ignore[attr-defined]
                return values
            if self._room != 0:
                self._keep(name, values := decode())
                return values
        return decode()

    def _keep(self, name: object, values: NDArray[Any]) -> None:
        with suppress(OSError):
            if self._room is None:
                self._file = tempfile.TemporaryFile(buffering=0, prefix="tracekit-")  # noqa: SIM115
                self._room = shutil.disk_usage(tempfile.gettempdir()).free // 2
            if self._file and values.nbytes < self._room:
                start = self._file.seek(0, 2)
                if self._file.write(np.ascontiguousarray(values).data) == values.nbytes:
                    self._places[name] = start, len(values), values.dtype
                    self._room -= values.nbytes
                    return
        self._room = 0
        warn(f"{scratch_place()} is short of room, so each simulation decodes part of the trace anew.")

    def close(self) -> None:
        with self._lock, suppress(OSError):
            file, self._file, self._room = self._file, None, 0
            if file:
                file.close()
