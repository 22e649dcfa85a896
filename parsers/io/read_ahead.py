"""Runs a stage of the reading on other cores, a little ahead of the next."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, Full, Queue
from typing import TypeVar

from .cores import cores

Item = TypeVar("Item")
Result = TypeVar("Result")
# With Polars' signal handler installed, Ctrl-C does not end a wait that has no time limit.
_POLL_SECONDS = 0.1
# Each holds a block. More would only wait for the stages that take the blocks in turn.
_MOST_THREADS = 8


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item], *, spare: int = 3) -> Iterator[Result]:
    """As `map`, with the same results and the same first error. `spare` items keep the threads busy between results."""
    if (threads := min(cores(), _MOST_THREADS)) == 1:
        yield from map(work, items)
        return
    pool, started = ThreadPoolExecutor(threads, "tracekit-reader"), deque[Future[Result]]()
    try:
        for future in _submitted(pool, work, items):
            started.append(future)
            if len(started) > threads + spare:
                yield _result(started.popleft())
        while started:
            yield _result(started.popleft())
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def beside(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Does the work on another core during the body, which gets a function that waits for the result."""
    if cores() == 1:
        yield work
        return
    pool = ThreadPoolExecutor(1, "tracekit-reader")
    future = pool.submit(work)
    pool.shutdown(wait=False)
    yield partial(_result, future)


def _result(future: Future[Result]) -> Result:
    while not wait([future], _POLL_SECONDS).done:
        pass
    return future.result()


def _submitted(
    pool: ThreadPoolExecutor, work: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[Future[Result]]:
    """An error in getting an item waits for its turn."""
    try:
        yield from (pool.submit(work, item) for item in items)
    except Exception as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        yield failed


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
            try:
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
