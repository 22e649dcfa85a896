"""Runs tasks on this machine's threads."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from queue import Empty, SimpleQueue

from ..progress import Advance
from .replayer import Replayer
from .tasks import Outcomes, Task


class Backlog:
    """Hands tasks out in order, but the last few slowest first, so that the threads finish together."""

    def __init__(self, tasks: Sequence[Task], threads: int) -> None:
        self._left = deque(tasks)
        self._last_few = 8 * (threads - 1)
        self._lock = threading.Lock()
        self.seconds: dict[str, float] = {}
        """How long each policy's latest task took."""

    def take(self) -> Task:
        with self._lock:
            if len(self._left) <= self._last_few:
                self._left = deque(sorted(self._left, key=lambda task: -self.seconds.get(task.policy, float("inf"))))
            return self._left.popleft()


def run_on_threads(
    tasks: Sequence[Task], jobs: int | None, finish: Callable[[Outcomes], None], advance: Advance
) -> None:
    """A task's state exists only while a thread runs it, so memory follows `jobs`."""
    threads = jobs or _cores()
    backlog, replayer, lock = Backlog(tasks, threads), Replayer(), threading.Lock()

    def advance_safely(requests: int) -> None:
        with lock:
            advance(requests)

    def run_one() -> Outcomes:
        task, began = backlog.take(), time.perf_counter()
        outcomes = replayer.run(task, advance_safely)
        backlog.seconds[task.policy] = time.perf_counter() - began
        return outcomes

    pool = ThreadPoolExecutor(threads, "tracekit")
    done: SimpleQueue[Future[Outcomes]] = SimpleQueue()
    with closing(replayer):
        try:
            for _ in tasks:
                pool.submit(run_one).add_done_callback(done.put)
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
