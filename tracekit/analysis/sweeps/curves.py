"""Replay results, regrouped for reading: by trace, scenario and unit, with runs reduced to means."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...core.experiments import UNLIMITED, PolicyMetadata, ReplayedTrace
from ...core.replay_options import Metric, ReplayOptions
from ...core.rows import ReplayRow
from ...core.scenario import Scenario
from ..intervals import Mean

Policies = Sequence[PolicyMetadata]
OVERRUN = 1.05
"""A server that takes this many times its size has passed it."""


class MissShares(NamedTuple):
    """Percentages of the requests."""

    compulsory: float
    stale: float
    capacity: float
    admission: float


@dataclass(frozen=True)
class Point:
    """One policy at one size. Rates are percentages."""

    hit_rate: Mean
    miss_ratio: Fraction
    """From 0 to 1 and exact, so that equal misses tie."""
    byte_hit_rate: Mean | None
    counters: Mean | None
    window: int | None
    refresh: int | None
    """A bandit's. A plug-in's parameter of that name may mean anything."""
    runs: int
    timeline: Sequence[float]
    misses: MissShares | None
    idle_share: float | None
    """Of the requests, from 0 to 1: those that miss only because of nginx's `inactive`."""
    peak_bytes: int | None
    lower_bound: bool
    fetches: Mean | None
    """From the origin, for each request. None where they are not known."""
    prefetches: bool
    fetches_estimated: bool
    is_untaught: bool
    """Whether the replay ended before the policy first learned."""

    @classmethod
    def of(cls, runs: Sequence[ReplayRow], replayed: int) -> "Point":
        def mean(values: Iterable[float | None], scale: float = 1) -> Mean | None:
            known = [value * scale for value in values if value is not None]
            return Mean.of(known) if len(known) == len(runs) else None

        first = runs[0]
        misses = [(run.first_misses, run.stale_misses, run.room_misses, run.admission_misses) for run in runs]
        interval = None if first.plugin else (first.parameters or {}).get("learn_every")
        is_explained = all(None not in each for each in misses)
        return cls(
            hit_rate=Mean.of([run.hit_rate * 100 for run in runs]),
            miss_ratio=Fraction(sum(run.requests - run.hits for run in runs), len(runs) * first.requests),
            byte_hit_rate=mean((run.byte_hit_rate for run in runs), 100),
            counters=mean(run.counters for run in runs),
            window=first.window,
            refresh=None if first.plugin else first.refresh,
            runs=len(runs),
            timeline=_means([run.timeline for run in runs]),
            misses=MissShares(*(100 * each / first.requests for each in _means(misses))) if is_explained else None,
            idle_share=first.idle_misses and first.idle_misses / first.requests,
            peak_bytes=max((run.peak_bytes for run in runs if run.peak_bytes is not None), default=None),
            lower_bound=bool(first.lower_bound),
            fetches=mean(run.fetches and run.fetches / run.requests for run in runs),
            prefetches=any(run.prefetches for run in runs),
            fetches_estimated=bool(first.fetches_estimated),
            is_untaught=isinstance(interval, int) and interval >= replayed,
        )


def _means(by_run: Sequence[Sequence[Any]]) -> Sequence[float]:
    """Most points have one run, and a large sweep has too many of them to ask NumPy for each."""
    return by_run[0] if len(by_run) == 1 else np.mean(by_run, axis=0).tolist()


@dataclass(frozen=True)
class Curves:
    """Every policy on one trace, in one scenario, at the sizes of one unit."""

    trace: ReplayedTrace
    scenario: Scenario
    unit: str
    policies: Policies
    points: Mapping[tuple[str, int], Point]
    """By the policy's label and the size."""
    logged_hit_rate: float | None
    options: ReplayOptions
    """Those of a replay that it came from."""
    metric: Metric = "hit-rate"
    """What its tables and figures are to show."""

    @cached_property
    def sizes(self) -> list[int]:
        return sorted({size for _, size in self.points})

    @cached_property
    def best_hit_rate(self) -> float:
        return max(point.hit_rate.value for point in self.points.values())

    def limited(self) -> "Curves":
        """Without what has no place on an axis of sizes."""
        return replace(self, points={key: point for key, point in self.points.items() if key[1] != UNLIMITED})

    def along(self, policy: PolicyMetadata) -> dict[int, Point]:
        return {size: self.points[policy.label, size] for size in self.sizes if (policy.label, size) in self.points}

    def built_in(self, name: str) -> PolicyMetadata | None:
        return next((each for each in self.policies if each.is_built_in(name)), None)

    def competing(self, size: int, policies: Policies) -> dict[str, Point]:
        """Those that may be called best: not offline, and not a server that takes far more than its size."""
        labels = [each.label for each in contenders(policies) if (each.label, size) in self.points]
        within = [label for label in labels if not self.overruns(size, self.points[label, size])]
        return {label: self.points[label, size] for label in within or labels}

    def overruns(self, size: int, point: Point) -> bool:
        return self.unit == "bytes" and (point.peak_bytes or 0) > OVERRUN * size


def contenders(policies: Policies) -> list[PolicyMetadata]:
    return [policy for policy in policies if not policy.foresight]


def by_regime(policies: Policies) -> Iterator[tuple[str, list[PolicyMetadata]]]:
    for regime in ("full", "partial"):
        if alike := [policy for policy in policies if policy.observes == regime]:
            yield regime, alike
