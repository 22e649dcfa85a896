"""Says when kernels have to be compiled, which is the one long wait that no input explains."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from numba.core import event

from ..core.errors import warn

_EACH_TIME = "This is done each time, since no folder for the code can be written. NUMBA_CACHE_DIR can name one."
_REFUSING = ContextVar("refusing", default=False)


class NotCompiledError(BaseException):
    """Not an Exception, so that it passes the handlers for a policy's own failures."""

    def __init__(self, file: str | None) -> None:
        self.file = file
        """The kernel's source; None if its code cannot be kept on disk."""


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.kernels: set[Any] = set()
        self._announced = False

    def on_start(self, started: Any) -> None:
        compiled = started.data["dispatcher"]
        if compiled not in self.kernels:
            return
        if _REFUSING.get():
            raise NotCompiledError(compiled.stats.cache_path and compiled.py_func.__code__.co_filename)
        how_often = "This is done only once." if compiled.stats.cache_path else _EACH_TIME
        self.say_once(f"Compiling, which takes some seconds. {how_often}")

    def say_once(self, text: str) -> None:
        if not self._announced:
            self._announced = True
            warn(text)

    def on_end(self, ended: Any) -> None:
        pass


_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)
announce, say_once = _ANNOUNCER.kernels.add, _ANNOUNCER.say_once


@contextmanager
def only_from_disk() -> Iterator[None]:
    """Within this, a kernel that would have to be compiled raises NotCompiledError."""
    token = _REFUSING.set(True)
    try:
        yield
    finally:
        _REFUSING.reset(token)
