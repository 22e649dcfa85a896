"""One policy under one set of conditions: its ceiling, and the size, or else the TTL, that meets a target.

Each question is a generator, which yields the cells that it wants replayed before it can go on.
"""

import math
from bisect import bisect_left
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, TypeVar

import polars as pl

from ..errors import TracekitError
from ..policies.catalogue import Choice
from ..policies.contract import SECOND
from ..reports.measured import UNLIMITED, AskedSize
from ..sweep.conditions import Conditions
from ..sweep.lru_curve import LruCurve
from ..sweep.tasks import Outcomes, Task
from ..sweep.workloads import StoredWorkload
from .counted import Counted
from .replay_settings import Settings
from .rows import keys_held, record_of, rows_of
from .search import Search, byte_steps, directive_steps, ttl_steps

Found = TypeVar("Found")
Steps = Generator[list[Task], None, Found]
Record = dict[str, Any]
ANSWER = pl.Schema(
    {
        **dict.fromkeys(("trace", "policy", "plugin"), pl.String()),
        "target": pl.Float64(),
        "cache_size": pl.Int64(),
        **dict.fromkeys(("unit", "configuration"), pl.String()),
        **dict.fromkeys(("peak_bytes", "cache_tokens", "cache_bytes"), pl.Int64()),
        **dict.fromkeys(("hit_rate", "byte_hit_rate", "ceiling"), pl.Float64()),
        "aim": pl.String(),
        "knee": pl.Boolean(),
        "short_size": pl.Int64(),
        "short_rate": pl.Float64(),
        "cause": pl.String(),
        **dict.fromkeys(("first_share", "expiry_share", "writes_share", "ttl_needed"), pl.Float64()),
        **dict.fromkeys(("requests", "prefetches", "fetches"), pl.Int64()),
        "fetches_estimated": pl.Boolean(),
        **dict.fromkeys(("refresh", "seed", "runs"), pl.Int64()),
        "ttl": pl.Float64(),
        "conditions": pl.String(),
        "logged_hit_rate": pl.Float64(),
        **dict.fromkeys(("lower_bound", "upper_bound"), pl.Boolean()),
        "sample": pl.Float64(),
        "parameters": pl.String(),
    }
)
_OF_ANY_SIZE = ("trace", "policy", "unit", "requests", "seed", "runs", "ttl", "conditions", "logged_hit_rate")
_MEANS = ("byte_hit_rate", "prefetches", "fetches", "first_misses", "stale_misses")
_FIRST_TTL_TRIED = 60


class PolicyFailedError(Exception):
    pass


@dataclass(frozen=True)
class Ground:
    """What all inquiries share."""

    demand: StoredWorkload
    settings: Settings
    counted: Counted
    unit: str
    of_bytes: bool
    curve: LruCurve
    outcomes: Outcomes


class Inquiry:
    def __init__(self, ground: Ground, choice: Choice, conditions: Conditions) -> None:
        self._ground, self.choice, self.conditions = ground, choice, conditions
        self._aim = "byte_hit_rate" if ground.of_bytes else "hit_rate"
        self._unlimited: Record = {}
        self._directive = choice.policy.directive if ground.unit == "bytes" else None
        self.answers: dict[tuple[bool, float], Record] = {}
        self.rates: dict[int, float] = {}
        """By size, as replayed."""
        self.errors: list[str] = []

    @property
    def ceiling(self) -> float:
        return float(self._unlimited[self._aim])

    @property
    def on_demand(self) -> bool:
        """Whether a first request misses, however large the cache."""
        return self._unlimited["first_misses"] is not None

    def find_ceiling(self) -> Steps[None]:
        self._unlimited = yield from self._replay(UNLIMITED, self.conditions)

    def answer(self, target: float, *, is_knee: bool = False) -> Steps[None]:
        found = (yield from self._find_size(target)) if target <= self.ceiling else None
        if found is None:
            found = {
                name: self._unlimited[name]
                for name in (*_OF_ANY_SIZE, "plugin", "lower_bound", "upper_bound", "sample")
            }
            found |= yield from self._explain(target)
        asked = {"target": target, "ceiling": self.ceiling, "aim": self._aim, "knee": is_knee}
        self.answers[is_knee, target] = {name: found.get(name) for name in ANSWER} | asked

    def _find_size(self, target: float) -> Steps[Record | None]:
        ground, curve = self._ground, self._ground.curve
        is_lru = self.choice.policy.name == "lru" and not self.choice.plugin
        exact = is_lru and ground.unit == "items" and not ground.demand.trace._facts.sample
        is_the_curve = exact and self.conditions == Conditions() and not ground.of_bytes
        stretch = curve.ceiling / self.ceiling if self.conditions.can_outdate else 1
        search = Search(self._steps(), target, lambda rate: curve.size_for(rate * stretch), exact=exact)
        while size := search.next():
            if is_the_curve:
                self.rates[size] = curve.rate_at(size)
            else:
                self.rates[size] = (yield from self._replay(size, self.conditions))[self._aim]
            search.record(size, self.rates[size])
        if search.enough is None:
            return None
        record = yield from self._replay(search.enough, self.conditions)
        return record | {
            "configuration": self._directive and self._directive.for_size(search.enough),
            "short_size": search.short,
            "short_rate": search.short and self.rates[search.short],
        }

    def _steps(self) -> Sequence[int]:
        trace, least = self._ground.demand.trace, self._ground.counted.scale.least(self._ground.unit == "bytes")
        if self._ground.unit == "items":
            share = trace._facts.sample.share if trace._facts.sample else 1
            most = math.ceil(self.choice.policy.room_for(keys_held(trace, self.conditions)) / share)
            return range(min(least, most), most + 1)
        steps = directive_steps(self._directive) if self._directive else byte_steps()
        return steps[bisect_left(steps, least) :]

    def _explain(self, target: float) -> Steps[Record]:
        """What a cache with no limit loses its requests to, and which of those losses rules the target out."""
        unlimited = lasting = self._unlimited
        if self.conditions.ttl:
            lasting = yield from self._replay(UNLIMITED, replace(self.conditions, ttl=None))
        first, stale = ((unlimited[name] or 0) / unlimited["requests"] for name in ("first_misses", "stale_misses"))
        writes = min(stale, lasting["stale_misses"] / lasting["requests"]) * (self.conditions.writes != "ignore")
        record: Record = {"first_share": first, "expiry_share": stale - writes, "writes_share": writes}
        if self.conditions.ttl and lasting[self._aim] >= target > self.ceiling:
            return record | {"cause": "expiry", "ttl_needed": (yield from self._find_ttl(target))}
        if first and target > (self._ground.curve.ceiling if self._ground.of_bytes else 1 - first) + 1e-12:
            return record | {"cause": "first requests"}
        return record | {"cause": "writes" if writes else "expiry" if lasting["stale_misses"] else "admission"}

    def _find_ttl(self, target: float) -> Steps[int | None]:
        search = Search(ttl_steps(), target, lambda _: _FIRST_TTL_TRIED)
        if (self.conditions.seconds or 0) >= 1:
            search.record(math.floor(self.conditions.seconds or 0), self.ceiling)
        while seconds := search.next():
            record = yield from self._replay(UNLIMITED, replace(self.conditions, ttl=seconds * SECOND))
            search.record(seconds, record[self._aim])
        return search.enough

    def _replay(self, size: int, conditions: Conditions) -> Steps[Record]:
        """A replay's record. That of a random policy has the means of its runs, and their highest peak."""
        ground, asked = self._ground, AskedSize("", size, self._ground.unit)
        rows = list(rows_of(ground.demand, ground.settings, ground.counted, self.choice, conditions, asked))
        yield [row.task for row in rows]
        if errors := [ground.outcomes.failed[row.key] for row in rows if row.key in ground.outcomes.failed]:
            self.errors += errors
            raise PolicyFailedError
        runs: list[Record] = [
            {**dict.fromkeys(_MEANS), **record_of(row, ground.outcomes.cells[row.key])} for row in rows
        ]
        if runs[0][self._aim] is None:
            raise TracekitError(f"The requests of {runs[0]['trace']} have no bytes. Leave out --byte-hit-rate.")
        means = {name: fmean(run[name] for run in runs) for name in _MEANS if runs[0][name] is not None}
        whole = {name: round(means[name]) for name in ("prefetches", "fetches") if name in means}
        return (
            runs[0]
            | means
            | whole
            | {
                "hit_rate": sum(run["hits"] for run in runs) / (len(runs) * runs[0]["requests"]),
                "peak_bytes": runs[0]["peak_bytes"] and max(run["peak_bytes"] for run in runs),
                "runs": len(runs),
            }
        )
