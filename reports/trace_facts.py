"""What is known of a trace. The store writes this to trace.json, and results carry a copy to their report."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class ZipfFit:
    alpha: float
    first_count: float
    last_rank: int


@dataclass(frozen=True)
class Profile:
    requested_once: float
    demand_ceiling: float
    ranks: list[int]
    counts: list[int]
    zipf: ZipfFit | None
    drift_top: int
    drift: list[float]


@dataclass(frozen=True)
class Sample:
    """The trace holds this share of a log's keys. The rest describes the whole log."""

    share: float
    seed: int
    requests: int
    mean_size: float | None

    @property
    def percent(self) -> str:
        return f"{100 * self.share:.6g}%"


@dataclass(frozen=True)
class Lines:
    """What became of the input's lines."""

    kept: int
    filtered: dict[str, int]
    malformed: int
    first_malformed: list[str]


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where the requests came from. A generated trace has no `lines`."""

    format: str
    wrapping: list[str] = field(default_factory=list)
    meaning: str | None = None
    sources: list[str]
    options: dict[str, Any]
    lines: Lines | None = None
    details: dict[str, Any] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class TraceFacts:
    format_version: int
    tracekit_version: str
    requests: int
    library: int
    distinct: int
    writes: int = 0
    deletes: int = 0
    writes_with_ttl: int = 0
    logged_hits: int | None = None
    logged: int = 0
    """The requests whose cache status is known."""
    prompts: int | None = None
    sample: Sample | None = None
    profile: Profile | None
    """None for a raw log that was only replayed. Its digest is then a random name."""
    columns: list[str]
    ticks_per_second: int | None
    missing: dict[str, int]
    size_kinds: dict[str, int] = field(default_factory=dict)
    """How many requests got their size from each step of the size rule."""
    digest: str
    origin: Origin

    @property
    def whole_requests(self) -> int:
        return self.sample.requests if self.sample else self.requests

    @property
    def whole_library(self) -> int:
        """An estimate, for a sample."""
        return round(self.library / self.sample.share) if self.sample else self.library

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "TraceFacts":
        """What an older format_version lacks takes its default."""
        profile, lines = stored["profile"], stored.get("lines")
        origin, members = _members(Origin, stored), _members(cls, stored)
        origin["lines"] = lines and Lines(**lines)
        members["origin"] = Origin(**origin)
        members["sample"] = stored.get("sample") and Sample(**stored["sample"])
        members["profile"] = profile and Profile(**profile | {"zipf": profile["zipf"] and ZipfFit(**profile["zipf"])})
        return cls(**members)

    def as_json(self) -> dict[str, Any]:
        """One flat object, with the origin's members last."""
        stored = asdict(self)
        origin = stored.pop("origin")
        if self.origin.lines is None:
            origin = {name: origin[name] for name in ("format", "sources", "options")}
        stored.update(origin)
        return stored


def _members(kind: type[Origin | TraceFacts], stored: Mapping[str, Any]) -> dict[str, Any]:
    return {member.name: stored[member.name] for member in fields(kind) if member.name in stored}
