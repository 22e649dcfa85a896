"""Results that differ in one parameter, or in the TTL, alone."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ...core.experiments import PluginMetadata, PolicyMetadata
from ...core.scenario import Scenario
from ..commands import with_settings
from .curves import Curves, Point


class Family(NamedTuple):
    name: str
    parameter: str
    settings: dict[float, PolicyMetadata]

    def at(self, curves: Curves, size: int) -> dict[float, Point]:
        keys = {value: (policy.label, size) for value, policy in self.settings.items()}
        return {value: curves.points[key] for value, key in keys.items() if key in curves.points}


def families(curves: Curves) -> Iterator[Family]:
    found: dict[tuple[str, str, PluginMetadata | None], dict[float, PolicyMetadata]] = {}
    for policy in curves.policies:
        for parameter, value in policy.given.items():
            if not isinstance(value, str):
                name = with_settings(policy.name, sorted(each for each in policy.given.items() if each[0] != parameter))
                found.setdefault((name, parameter, policy.plugin), {})[value] = policy
    return (Family(*key[:2], dict(sorted(settings.items()))) for key, settings in found.items() if len(settings) > 1)


def ttl_families(all_curves: Iterable[Curves]) -> Iterator[dict[float | None, Curves]]:
    """Of one trace: its curves by their TTL, where None is no expiry."""
    alike: dict[tuple[str, Scenario], dict[float | None, Curves]] = {}
    for curves in all_curves:
        alike.setdefault((curves.unit, replace(curves.scenario, ttl=None)), {})[curves.scenario.ttl] = curves
    return (by_ttl for by_ttl in alike.values() if len(by_ttl) > 1)
