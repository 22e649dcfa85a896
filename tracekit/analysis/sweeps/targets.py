"""What a replay's sizes tell of a target hit rate. Rates are percentages."""

from dataclasses import replace
from typing import NamedTuple

from ...core.experiments import UNLIMITED, PolicyMetadata
from ...core.words import percent
from ..commands import command_line, with_settings
from .curves import Curves, Point

_HAIR = 1e-9
_MOST_NAMED = 4


def maximum_hit_rate(curves: Curves) -> float | None:
    """Of an infinite cache, in which only the compulsory misses are left."""
    if curves.scenario.start == "warm":  # Then a larger cache has fewer first requests that miss.
        return None
    if compulsory := [point.misses.compulsory for point in curves.points.values() if point.misses]:
        return 100 - min(compulsory)
    metadata, marks = curves.trace.metadata, curves.trace.marks
    is_whole = (marks[0], marks[-1]) == (0, metadata.requests) and curves.scenario.is_plain
    return 100 * metadata.profile.demand_ceiling if metadata.profile and is_whole else None


def is_past_maximum(curves: Curves, target: float) -> bool:
    return (maximum := maximum_hit_rate(curves)) is not None and 100 * target - _HAIR > maximum


def meets(point: Point, target: float) -> bool:
    return point.hit_rate.value >= 100 * target - _HAIR


class Reach(NamedTuple):
    policy: PolicyMetadata
    size: int | None
    """The smallest one replayed that meets the target."""
    point: Point
    """At that size, or else at the largest."""
    is_impossible: bool


def reaches(curves: Curves, target: float) -> list[Reach]:
    """For every policy, the smallest size first."""
    found, past_maximum = [], is_past_maximum(curves, target)
    for policy in curves.policies:
        points = curves.along(policy)
        size = next((size for size, point in points.items() if meets(point, target)), None)
        is_impossible = not size and (UNLIMITED in points or (past_maximum and not policy.loads_unrequested))
        found.append(Reach(policy, size, points[size or max(points)], is_impossible))
    return sorted(found, key=lambda each: (each.size or 2 * UNLIMITED, -each.point.hit_rate.value))


def sizing_command(curves: Curves, winner: PolicyMetadata | None, target: float | None) -> str:
    """The `tracekit size` command for the same requests and scenario."""
    chosen, scenario = list(curves.policies), curves.scenario
    if len(chosen) > _MOST_NAMED:
        servers = [each for each in chosen if each.is_server]
        chosen = [each for each in chosen if each.name == "lru" or each == winner or servers == [each]]
    usual = "bytes" if "size" in curves.trace.metadata.columns or scenario.object_size else "items"
    return command_line(
        ["size", curves.trace.path],
        chosen,
        **replace(curves.options, policies=None, ttl=None).changed(),
        ttl="trace" if scenario.ttl_from_trace else scenario.ttl and f"{scenario.ttl:.9f}".rstrip("0").rstrip("."),
        target=percent(target) if target else None,
        unit=None if curves.unit == usual or not curves.limited().sizes else curves.unit,
        policies=list(dict.fromkeys(with_settings(each.name, each.given.items()) for each in chosen)),
        **curves.trace.reading,
    )
