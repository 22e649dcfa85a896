"""A task is one pass over the requests. It answers one cell or, for some policies, every size."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field, replace

from ..policies.catalogue import Choice, Plugin, find
from ..policies.contract import Value
from ..store.trace import Trace
from ..version import VERSION
from .conditions import Conditions
from .workloads import Draws


@dataclass(frozen=True)
class Stream:
    """Which requests, and where along them the hits are read off."""

    trace: Trace | None
    draws: Draws | None
    marks: tuple[int, ...]
    """Rising request counts. Nothing before the first is counted, and nothing after the last is run."""
    conditions: Conditions | None = None
    """None where the requests alone are replayed, with no clock."""


@dataclass(frozen=True)
class Task:
    stream: Stream
    policy: str
    plugin: Plugin | None
    parameters: Mapping[str, Value]
    capacities: tuple[int, ...]
    in_bytes: bool
    seed: int | None
    """None for a policy that is not random."""
    run: int

    @property
    def estimates_prefetches(self) -> bool:
        return not self.plugin and self.parameters.get("refresh", 1) != 1

    def keys(self) -> list[str]:
        """For each capacity, a digest of everything that its cell's result depends on."""
        trace, draws = self.stream.trace, self.stream.draws
        common = json.dumps(
            [
                VERSION,
                trace and trace.digest,
                draws and astuple(draws),
                self.stream.marks,
                self.policy,
                self.plugin and self.plugin.digest,
                dict(self.parameters),
                self.in_bytes,
                self.seed,
                self.run,
                trace and self.stream.conditions and [repr(self.stream.conditions), trace._facts.ticks_per_second],
            ]
        )
        return [hashlib.sha256(f"{common}{capacity}".encode()).hexdigest()[:32] for capacity in self.capacities]


@dataclass(frozen=True)
class Cell:
    hits: list[int]
    """Between each mark and the next."""
    counters: list[int] | None
    """At each later mark for drawn requests, and at the last for a trace."""
    hit_bytes: int
    all_bytes: int
    causes: list[int] | None = None
    """Under conditions: the counted requests, by what became of them."""
    peak_bytes: int | None = None
    prefetches: list[int] | None = None
    """Since the first mark, and read where `counters` are. None where a plug-in does not tell."""


@dataclass
class Outcomes:
    """By key: the finished cells, and why the others failed."""

    cells: dict[str, Cell] = field(default_factory=dict)
    failed: dict[str, str] = field(default_factory=dict)

    def add(self, other: "Outcomes") -> None:
        self.cells |= other.cells
        self.failed |= other.failed


def cell_task(
    stream: Stream,
    choice: Choice,
    parameters: Mapping[str, Value],
    capacity: int,
    in_bytes: bool,
    seed: int,
    run: int,
) -> Task:
    policy = choice.policy
    return Task(
        stream,
        policy.name,
        choice.plugin,
        parameters,
        (capacity,),
        in_bytes,
        seed if policy.random else None,
        run,
    )


def merged(cells: Sequence[Task]) -> Iterator[Task]:
    """Joins the cells that differ only in size, where their policy is quicker in one pass."""
    alike: dict[str, dict[int, Task]] = {}
    for cell in cells:
        alike.setdefault(replace(cell, capacities=(0,)).keys()[0], {})[cell.capacities[0]] = cell
    for by_capacity in alike.values():
        first = next(iter(by_capacity.values()))
        least = find(first.policy, first.plugin).one_pass_from
        if least is not None and len(by_capacity) >= least and not first.in_bytes and not first.stream.conditions:
            yield replace(first, capacities=tuple(sorted(by_capacity)))
        else:
            yield from by_capacity.values()


def seconds(task: Task) -> float:
    """A rough forecast of the task's time, good for ordering and for a warning."""
    stream = task.stream
    library = stream.draws.items if stream.draws else stream.trace.library if stream.trace else 1
    return find(task.policy, task.plugin).nanoseconds(library, task.parameters) * stream.marks[-1] / 1e9
