"""A finished experiment: its rows, and all that a report needs beside them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from ..version import VERSION
from .advice import (
    KeyGroup,
    KeyMissCounts,
    KeyValueSettings,
    MemoryVerdict,
    MissCounts,
    PresentSettings,
    ServerName,
    UrlGroup,
)
from .json_form import FLAT
from .replay_options import ReplayOptions
from .rows import ChangeRow, ComparisonRow, RegretRow, ReplayRow, SizeRow, Value
from .scenario import Scenario
from .trace_metadata import TraceMetadata
from .workload import WorkloadRow

UNLIMITED = 1 << 62
"""Stands for no limit, where a size must be a number."""


@dataclass(frozen=True)
class PluginMetadata:
    file: str
    digest: str


@dataclass(frozen=True, kw_only=True)
class PolicyMetadata:
    """A policy as it was run. `label` is what the user typed, and `given` holds the parameters that it sets."""

    label: str
    name: str
    summary: str
    observes: str
    random: bool
    foresight: str | None
    """What an offline policy knows of the future."""
    prefetches: bool | None = None
    is_bound: bool = False
    needs_prompts: bool = False
    lite_of: str | None
    parent: str | None
    groups: list[str]
    parameters: list[str]
    given: dict[str, Value]
    plugin: PluginMetadata | None

    @property
    def is_server(self) -> bool:
        return "servers" in self.groups

    @property
    def is_redis(self) -> bool:
        """Redis spells sizes in a way of its own."""
        return self.is_built_in("redis-lru") or self.is_built_in("redis-lfu")

    @property
    def loads_unrequested(self) -> bool:
        """Whether it can hold an object that has never been requested."""
        return self.observes == "partial" or self.foresight == "popularity"

    def is_built_in(self, name: str) -> bool:
        """A plug-in may take any name, so the name alone does not tell."""
        return self.name == name and not self.plugin


@dataclass(frozen=True)
class AskedSize:
    label: str
    cache_size: int
    unit: str


@dataclass(frozen=True, order=True)
class Che:
    """Che's approximation of LRU's hit rate at one size."""

    unit: str
    cache_size: int
    steady: float
    from_empty: float | None
    """With every first request a miss. None after a warm-up."""


@dataclass(frozen=True)
class ReplayedTrace:
    name: str
    path: str
    """As the user gave it."""
    metadata: TraceMetadata = field(metadata=FLAT)
    marks: list[int]
    """The request counts that divide the counted requests into the timeline's slices."""
    sizes: list[AskedSize] = field(default_factory=list)
    che: list[Che] = field(default_factory=list)
    reading: dict[str, Any] = field(default_factory=dict)
    """The flags that it was read with, which any command on the same raw log needs."""
    footprint: int | None = None
    """A rough sum of its objects' sizes, for telling whether a log is short beside a cache."""


@dataclass(frozen=True, kw_only=True)
class Experiment:
    unstored: ClassVar = ("rows",)
    """The rows are stored as a table, and the rest as JSON."""
    tracekit_version: str = VERSION
    command: str
    """For people to copy."""
    commands: list[str] = field(default_factory=list)
    """The same, after those that make its traces from the raw files. Empty before format version 3."""
    cannot_repeat: list[str] = field(default_factory=list)
    policies: list[PolicyMetadata]
    left_out: list[str]
    failures: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Replay(Experiment):
    kind: str = "replay"
    options: ReplayOptions
    traces: list[ReplayedTrace]
    parameters: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Those of the run that bear on its rates."""
    rows: list[ReplayRow] = field(default_factory=list)


@dataclass(frozen=True)
class SizesTried:
    policy: str
    scenario: Scenario
    rates: Sequence[Sequence[float]]
    """Each size, and its rate."""


@dataclass(frozen=True, kw_only=True)
class Sizing(Experiment):
    kind: str = "size"
    options: ReplayOptions
    traces: list[ReplayedTrace]
    lru_curve: Sequence[Sequence[float]] = ()
    replayed: list[SizesTried] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rows: list[SizeRow] = field(default_factory=list)


@dataclass(frozen=True)
class TraceName:
    name: str
    digest: str


@dataclass(frozen=True, kw_only=True)
class RegretSetting:
    cache_size: int
    requests: int
    runs: int
    seed: int
    items: int
    alpha: float | None
    mu_c: float
    gap: float
    like: TraceName | None


@dataclass(frozen=True, kw_only=True)
class Regret(Experiment):
    kind: str = "regret"
    setting: RegretSetting
    parameters: list[dict[str, Any]]
    rows: list[RegretRow] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class CacheAdvice(Experiment):
    log: str
    server: ServerName
    requests: int
    hits: int
    seconds: float
    more_memory: MemoryVerdict | None
    """None where sizes are not modelled."""
    too_few_requests: bool
    sample: float | None
    """The share of the URLs or keys that a long log was modelled on."""
    assumptions: list[str]
    warnings: list[str]
    rows: list[ChangeRow] = field(default_factory=list)

    @property
    def hit_rate(self) -> float:
        return self.hits / self.requests

    def changes(self, role: str) -> list[ChangeRow]:
        return [row for row in self.rows if row.role == role]


@dataclass(frozen=True, kw_only=True)
class ServerAdvice(CacheAdvice):
    """For an HTTP cache."""

    kind: str = "advice"
    misses: MissCounts
    groups: list[UrlGroup]
    present: PresentSettings


@dataclass(frozen=True, kw_only=True)
class KeyValueAdvice(CacheAdvice):
    kind: str = "key-value advice"
    hit_rate_from: Literal["statistics", "log", "inference"]
    hit_rate_low: float
    hit_rate_high: float
    misses: KeyMissCounts
    groups: list[KeyGroup]
    present: KeyValueSettings


@dataclass(frozen=True, kw_only=True)
class Comparison(Experiment):
    kind: str = "comparison"
    baseline: str
    warnings: list[str]
    rows: list[ComparisonRow] = field(default_factory=list)


@dataclass(frozen=True)
class AnalyzedTrace:
    name: str
    path: str
    metadata: TraceMetadata = field(metadata=FLAT)


@dataclass(frozen=True, kw_only=True)
class Analysis(Experiment):
    kind: str = "analysis"
    traces: list[AnalyzedTrace]
    rows: list[WorkloadRow] = field(default_factory=list)


AnyAdvice = ServerAdvice | KeyValueAdvice
AnyExperiment = Replay | Sizing | Regret | AnyAdvice | Comparison | Analysis


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep, with what each of its plans had finished."""

    def __init__(self, finished: list[AnyExperiment]) -> None:
        self.finished = finished
