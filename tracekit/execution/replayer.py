"""Runs the tasks of one sweep in one process, on any number of threads."""

import threading
from contextlib import ExitStack, closing

from ..core.errors import TracekitError
from ..core.progress import Advance
from ..engine.simulation import simulate
from ..engine.task import Task
from ..engine.workloads import DrawnWorkload, StoppedError, StoredWorkload
from ..policies.catalogue import describe
from ..store.traces import TraceReader
from .tasks import Finished


class Replayer:
    def __init__(self, *, shared: bool) -> None:
        """`shared` says that several tasks may read one trace."""
        self._shared = shared
        self._stored: dict[tuple[str, int | None], StoredWorkload] = {}
        self._lock = threading.Lock()
        self._stopped = False

    def run(self, task: Task, advance: Advance = lambda _: None) -> Finished:
        """A policy's failure is a result. A damaged trace or a full disk is an error."""

        def go_on(requests: float) -> None:
            if self._stopped:
                raise StoppedError
            advance(requests)

        trace, draws = task.stream.trace, task.stream.draws
        stored = self.workload(trace) if trace else None
        try:
            with ExitStack() as scratch:
                workload = scratch.enter_context(closing(DrawnWorkload(draws, stored))) if draws else stored
                assert workload is not None
                by_size = simulate(task, workload, go_on)
        except (StoppedError, TracekitError):
            raise
        except (Exception, SystemExit) as error:
            return Finished(failed=dict.fromkeys(task.keys(), describe(error, task.plugin)))
        return Finished(dict(zip(task.keys(), by_size, strict=True)))

    def close(self) -> None:
        """Running tasks stop at the end of their piece."""
        self._stopped = True
        with self._lock:
            for workload in self._stored.values():
                workload.close()

    def workload(self, trace: TraceReader) -> StoredWorkload:
        with self._lock:
            return self._stored.setdefault(trace.metadata.identity, StoredWorkload(trace, shared=self._shared))
