"""The order of a sweep's tasks, and a warning when they will take long."""

from collections.abc import Iterable, Sequence

from ..core.errors import warn
from ..core.words import joined, plural
from ..engine.task import Task
from .tasks import seconds

LONG_SECONDS = 60
_COSTLY_SHARE = 0.9
_ALIKE = 10


def quickest_first(tasks: Iterable[Task], threads: int) -> list[Task]:
    """So that Ctrl-C keeps most. The last few of like cost go slowest first, so that the threads finish together."""
    ordered = sorted(tasks, key=seconds)
    last = [task for task in ordered[-4 * threads :] if _ALIKE * seconds(task) >= seconds(ordered[-1])]
    return ordered[: len(ordered) - len(last)] + sorted(last, key=seconds, reverse=threads > 1)


def warn_if_long(tasks: Sequence[Task], threads: int, shortcut: str | None = None) -> None:
    """`shortcut` is for a command that takes neither sizes nor policies."""
    costs: dict[str, float] = {}
    for task in tasks:
        costs[task.policy] = costs.get(task.policy, 0) + seconds(task)
    total = sum(costs.values())
    wait = max([total / threads, *map(seconds, tasks)])
    if wait < LONG_SECONDS:
        return
    costly, quick = sorted(costs, key=lambda name: -costs[name]), list[str]()
    while (
        sum(costs[name] for name in costly[:-1]) >= _COSTLY_SHARE * total
        and _ALIKE * costs[costly[-1]] < costs[costly[0]]
    ):
        quick.append(costly.pop())
    forecast = f"This may take about {_duration(wait)} on {plural(threads, 'thread')}"
    if shortcut or not quick:
        warn(f"{forecast}. {shortcut or 'Fewer sizes, --limit or `tracekit ingest --sample 1%` would shorten it.'}")
        return
    share = int(100 * sum(costs[name] for name in costly) / total)
    warn(
        f"{forecast}, {min(share, 99)}% of it in {joined(costly)}. The quick ones run first, and Ctrl-C shows those "
        f"that are done. To run only those policies, give --policies {','.join(quick)}"
    )


def _duration(seconds: float) -> str:
    for unit, length in (("day", 86_400), ("hour", 3600)):
        if seconds >= 2 * length:
            return plural(round(seconds / length), unit)
    return plural(round(seconds / 60), "minute")
