"""Which policy wins, which tie with it, by how much, and at what cost to the origin."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import starmap
from typing import NamedTuple

import numpy as np

from ...core.experiments import PolicyMetadata
from ..intervals import Lead, Mean, leaders
from .curves import Curves, Point, Policies, contenders

Rate = Callable[[Point], Mean | None]


def best_at(curves: Curves, size: int, policies: Policies, rate: Rate = lambda point: point.hit_rate) -> list[str]:
    """The best, then those that tie with it."""
    return leaders({label: mean for label, point in curves.competing(size, policies).items() if (mean := rate(point))})


class Verdict(NamedTuple):
    winner: PolicyMetadata
    wins: int
    """The sizes at which it is best, alone or in a tie."""
    compared: int
    gains_over_lru: list[float]
    may_be_chance: bool


def verdict_on(curves: Curves) -> Verdict | None:
    # With no limit on size there is nothing to choose, and the winner is whoever prefetches every object.
    sizes, lru = curves.limited().sizes or curves.sizes, curves.built_in("lru")
    competing = (curves.competing(size, curves.policies) for size in sizes)
    rates = [{label: point.hit_rate for label, point in each.items()} for each in competing]
    # Chosen by the means, since a wide interval ties with everything.
    means = ({label: Mean(rate.value) for label, rate in each.items()} for each in rates)
    wins = Counter(label for each in means for label in leaders(each))
    if (winner := max(contenders(curves.policies), key=lambda policy: wins[policy.label], default=None)) is None:
        return None
    pairs = [(each.get(winner.label), each.get(lru.label)) for each in rates] if lru and lru != winner else []
    gains = [ours.value - theirs.value for ours, theirs in pairs if ours and theirs]
    ran_once = winner.random and any(point.runs == 1 for point in curves.along(winner).values())
    return Verdict(winner, sum(winner.label in leaders(each) for each in rates), len(sizes), gains, ran_once)


def margin(curves: Curves, size: int, best: str, baseline: PolicyMetadata) -> Lead | None:
    """The best policy's gain over a baseline or, if that is offline, its gap to it."""
    if (other := curves.points.get((baseline.label, size))) is None:
        return None
    ours = curves.points[best, size].hit_rate
    return other.hit_rate.lead_over(ours) if baseline.foresight else ours.lead_over(other.hit_rate)


def front_runners(curves: Curves, policies: Policies) -> list[PolicyMetadata]:
    """The best form of each policy, by its mean over the sizes. Servers that overrun a size do not count."""
    fair = [each for each in contenders(policies) if not any(starmap(curves.overruns, curves.along(each).items()))]
    best: dict[str, PolicyMetadata] = {}
    for policy in sorted(fair, key=lambda each: -np.mean([p.hit_rate.value for p in curves.along(each).values()])):
        best.setdefault(policy.parent or policy.name, policy)
    return list(best.values())


class LiteSaving(NamedTuple):
    counters: float
    """The share of the full form's that it does without."""
    hit_rate: Lead


def lite_savings(curves: Curves) -> Iterator[tuple[str, str, dict[int, LiteSaving]]]:
    """Each Lite policy against the one that it stands in for, with the same settings if that was run."""
    for lite in curves.policies:
        shared = {name: value for name, value in lite.given.items() if name != "window"}
        if forms := [each for each in curves.policies if lite.lite_of and each.is_built_in(lite.lite_of)]:
            full, savings = next((each for each in forms if each.given == shared), forms[0]), {}
            for size, small in curves.along(lite).items():
                if (large := curves.points.get((full.label, size))) and small.counters and large.counters:
                    saved = 1 - small.counters.value / large.counters.value
                    savings[size] = LiteSaving(saved, small.hit_rate.lead_over(large.hit_rate))
            yield lite.label, full.label, savings


def prefetchers(curves: Curves, policies: Policies) -> list[PolicyMetadata]:
    """Those that prefetched, and those that may have and did not say."""

    def may_prefetch(policy: PolicyMetadata, point: Point) -> bool:
        return point.prefetches if point.fetches else bool(policy.plugin or policy.prefetches)

    return [each for each in policies if any(may_prefetch(each, point) for point in curves.along(each).values())]


def fewest_fetches(curves: Curves, size: int) -> str | None:
    rates = {label: point.fetches for label, point in curves.competing(size, curves.policies).items() if point.fetches}
    return min(rates, key=lambda label: rates[label].value, default=None)


def widest_fetch_gap(curves: Curves, policy: PolicyMetadata) -> tuple[int, str]:
    """The size at which it fetches most beyond the most frugal policy, and that policy."""

    def rate(label: str, size: int) -> float:
        return fetches.value if (fetches := curves.points[label, size].fetches) else math.inf

    frugal = {size: fewest_fetches(curves, size) or policy.label for size in curves.along(policy)}
    return max(frugal.items(), key=lambda pair: rate(policy.label, pair[0]) - rate(pair[1], pair[0]))


def worse_than_no_cache(curves: Curves) -> dict[tuple[str, int], Point]:
    return {key: point for key, point in curves.points.items() if point.fetches and point.fetches.value > 1}
