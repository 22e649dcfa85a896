"""The time of each event: the latest seen so far, in nanoseconds."""

import numpy as np
from numpy.typing import NDArray

from ..core.accesses import NULL
from ..core.errors import TracekitError
from ..core.quantities import SECOND, exact_rate
from ..policies.structures.machine import kernel
from ..store.traces import POSITIONS, REQUESTS, ROW_GROUP
from .workloads import StoredWorkload, read_only

START = 60 * SECOND
LONGEST = 1 << 61


class Clock:
    """It starts at a whole minute, since Redis counts their boundaries."""

    def __init__(self, stored: StoredWorkload, rate: float | None) -> None:
        self._stored, self._rate = stored, None if rate is None else exact_rate(rate)
        self.reads_trace = rate is None and "time" in stored.trace.metadata.columns
        self._ticks = (stored.trace.metadata.ticks_per_second or 1) if self.reads_trace else SECOND
        self._origin: int | None = None if self.reads_trace else 0
        self._latest = 0

    def ticks(self, index: int, count: int) -> NDArray[np.int64]:
        """Of a batch of requests, as they stand."""
        if self.reads_trace:
            return self._stored.column("time", index)
        if self._rate is None:
            return np.zeros(count, np.int64)
        trace, start = self._stored.trace, index * self._stored.batch_size
        numbers = np.arange(start, start + count)
        if trace.metadata.sample:
            numbers = trace.column(POSITIONS, "position", start, count)
        step, rest = divmod(SECOND * self._rate.denominator, self._rate.numerator)
        if int(numbers[-1]) * (step + 1) > LONGEST:
            raise TracekitError(f"At this --rate, {trace.name} lasts over 73 years. Give a higher one.")
        whole, part = np.divmod(numbers, self._rate.numerator) if rest else (0, 0)
        return numbers * step + (whole * rest + part * rest // self._rate.numerator)

    def times(self, ticks: NDArray[np.int64]) -> NDArray[np.int64]:
        """For all events in turn."""
        if self._origin is None:
            first = self._first_tick(ticks)
            self._origin = first - first % (60 * self._ticks)
            self._latest = first - self._origin
        times = np.empty(len(ticks), np.int64)
        self._latest = _keep_time(read_only(ticks), self._origin, self._latest, SECOND // self._ticks, times)
        if self._latest < 0 or self._latest * (SECOND // self._ticks) > LONGEST:
            name = self._stored.trace.name
            raise TracekitError(f"The times of {name} span over 73 years. Check --time-unit, or give --rate.")
        return read_only(times)

    def _first_tick(self, ticks: NDArray[np.int64]) -> int:
        for start in range(0, self._stored.length, ROW_GROUP):
            if (ticks != NULL).any():
                break
            ticks = self._stored.trace.column(REQUESTS, "time", start, ROW_GROUP)
        return int(ticks[np.argmax(ticks != NULL)]) if (ticks != NULL).any() else 0


def requests_within(stored: StoredWorkload, rate: float | None, nanoseconds: int) -> int:
    """How many requests come less than so long after the first."""
    clock, end, before = Clock(stored, rate), None, 0
    for index in range(-(-stored.length // stored.batch_size)):
        times = clock.times(clock.ticks(index, min(stored.batch_size, stored.length - before)))
        end = end or int(times[0]) + nanoseconds
        before += int(np.searchsorted(times, end))
        if times[-1] >= end:
            break
    return before


@kernel
def _keep_time(ticks: NDArray[np.int64], origin: int, latest: int, scale: int, times: NDArray[np.int64]) -> int:
    for t in range(len(ticks)):
        latest = max(latest, max(ticks[t], origin) - origin)
        times[t] = START + latest * scale
    return latest
