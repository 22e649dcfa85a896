"""Replay results regrouped by the size as it was typed, which is what makes traces comparable."""

from collections import Counter
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from ...core.experiments import PolicyMetadata
from ...core.quantities import parse_sizes
from ...core.scenario import Scenario
from .curves import Curves, Point
from .merge import MergedReplays


class TypedSize(NamedTuple):
    scenario: Scenario
    unit: str
    label: str
    number: int
    """Tells apart the sizes of a fine range whose labels round alike."""

    @property
    def words(self) -> str:
        unit = " of the bytes" if self.unit == "bytes" and self.label.endswith("%") else ""
        return self.label + unit + (f" with {self.scenario.in_words}" if self.scenario.in_words else "")

    @property
    def in_full(self) -> str:
        return size_in_full(self.label, self.unit) + (
            f" with {self.scenario.in_words}" if self.scenario.in_words else ""
        )


def size_in_full(typed: str, unit: str) -> str:
    if typed.endswith("%"):
        return f"{typed} of the {'bytes' if unit == 'bytes' else 'objects'}"
    return "no limit on size" if typed == "unlimited" else f"{typed} {unit}" if typed.isdecimal() else typed


ByTrace = dict[str, dict[str, Point]]
"""By the trace's name and the policy's label."""


def points_by_size(all_curves: Sequence[Curves]) -> dict[TypedSize, ByTrace]:
    found: dict[TypedSize, ByTrace] = {}
    for curves in all_curves:
        labels = Counter[str]()
        for size in (each for each in curves.trace.sizes if each.unit == curves.unit):
            labels[size.label] += 1
            keys = ((policy.label, size.cache_size) for policy in curves.policies)
            if points := {key[0]: curves.points[key] for key in keys if key in curves.points}:
                typed = TypedSize(curves.scenario, size.unit, size.label, labels[size.label])
                found.setdefault(typed, {})[curves.trace.name] = points
    return found


def with_every_policy(by_trace: ByTrace) -> ByTrace:
    """Only over those traces can means be compared."""
    labels = {label for points in by_trace.values() for label in points}
    return {name: points for name, points in by_trace.items() if len(points) == len(labels)}


class Spread(NamedTuple):
    mean: float
    lowest: float
    highest: float
    traces: int


class SizeAxis(NamedTuple):
    """The sizes of one scenario that can share an axis, from the smallest up."""

    scenario: Scenario
    unit: str
    kind: str
    """That of a `Size`."""
    places: dict[TypedSize, float]
    points: dict[TypedSize, ByTrace]
    policies: list[PolicyMetadata]
    curves: dict[str, Curves]
    """By the trace's name."""

    def shared(self, size: TypedSize) -> ByTrace:
        return with_every_policy(self.points[size])

    def spread(self, size: TypedSize, label: str, measure: Callable[[Curves, Point], float | None]) -> Spread | None:
        found = (measure(self.curves[name], own[label]) for name, own in self.shared(size).items() if label in own)
        values = [value for value in found if value is not None]
        return Spread(fmean(values), min(values), max(values), len(values)) if values else None


def size_axes(replays: MergedReplays) -> list[SizeAxis]:
    points, places = points_by_size(replays.curves), dict[tuple[Scenario, str, str], dict[TypedSize, float]]()
    for size in points:
        (typed,) = parse_sizes(size.label)
        kind = size.unit if typed.kind == "items" else typed.kind  # A bare number is bytes under --unit bytes.
        places.setdefault((size.scenario, size.unit, kind), {})[size] = float(typed.amount)
    axes = []
    for (scenario, unit, kind), own in places.items():
        labels = {label for size in own for by_label in points[size].values() for label in by_label}
        names = {name for size in own for name in points[size]}
        alike = (each for each in replays.curves if (each.scenario, each.unit) == (scenario, unit))
        curves = {each.trace.name: each for each in alike if each.trace.name in names}
        policies = [policy for label, policy in replays.policies.items() if label in labels]
        ordered = dict(sorted(own.items(), key=lambda pair: pair[1]))
        axes.append(SizeAxis(scenario, unit, kind, ordered, {size: points[size] for size in own}, policies, curves))
    return axes
