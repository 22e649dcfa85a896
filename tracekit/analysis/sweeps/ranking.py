"""Which policy wins, which tie with it, by how much, and at what cost to the origin."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import starmap, takewhile
from typing import NamedTuple

import numpy as np

from ...core.experiments import PolicyMetadata
from ..intervals import Lead, Mean, leaders
from .curves import Curves, Point, Policies, contenders

Rate = Callable[[Point], Mean | None]


def best_at(curves: Curves, size: int, policies: Policies, rate: Rate = lambda point: point.hit_rate) -> list[str]:
    """The best, then those that tie with it."""
    return leaders({label: mean for label, point in curves.competing(size, policies).items() if (mean := rate(point))})


class Stretch(NamedTuple):
    """Neighbouring sizes with one best policy."""

    best: list[PolicyMetadata]
    """It, and those that tie with it at all of them."""
    sizes: list[int]
    has_other_ties: bool


class Verdict(NamedTuple):
    winner: PolicyMetadata
    """The policy that is best most often."""
    wins: int
    """The sizes at which it is best, alone or in a tie."""
    stretches: list[Stretch]
    """They cover every size that is compared."""
    gains_over_lru: list[float]
    """Of the best policy at each size. Empty if that is always lru."""
    is_partial: bool
    """Whether a policy lacks a result at one of the sizes."""


def verdict_on(curves: Curves) -> Verdict | None:
    # With no limit on size there is nothing to choose, and the winner is whoever prefetches every object.
    rivals, lru = {each.label: each for each in contenders(curves.policies)}, curves.built_in("lru")
    competing = {size: curves.competing(size, curves.policies) for size in curves.limited().sizes or curves.sizes}
    rates = {size: {label: point.hit_rate for label, point in each.items()} for size, each in competing.items() if each}
    if not rates:
        return None
    # Chosen by the means, since a wide interval ties with everything.
    highest = {size: leaders({label: Mean(rate.value) for label, rate in each.items()}) for size, each in rates.items()}
    tying = {size: leaders(each) for size, each in rates.items()}
    wins = Counter(label for labels in highest.values() for label in labels)
    winner = max(rivals, key=wins.__getitem__)
    won = sum(winner in labels for labels in tying.values())
    stretches, gains = [], []
    for label, sizes in [(winner, list(rates))] if won == len(rates) else _longest_runs(highest):
        others = [each for each in rivals if each != label and all(each in tying[size] for size in sizes)]
        has_other_ties = any(len(tying[size]) > 1 + len(others) for size in sizes)
        stretches.append(Stretch([rivals[each] for each in (label, *others)], sizes, has_other_ties))
        gains += [rates[at][label].value - rates[at][lru.label].value for at in sizes if lru and lru.label in rates[at]]
    is_partial = any((label, size) not in curves.points for label in rivals for size in rates)
    return Verdict(rivals[winner], won, stretches, gains if any(gains) else [], is_partial)


def _longest_runs(highest: Mapping[int, list[str]]) -> Iterator[tuple[str, list[int]]]:
    def run_of(label: str, sizes: list[int]) -> list[int]:
        return list(takewhile(lambda size: label in highest[size], sizes))

    sizes = list(highest)
    while sizes:
        label, run = max(((each, run_of(each, sizes)) for each in highest[sizes[0]]), key=lambda pair: len(pair[1]))
        yield label, run
        sizes = sizes[len(run) :]


def margin(curves: Curves, size: int, best: str, baseline: PolicyMetadata) -> Lead | None:
    """The best policy's gain over a baseline or, if that is offline, its gap to it."""
    if (other := curves.points.get((baseline.label, size))) is None:
        return None
    ours = curves.points[best, size].hit_rate
    return other.hit_rate.lead_over(ours) if baseline.foresight else ours.lead_over(other.hit_rate)


def front_runners(curves: Curves, policies: Policies) -> list[PolicyMetadata]:
    """The best form of each policy, by its mean over the sizes. Servers that overrun a size do not count."""
    fair = [each for each in contenders(policies) if not any(starmap(curves.overruns, curves.along(each).items()))]
    return one_of_each(sorted(fair, key=lambda each: -np.mean([p.hit_rate.value for p in curves.along(each).values()])))


def one_of_each(ranked: Policies) -> list[PolicyMetadata]:
    """Of the forms and the settings of a policy, only the first."""
    best: dict[str, PolicyMetadata] = {}
    for policy in ranked:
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
