"""The tasks of a sweep: which can share a pass, what each may cost, and what came of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from ..engine.task import Counts, Task
from ..policies.catalogue import find


@dataclass
class Finished:
    """By key: the counts of the simulations that finished, and why the others failed."""

    counts: dict[str, Counts] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)


Finish = Callable[[Finished], None]


def merged(tasks: Sequence[Task]) -> Iterator[Task]:
    """Joins the tasks that differ only in size, where their policy is quicker in one pass."""
    alike: dict[str, dict[int, Task]] = {}
    for task in tasks:
        alike.setdefault(replace(task, capacities=(0,)).key, {})[task.capacities[0]] = task
    for by_capacity in alike.values():
        first = next(iter(by_capacity.values()))
        least = find(first.policy, first.plugin).policy.one_pass_from
        if least is not None and len(by_capacity) >= least and not first.in_bytes and not first.stream.scenario:
            yield replace(first, capacities=tuple(sorted(by_capacity)))
        else:
            yield from by_capacity.values()


def seconds(task: Task) -> float:
    """A rough forecast of the task's time, good for ordering and for a warning."""
    stream = task.stream
    library = stream.draws.items if stream.draws else stream.trace.metadata.library if stream.trace else 1
    return find(task.policy, task.plugin).nanoseconds(library, task.parameters) * stream.marks[-1] / 1e9
