"""Hands a live log from the thread that receives it to the one that reads it. It never touches the disk."""

import threading
from collections import deque

_MOST_WAITING = 1 << 30


class Feed:
    """A stream of whole lines. The receiver never waits, since the server would buffer for it out of `maxmemory`."""

    def __init__(self) -> None:
        self._chunks, self._unfinished = deque[bytes](), bytearray()
        self._waiting, self._is_closed = 0, False
        self._changed = threading.Condition()
        self.lines = 0

    @property
    def is_full(self) -> bool:
        return self._waiting > _MOST_WAITING

    def put(self, data: bytes) -> None:
        if not (end := data.rfind(b"\n") + 1):
            self._unfinished += data
            return
        whole, self._unfinished = bytes(self._unfinished) + data[:end], bytearray(data[end:])
        with self._changed:
            self._chunks.append(whole)
            self._waiting, self.lines = self._waiting + len(whole), self.lines + whole.count(b"\n")
            self._changed.notify()

    def close(self) -> None:
        """A last line with no end is dropped."""
        with self._changed:
            self._is_closed = True
            self._changed.notify()

    def read(self, _: int = -1) -> bytes:
        """All that has come, as soon as there is any. Empty at the end."""
        with self._changed:
            self._changed.wait_for(lambda: self._chunks or self._is_closed)
            data = b"".join(self._chunks.popleft() for _ in range(min(len(self._chunks), 64)))
            self._waiting -= len(data)
            return data
