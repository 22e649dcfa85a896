"""Runs tasks on this machine's threads."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing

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
            for future in as_completed([pool.submit(replayer.run, task, advance_safely) for task in tasks]):
                finish(future.result())
    finally:
        # Not waiting: a thread may be seconds into a compilation when Ctrl-C comes.
        pool.shutdown(wait=False, cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
