"""Runs the simulations of a plan that are not done yet, here or on a cluster, and stores the results."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Protocol

from ..core.errors import TracekitError, warn
from ..core.experiments import AnyExperiment, Interrupted
from ..core.options import ExecutionOptions
from ..core.progress import progress
from ..engine.task import Task
from ..parsers.io.cores import cores
from ..store.outputs import Output
from .checkpoint import Checkpoint
from .forecast import quickest_first, warn_if_long
from .precompile import Compilers
from .replayer import Replayer
from .tasks import Finished, merged, seconds
from .threads import run_on_threads


class Sweep:
    """Runs tasks, in as many rounds as it is given, and none of them twice."""

    def __init__(self, claimed: Output | None, options: ExecutionOptions, *, rereads: bool) -> None:
        self._claimed, self._jobs, self._scheduler = claimed, options.jobs, options.scheduler
        self._checkpoint = Checkpoint(claimed.kept if claimed else None)
        self._has_run = False
        self.finished = Finished(self._checkpoint.load())
        self.replayer = Replayer(shared=rereads)
        self.compilers = Compilers(min(self._jobs or cores(), cores()) if self._scheduler is None else 1)

    def run(self, wanted: Sequence[Task], *, rounds: int = 1, shortcut: str | None = None) -> None:
        """`rounds` says how many like this one are to be expected. It and `shortcut` are for the forecast."""
        known = self.finished.counts.keys() | self.finished.failed.keys()
        threads = self._jobs or cores()
        tasks = quickest_first(merged([task for task in wanted if task.key not in known]), threads)
        if not self._has_run:
            warn_if_long(tasks * rounds, threads, shortcut)
            self.compilers.compile(tasks)
        self._has_run = True
        with progress("Replaying", sum(map(seconds, tasks))) as advance:
            if self._scheduler is None:
                run_on_threads(self.replayer, tasks, threads, self._finish, advance)
                return
            try:
                from .cluster import run_on_cluster
            except ImportError as error:
                fix = "Install tracekit with its cluster extra: pip install '.[cluster]'."
                raise TracekitError(f"--scheduler needs Dask ({error}). {fix}") from None
            run_on_cluster(tasks, self._scheduler, self._jobs, self._finish, advance)

    def commit(self) -> None:
        if self._claimed:
            self._claimed.commit()
        # After a failure the good counts stay, so that a fixed plug-in costs only its own simulations.
        if not self.finished.failed:
            self._checkpoint.clear()

    def close(self) -> None:
        self.compilers.close()
        self.replayer.close()

    def _finish(self, more: Finished) -> None:
        self._checkpoint.save(more.counts)
        self.finished.counts |= more.counts
        self.finished.failed |= more.failed


class Plan(Protocol):
    @property
    def tasks(self) -> list[Task]: ...

    def checks(self, finished: Finished) -> list[Task]:
        """What is run afterwards, to check the tasks that finished."""

    def results(self, finished: Finished) -> AnyExperiment: ...


@contextmanager
def swept(
    plans: Collection[Plan], claimed: Output | None, options: ExecutionOptions, shortcut: str | None = None
) -> Iterator[list[AnyExperiment]]:
    """Runs the plans as one sweep. The body writes the output's draft, which is then committed."""
    tasks = [task for plan in plans for task in plan.tasks]
    traces = [task.stream.trace.metadata.digest for task in merged(tasks) if task.stream.trace]
    with closing(Sweep(claimed, options, rereads=len(set(traces)) < len(traces))) as sweep:
        finished = sweep.finished
        if done := sum(task.key in finished.counts for task in tasks):
            warn(f"Resuming: {done:,} of {len(tasks):,} simulations are done already.")
        try:
            sweep.run(tasks, shortcut=shortcut)
            if checks := [task for plan in plans for task in plan.checks(finished)]:
                sweep.run(checks)
        except KeyboardInterrupt:
            finished.failed = {task.key: "interrupted" for task in tasks} | finished.failed
            raise Interrupted([plan.results(finished) for plan in plans]) from None
    yield [plan.results(finished) for plan in plans]
    sweep.commit()
