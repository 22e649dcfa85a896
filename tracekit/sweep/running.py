"""Runs the cells of a plan that are not done yet, here or on a cluster, and stores the results."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, Protocol

from ..errors import TracekitError, notice, require_at_least
from ..parsers.ahead import cores
from ..policies.catalogue import Choice
from ..policies.contract import Demand, Policy
from ..progress import progress
from ..store.outputs import AnyPath, Output, claim
from ..store.results import RESULTS, Interrupted, Results, write_results
from .checkpoint import Checkpoint
from .compiling import compile_side_by_side
from .forecast import quickest_first, warn_if_long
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
    scheduler: str | None,
) -> Results:
    """The output is claimed first, so that a taken name costs no work."""
    require_at_least(1, jobs=jobs)
    with ExitStack() as scratch:
        claimed = None if output is None else scratch.enter_context(claim(output, RESULTS.kind, force))
        with swept([make(scratch)], claimed, jobs, scheduler) as (results,):
            if claimed:
                write_results(results, claimed.draft)
        return results


@contextmanager
def swept(
    plans: Collection[Plan], claimed: Output | None, jobs: int | None, scheduler: str | None
) -> Iterator[list[Results]]:
    """Runs the plans as one sweep. The body writes the output's draft, which is then committed."""
    checkpoint = Checkpoint(claimed.kept if claimed else None)
    cells, outcomes = [cell for plan in plans for cell in plan.cells], Outcomes(checkpoint.load())
    try:
        _run_cells(cells, outcomes, checkpoint, jobs, scheduler)
    except KeyboardInterrupt:
        outcomes.failed = {cell.keys()[0]: "interrupted" for cell in cells} | outcomes.failed
        raise Interrupted([plan.results(outcomes) for plan in plans]) from None
    yield [plan.results(outcomes) for plan in plans]
    if claimed:
        claimed.commit()
    # After a failure the good cells stay, so that a mended plug-in costs only its own.
    if not outcomes.failed:
        checkpoint.clear()


def _run_cells(
    cells: Sequence[Task], outcomes: Outcomes, checkpoint: Checkpoint, jobs: int | None, scheduler: str | None
) -> None:
    left = [cell for cell in cells if cell.keys()[0] not in outcomes.cells]
    if len(left) < len(cells):
        notice(f"Resuming: {len(cells) - len(left):,} of {len(cells):,} cells are done already.")
    threads = jobs or cores()
    tasks = quickest_first(merged(left), threads)
    warn_if_long(tasks, threads)
    if scheduler is None:
        compile_side_by_side(tasks, min(threads, cores()))

    def finish(more: Outcomes) -> None:
        checkpoint.save(more.cells)
        outcomes.add(more)

    with progress("Replaying", sum(map(seconds, tasks))) as advance:
        if scheduler is None:
            run_on_threads(tasks, threads, finish, advance)
            return
        try:
            from .cluster import run_on_cluster
        except ImportError as error:
            raise TracekitError(
                f"--scheduler needs Dask ({error}). Install tracekit with its cluster extra: pip install '.[cluster]'."
            ) from None
        run_on_cluster(tasks, scheduler, jobs, finish, advance)


class Obstacle(NamedTuple):
    reason: str
    cure: str


def too_large(demand: Demand, policy: Policy) -> Obstacle | None:
    reason = policy.limit(demand)
    return None if reason is None else Obstacle(reason, "Use a smaller case")


def admitted(
    choices: Iterable[Choice], obstacle: Callable[[Policy], Obstacle | None], where: str, left_out: list[str]
) -> list[Choice]:
    """Those that can run. One that cannot is refused if it was named, and otherwise noted in `left_out`."""
    able, unable = [], dict[str, list[str]]()
    for choice in choices:
        if (found := obstacle(choice.policy)) is None:
            able.append(choice)
        elif choice.by_name:
            raise TracekitError(
                f"{choice.label} {found.reason}, so it cannot run on {where}. {found.cure}, or leave it out."
            )
        else:
            unable.setdefault(found.reason, []).append(choice.label)
    for reason, labels in unable.items():
        left_out.append(f"Left out on {where}: {', '.join(labels)}, which {reason}.")
        notice(left_out[-1])
    if not able:
        raise TracekitError(f"None of these policies can run on {where}. Choose other --policies.")
    return able


def policy_facts(choices: Iterable[Choice]) -> list[dict[str, Any]]:
    """What a report needs to know of each policy."""
    declared = ("name", "summary", "observes", "random", "foresight", "prefetches", "lite_of", "parent")
    return [
        {
            "label": choice.label,
            **{name: getattr(choice.policy, name) for name in declared},
            "groups": list(choice.policy.groups),
            "parameters": [parameter.name for parameter in choice.policy.parameters],
            "given": dict(choice.given),
            "plugin": choice.plugin and {"file": choice.plugin.file, "digest": choice.plugin.digest},
        }
        for choice in choices
    ]


def failure_lines(failed: Mapping[str, list[str]]) -> list[str]:
    """One line for each policy, from the errors of its cells."""
    return [
        f"{who} failed in {len(errors)} cell{'s' * (len(errors) > 1)}: {errors[0]}" for who, errors in failed.items()
    ]
