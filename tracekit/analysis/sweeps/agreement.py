"""How the simulated hit rates compare with the log's own, and with Che's approximation. Rates are percentages."""

from typing import NamedTuple

from ...core.experiments import PolicyMetadata
from .curves import Curves

NEAR_THE_LOG = 2
_NEAR_CHE = 1


class LogAgreement(NamedTuple):
    label: str
    size: int
    predicted: float
    logged: float
    is_one_of_several: bool
    is_near: bool


def log_agreement(curves: Curves) -> LogAgreement | None:
    """The nearest prediction, a server's if any was replayed."""
    if (logged := curves.logged_hit_rate) is None:
        return None
    servers = [policy.label for policy in curves.policies if policy.is_server]
    rates = {key: point.hit_rate.value for key, point in curves.points.items() if key[0] in servers or not servers}
    key = min(rates, key=lambda key: abs(rates[key] - logged))
    return LogAgreement(*key, rates[key], logged, len(rates) > 1, abs(rates[key] - logged) <= NEAR_THE_LOG)


class CheAgreement(NamedTuple):
    lru: PolicyMetadata
    sizes: list[int]
    measured: list[float]
    steady: list[float]
    from_empty: list[float]
    """Empty after a warm-up."""
    widest_gap: float
    is_near: bool


def che_agreement(curves: Curves) -> CheAgreement | None:
    if (lru := curves.built_in("lru")) is None or not curves.scenario.is_plain:
        return None
    own = curves.along(lru)
    points = sorted(each for each in curves.trace.che if each.unit == curves.unit and each.cache_size in own)
    if len(points) < 2:
        return None
    sizes, steady = [each.cache_size for each in points], [100 * each.steady for each in points]
    measured = [own[size].hit_rate.value for size in sizes]
    from_empty = [100 * each.from_empty for each in points if each.from_empty is not None]
    gap = max((ours - theirs for ours, theirs in zip(measured, from_empty or steady, strict=True)), key=abs)
    return CheAgreement(lru, sizes, measured, steady, from_empty, gap, abs(gap) <= _NEAR_CHE)
