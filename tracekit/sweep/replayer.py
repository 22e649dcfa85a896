"""Streams one task's requests through its policy."""

import threading
import time
from bisect import bisect_right
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from ..errors import TracekitError
from ..policies.catalogue import describe, find
from ..policies.contract import Curve, Requests, Server
from ..store.trace import Trace
from .events import EventStream
from .prefetches import Prefetches
from .starting import next_pace, start_policy
from .tally import Tally
from .tasks import Cell, Outcomes, Task
from .timed import replay_events
from .workloads import NOTHING, DrawnWorkload, StoppedError, StoredWorkload, Workload


class Replayer:
    """Runs the tasks of one sweep in one process, on any number of threads."""

    def __init__(self, *, shared: bool) -> None:
        """`shared` says that several tasks may read one trace."""
        self._shared = shared
        self._stored: dict[str, StoredWorkload] = {}
        self._lock = threading.Lock()
        self._stopped = False

    def run(self, task: Task, advance: Callable[[int], object] = lambda _: None) -> Outcomes:
        """A policy's failure is an outcome. A damaged trace or a full disk is an error."""

        def go_on(requests: int) -> None:
            if self._stopped:
                raise StoppedError
            advance(requests)

        trace, draws = task.stream.trace, task.stream.draws
        stored = self.workload(trace) if trace else None
        try:
            if draws:
                with closing(DrawnWorkload(draws, stored)) as drawn:
                    cells = replay_task(task, drawn, go_on)
            elif stored and task.stream.conditions:
                cells = [replay_events(task, EventStream(stored, task.stream.conditions), go_on)]
            else:
                assert stored is not None
                cells = replay_task(task, stored, go_on)
        except (StoppedError, TracekitError):
            raise
        except (Exception, SystemExit) as error:
            return Outcomes(failed=dict.fromkeys(task.keys(), describe(error, task.plugin)))
        return Outcomes(cells=dict(zip(task.keys(), cells, strict=True)))

    def close(self) -> None:
        """Running tasks stop at the end of their piece."""
        self._stopped = True
        with self._lock:
            for workload in self._stored.values():
                workload.close()

    def workload(self, trace: Trace) -> StoredWorkload:
        with self._lock:
            return self._stored.setdefault(
                f"{trace.digest} {trace._facts.ticks_per_second}", StoredWorkload(trace, shared=self._shared)
            )


def replay_task(task: Task, workload: Workload, advance: Callable[[int], object]) -> list[Cell]:
    policy = find(task.policy, task.plugin)
    cache = start_policy(policy, task, workload)
    assert not isinstance(cache, Server)
    marks = task.stream.marks
    is_curve = isinstance(cache, Curve)
    step = cache.measure if isinstance(cache, Curve) else cache.serve
    tally = Tally([min(capacity, workload.library) for capacity in task.capacities], marks, of_depths=is_curve)
    buffer: Any = np.empty(min(workload.batch_size, marks[-1]), np.uint32 if is_curve else np.bool_)
    # Counters and prefetches can be read only between pieces, so a piece ends wherever they are wanted.
    stops = marks if workload.independent else (marks[0], marks[-1])
    counters, prefetches = list[int](), Prefetches(cache, task, workload.library)
    pace = 16
    for first in range(0, marks[-1], workload.batch_size):
        items, sizes = workload.batch(first // workload.batch_size)
        next_use = workload.next_use(first // workload.batch_size) if policy.foresight == "next use" else NOTHING
        done = first
        while done < min(first + len(items), marks[-1]):
            stop = stops[bisect_right(stops, done)]
            piece = slice(done - first, min(done + pace, stop, first + len(items)) - first)
            answers = buffer[: piece.stop - piece.start]
            if task.plugin:
                answers.fill(False)  # A kernel that marks only its hits must not see the last piece's.
            began = time.perf_counter()
            step(
                cache.state,
                Requests(items[piece], sizes[piece] if task.in_bytes else NOTHING, next_use[piece]),
                answers,
            )
            pace = next_pace(pace, len(answers), began)
            tally.add(done, answers, sizes[piece])
            done += len(answers)
            if done == marks[0]:
                prefetches.begin()
            elif done == stop:
                prefetches.read()
                counters += [int(cache.counters())] if cache.counters else []
            advance(len(answers))
    return prefetches.added_to(tally.cells(counters or None))
