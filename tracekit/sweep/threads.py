"""Runs tasks on this machine's threads."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from queue import Empty, SimpleQueue

from ..progress import Advance
from .replayer import Replayer
from .tasks import Outcomes, Task


def run_on_threads(
    tasks: Sequence[Task], jobs: int | None, finish: Callable[[Outcomes], None], advance: Advance
) -> None:
    """A task's state exists only while a thread runs it, so memory follows `jobs`."""
    lock = threading.Lock()

    def advance_safely(requests: int) -> None:
        with lock:
            advance(requests)

    pool = ThreadPoolExecutor(jobs or _cores(), "tracekit")
    try:
        with closing(Replayer()) as replayer:
            done: SimpleQueue[Future[Outcomes]] = SimpleQueue()
            for task in tasks:
                pool.submit(replayer.run, task, advance_safely).add_done_callback(done.put)
            for _ in tasks:
                finish(_next(done).result())
    finally:
        # Not waiting: a thread may be seconds into a compilation when Ctrl-C comes.
        pool.shutdown(wait=False, cancel_futures=True)


def _next(done: SimpleQueue[Future[Outcomes]]) -> Future[Outcomes]:
    # With Polars' signal handler installed, Ctrl-C does not end a wait that has no time limit.
    while True:
        with suppress(Empty):
            return done.get(timeout=0.1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
