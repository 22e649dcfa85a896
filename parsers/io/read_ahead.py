"""Runs a stage of the reading on another core, a little ahead of the next."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from queue import Empty, Full, Queue
from typing import TypeVar

from .cores import cores

Item = TypeVar("Item")
_POLL_SECONDS = 0.1


def ahead(items: Iterable[Item]) -> Iterator[Item]:
    """The same items and the same error, in the same order. Closing it ends the thread."""
    if cores() == 1:
        yield from items
        return
    ready: Queue[list[Item] | BaseException] = Queue(1)
    closed = threading.Event()

    def put(entry: list[Item] | BaseException) -> bool:
        while not closed.is_set():
            with suppress(Full):
                ready.put(entry, timeout=_POLL_SECONDS)
                return True
        return False

    def produce() -> None:
        try:
            if all(put([item]) for item in items):
                put([])
        except BaseException as error:
            put(error)

    threading.Thread(target=produce, name="tracekit-reader", daemon=True).start()
    try:
        while True:
            try:  # With Polars' signal handler installed, Ctrl-C does not end a wait that has no time limit.
                entry = ready.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if isinstance(entry, BaseException):
                raise entry
            if not entry:
                return
            yield entry.pop()
    finally:
        closed.set()
