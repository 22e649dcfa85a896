"""Whether a trace's times can carry a clock. The clock never steps back, so it stands still while they lag."""

import numpy as np

from ..core.accesses import NULL
from ..core.words import duration
from ..store.traces import REQUESTS, ROW_GROUP, TraceReader
from .eligibility import Obstacle

# In seconds. Servers log a request's start when it ends, so a little disorder is in every log.
_USUAL_LAG, _LEAST_LAG = 60, 2
_MUCH, _FEWEST = 0.01, 20
_STEPS_IN_A_TTL, _DAY = 20, 86_400


def clock_fault(trace: TraceReader, shortest_ttl: float | None, limit: int | None) -> Obstacle | None:
    metadata = trace.metadata
    if "time" not in metadata.columns:
        return None
    if metadata.time_step and shortest_ttl and shortest_ttl < min(_STEPS_IN_A_TTL * metadata.time_step, _DAY):
        reason = f"needs finer times than steps of {duration(metadata.time_step)} for a TTL of {duration(shortest_ttl)}"
        return Obstacle(reason, "Save the log with its seconds, or give --rate in place of its times")
    harmless = max(_LEAST_LAG, (shortest_ttl or 0) / 10)
    if metadata.largest_lag is not None and metadata.largest_lag <= harmless:
        return None
    length, ticks = min(metadata.requests, limit or metadata.requests), metadata.ticks_per_second or 1
    allowed = max(harmless, min(_USUAL_LAG, _span(trace, length) / ticks / 10))
    lagging, latest = 0, NULL
    for start in range(0, length, ROW_GROUP):
        times = trace.column(REQUESTS, "time", start, min(ROW_GROUP, length - start))
        clock = np.maximum(np.maximum.accumulate(times), latest)
        lagging += int(np.count_nonzero((times != NULL) & (clock.astype(float) - times > allowed * ticks)))
        latest = int(clock[-1])
    if lagging < max(_FEWEST, _MUCH * length):
        return None
    behind = f"{lagging / length:.0%} of the requests are over {allowed:,.0f} s behind an earlier one"
    reason = f"needs times in order, but {behind}"
    return Obstacle(reason, "Read the log with --sort-time, or give --rate in place of its times")


def _span(trace: TraceReader, length: int) -> float:
    """In ticks. A trace of more than one row group is taken to be long."""
    if length > ROW_GROUP:
        return np.inf
    times = trace.column(REQUESTS, "time", 0, length)
    known = times[times != NULL].astype(float)
    return float(np.ptp(known)) if len(known) else np.inf
