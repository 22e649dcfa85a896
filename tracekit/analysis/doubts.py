"""What speaks against taking a replay from an empty cache for a running one. Rates are from 0 to 1."""

from collections.abc import Sequence
from typing import NamedTuple

from ..core.experiments import UNLIMITED, ReplayedTrace
from ..core.rows import SizeRow
from ..core.scenario import Scenario
from .sweeps.agreement import NEAR_THE_LOG
from .sweeps.curves import Curves
from .sweeps.targets import maximum_hit_rate

_MUCH_OF_THE_OBJECTS, _MUCH_OF_THE_REQUESTS = 0.25, 0.01
_ALL_TOLD = 0.75
_ABOVE = 0.002


class Doubts(NamedTuple):
    trace: ReplayedTrace
    scenario: Scenario
    logged: float | None
    """The log's own hit rate, if the replay does not bear it out."""
    maximum_below_it: float | None
    short_from: tuple[int, str] | None
    """The least size that was asked for, and its unit, for which the log is too short."""


def replay_doubts(curves: Curves) -> Doubts:
    logged, maximum = curves.logged_hit_rate, maximum_hit_rate(curves)
    servers = {policy.label for policy in curves.policies if policy.is_server and curves.scenario.expires}
    near = {key: abs(point.hit_rate.value - (logged or 0)) <= NEAR_THE_LOG for key, point in curves.points.items()}
    # Some size of any policy comes near by chance. Only a server with its TTL can do so for the right reason.
    is_borne_out = all(near.values()) or any(is_near for (label, _), is_near in near.items() if label in servers)
    rates = None if logged is None else logged / 100, None if maximum is None else maximum / 100
    return _doubts(curves.trace, curves.scenario, *rates, is_borne_out, curves.sizes, curves.unit)


def sizing_doubts(trace: ReplayedTrace, rows: Sequence[SizeRow]) -> Doubts:
    """The rows must be of one scenario."""
    first, maximum = rows[0], max(row.ceiling for row in rows) if rows[0].aim == "hit_rate" else None
    is_borne_out = abs((maximum or 2) - (first.logged_hit_rate or 0)) <= NEAR_THE_LOG / 100
    sizes = sorted(row.cache_size or UNLIMITED for row in rows)
    return _doubts(trace, first.scenario, first.logged_hit_rate, maximum, is_borne_out, sizes, first.unit)


def _doubts(
    trace: ReplayedTrace,
    scenario: Scenario,
    logged: float | None,
    maximum: float | None,
    is_borne_out: bool,
    sizes: Sequence[int],
    unit: str,
) -> Doubts:
    is_above = logged is not None and maximum is not None and logged > maximum + _ABOVE
    short = next(((size, unit) for size in sizes if _is_short(trace, scenario, size, unit)), None)
    return Doubts(
        trace, scenario, logged if is_above or not is_borne_out else None, maximum if is_above else None, short
    )


def _is_short(trace: ReplayedTrace, scenario: Scenario, size: int, unit: str) -> bool:
    """The objects that first fill the cache all miss. That matters if they are many, and no warm-up leaves them out."""
    metadata, whole = trace.metadata, trace.footprint if unit == "bytes" else trace.metadata.whole_library
    if metadata.origin.meaning is None or trace.marks[0] or not (whole or size == UNLIMITED):
        return False
    share = min(1, size / (whole or 1))
    is_much = share > _ALL_TOLD if scenario.start == "warm" else share >= _MUCH_OF_THE_OBJECTS
    return is_much and share * metadata.whole_library >= _MUCH_OF_THE_REQUESTS * metadata.whole_requests
