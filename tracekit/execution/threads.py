"""Runs tasks on this machine's threads."""

import threading
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue

from ..core.progress import Advance
from ..engine.task import Task
from .replayer import Replayer
from .tasks import Finish, Finished, seconds


def run_on_threads(replayer: Replayer, tasks: Sequence[Task], threads: int, finish: Finish, advance: Advance) -> None:
    """A task's state exists only while a thread runs it, so memory follows `threads`."""
    lock = threading.Lock()

    def run_one(task: Task) -> Finished:
        per_request = seconds(task) / task.stream.marks[-1]

        def advance_safely(requests: float) -> None:
            with lock:
                advance(requests * per_request)

        return replayer.run(task, advance_safely)

    pool = ThreadPoolExecutor(threads, "tracekit")
    done: SimpleQueue[Future[Finished]] = SimpleQueue()
    try:
        for task in tasks:
            pool.submit(run_one, task).add_done_callback(done.put)
        for _ in tasks:
            finish(_next(done).result())
    finally:
        # Not waiting: a thread may be seconds into a compilation when Ctrl-C comes.
        pool.shutdown(wait=False, cancel_futures=True)


def _next(done: SimpleQueue[Future[Finished]]) -> Future[Finished]:
    # With Polars' signal handler installed, Ctrl-C does not end a wait that has no time limit.
    while True:
        with suppress(Empty):
            return done.get(timeout=0.1)
