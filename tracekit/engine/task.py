"""A task is one pass over the requests. It simulates one policy at one size or, for some policies, at every size."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property
from typing import Self

from ..core.rows import Value
from ..core.scenario import Scenario
from ..policies.catalogue import Choice, Plugin
from ..store.traces import TraceReader
from ..version import VERSION
from .workloads import Draws

Settings = Mapping[str, Value]


@dataclass(frozen=True)
class Stream:
    """Which requests, and where along them the hits are read off."""

    trace: TraceReader | None
    draws: Draws | None
    marks: tuple[int, ...]
    """Rising request counts. Nothing before the first is counted, and nothing after the last is run."""
    scenario: Scenario | None = None
    """None where the requests alone are replayed, with no clock."""


@dataclass(frozen=True)
class Task:
    stream: Stream
    policy: str
    plugin: Plugin | None
    parameters: Settings
    capacities: tuple[int, ...]
    in_bytes: bool
    seed: int | None
    """None for a policy that is not random."""
    run: int

    @classmethod
    def of(
        cls, stream: Stream, choice: Choice, values: Settings, size: int, in_bytes: bool, seed: int, run: int
    ) -> Self:
        policy = choice.policy
        return cls(stream, policy.name, choice.plugin, values, (size,), in_bytes, seed if policy.random else None, run)

    @property
    def estimates_prefetches(self) -> bool:
        return not self.plugin and self.parameters.get("refresh", 1) != 1

    @cached_property
    def key(self) -> str:
        return self.keys()[0]

    def keys(self) -> list[str]:
        """For each capacity, a digest of everything that its simulation's result depends on."""
        trace, draws, scenario = self.stream.trace, self.stream.draws, self.stream.scenario
        requests = [trace and trace.metadata.digest, draws and astuple(draws), self.stream.marks]
        clock = trace and scenario and [repr(scenario), trace.metadata.ticks_per_second, *_of_servers(trace)]
        policy = [self.policy, self.plugin and self.plugin.digest, dict(self.parameters)]
        common = json.dumps([VERSION, requests, clock, policy, self.in_bytes, self.seed, self.run])
        return [hashlib.sha256(f"{common}{capacity}".encode()).hexdigest()[:32] for capacity in self.capacities]


def _of_servers(trace: TraceReader) -> tuple[object, ...]:
    """What the servers' models take from a trace, and its digest does not cover."""
    origin = trace.metadata.origin
    return origin.sizes_include_keys, origin.commands, origin.statistics and origin.statistics.before.keys


@dataclass
class Counts:
    """What the sinks found in one simulation."""

    hits: list[int] = field(default_factory=list)
    """Between each mark and the next."""
    hit_bytes: int = 0
    all_bytes: int = 0
    causes: list[int] | None = None
    """With a clock: the counted requests, by what became of them."""
    admission_misses: int = 0
    counters: list[int] | None = None
    """At each later mark for drawn requests, and at the last for a trace."""
    prefetches: list[int] | None = None
    """Since the first mark, and read where `counters` are. None where a plug-in does not tell."""
    peak_bytes: int | None = None
