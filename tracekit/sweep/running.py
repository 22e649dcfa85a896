"""Runs the cells of a plan that are not done yet, here or on a cluster, and stores the results."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Protocol

from ..arguments import Cluster
from ..errors import TracekitError, notice, require_counts_from
from ..parsers.cores import cores
from ..progress import progress
from ..store.outputs import AnyPath, Output, claim
from ..store.results import RESULTS, Interrupted, Results, write_results
from .checkpoint import Checkpoint
from .compiling import compile_side_by_side
from .forecast import quickest_first, warn_if_long
from .replayer import Replayer
from .tasks import Outcomes, Task, merged, seconds
from .threads import run_on_threads


class Plan(Protocol):
    @property
    def cells(self) -> list[Task]: ...

    def results(self, outcomes: Outcomes) -> Results: ...


def run_plan(
    make: Callable[[ExitStack], Plan],
    output: AnyPath | None,
    force: bool,
    jobs: int | None,
    scheduler: str | Cluster | None,
) -> Results:
    """The output is claimed first, so that a taken name costs no work."""
    require_counts_from(1, jobs=jobs)
    with ExitStack() as scratch:
        claimed = None if output is None else scratch.enter_context(claim(output, RESULTS.kind, force))
        with swept([make(scratch)], claimed, jobs, scheduler) as (results,):
            if claimed:
                write_results(results, claimed.draft)
        return results


@contextmanager
def swept(
    plans: Collection[Plan], claimed: Output | None, jobs: int | None, scheduler: str | Cluster | None
) -> Iterator[list[Results]]:
    """Runs the plans as one sweep. The body writes the output's draft, which is then committed."""
    cells = [cell for plan in plans for cell in plan.cells]
    traces = [task.stream.trace.digest for task in merged(cells) if task.stream.trace]
    with closing(Sweep(claimed, jobs, scheduler, rereads=len(set(traces)) < len(traces))) as sweep:
        outcomes = sweep.outcomes
        if done := sum(cell.keys()[0] in outcomes.cells for cell in cells):
            notice(f"Resuming: {done:,} of {len(cells):,} cells are done already.")
        try:
            sweep.run(cells)
        except KeyboardInterrupt:
            outcomes.failed = {cell.keys()[0]: "interrupted" for cell in cells} | outcomes.failed
            raise Interrupted([plan.results(outcomes) for plan in plans]) from None
    yield [plan.results(outcomes) for plan in plans]
    sweep.commit()


class Sweep:
    """Runs cells, in as many rounds as it is given, and none of them twice."""

    def __init__(
        self, claimed: Output | None, jobs: int | None, scheduler: str | Cluster | None, *, rereads: bool
    ) -> None:
        self._claimed, self._jobs, self._scheduler = claimed, jobs, scheduler
        self._checkpoint = Checkpoint(claimed.kept if claimed else None)
        self._has_run = False
        self.outcomes = Outcomes(self._checkpoint.load())
        self.replayer = Replayer(shared=rereads)

    def run(self, cells: Sequence[Task], *, rounds: int = 1) -> None:
        """`rounds` says how many like this one are to be expected, for the forecast."""
        known = self.outcomes.cells.keys() | self.outcomes.failed.keys()
        threads = self._jobs or cores()
        tasks = quickest_first(merged([cell for cell in cells if cell.keys()[0] not in known]), threads)
        if not self._has_run:
            warn_if_long(tasks * rounds, threads)
            if self._scheduler is None:
                compile_side_by_side(tasks, min(threads, cores()))
        self._has_run = True
        with progress("Replaying", sum(map(seconds, tasks))) as advance:
            if self._scheduler is None:
                run_on_threads(self.replayer, tasks, threads, self._finish, advance)
                return
            try:
                from .cluster import run_on_cluster
            except ImportError as error:
                raise TracekitError(
                    f"--scheduler needs Dask ({error}). "
                    "Install tracekit with its cluster extra: pip install '.[cluster]'."
                ) from None
            run_on_cluster(tasks, self._scheduler, self._jobs, self._finish, advance)

    def commit(self) -> None:
        if self._claimed:
            self._claimed.commit()
        # After a failure the good cells stay, so that a mended plug-in costs only its own.
        if not self.outcomes.failed:
            self._checkpoint.clear()

    def close(self) -> None:
        self.replayer.close()

    def _finish(self, more: Outcomes) -> None:
        self._checkpoint.save(more.cells)
        self.outcomes.add(more)
