"""The sinks that tell why requests miss, and what a cache knows of itself."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from ..core.accesses import READ, WRITE
from ..policies.batches import IDLE, NO_ROOM, Events, Hits
from ..policies.contract import Cache, Curve, Server
from ..policies.structures.machine import kernel, prefetch, zeros
from .loop import Outcomes
from .task import Counts, Task

_AHEAD = 64


class MissCauses:
    """Adds up the causes that a replay with a clock gives."""

    def __init__(self, warm_up: int) -> None:
        self._warm_up, self._totals = warm_up, [0] * (IDLE + 1)

    def add(self, outcomes: Outcomes) -> None:
        if outcomes.first >= self._warm_up:
            for cause in range(len(self._totals)):
                self._totals[cause] += int(np.count_nonzero(outcomes.causes == cause))

    def fill(self, by_size: Sequence[Counts]) -> None:
        by_size[0].causes = self._totals


class AdmissionMisses:
    """Counts the misses of items that have been used before, but too seldom for the policy to admit them."""

    def __init__(self, admits_at: int, library: int, warm_up: int) -> None:
        self._admits_at, self._uses, self._warm_up, self._total = admits_at, zeros(library, np.uint8), warm_up, 0

    def add(self, outcomes: Outcomes) -> None:
        unexplained = ~outcomes.hits if outcomes.causes is None else outcomes.causes == NO_ROOM
        count = _count_unadmitted(outcomes.events, unexplained, self._uses, self._admits_at)
        self._total += count if outcomes.first >= self._warm_up else 0

    def fill(self, by_size: Sequence[Counts]) -> None:
        by_size[0].admission_misses = self._total


@kernel
def _count_unadmitted(events: Events, unexplained: Hits, uses: NDArray[np.uint8], admits_at: int) -> int:
    count = request = 0
    for t, item in enumerate(events.items):
        if t + _AHEAD < len(events.items):
            prefetch(uses, events.items[np.uint64(t + _AHEAD)])
        op, before = events.ops[t] if len(events.ops) else READ, uses[item]
        if op == READ:
            count += (before > 0) & (before < admits_at) & unexplained[np.uint64(request)]
            request += 1
        uses[item] = before + ((op <= WRITE) & (before < admits_at))
    return count


class Gauges:
    """Reads a cache's counters, prefetches and peak memory at the loop's stops, the first of which ends the warm-up."""

    def __init__(self, cache: Cache | Curve | Server, task: Task, library: int, stops: Sequence[int]) -> None:
        self._cache, self._task, self._library, self._stops = cache, task, library, stops
        self._prefetches: dict[int, list[int] | None] = {stops[0]: [0] * len(task.capacities)}
        self._counters: list[int] = []
        self._sized = False

    def add(self, outcomes: Outcomes) -> None:
        cache, done = self._cache, outcomes.first + len(outcomes.hits)
        if len(outcomes.hits) and done in self._stops:
            self._prefetches[done], self._sized = self._prefetches_so_far(), len(outcomes.sizes) > 0
            if done > self._stops[0] and not isinstance(cache, Server) and cache.counters:
                self._counters.append(int(cache.counters()))

    def fill(self, by_size: Sequence[Counts]) -> None:
        before, *later = self._prefetches.values()
        for size, counts in enumerate(by_size):
            counts.counters = self._counters or None
            if before and all(later):
                counts.prefetches = [reading[size] - before[size] for reading in later if reading]
            if isinstance(self._cache, Server) and self._sized:
                counts.peak_bytes = self._cache.peak_bytes()

    def _prefetches_so_far(self) -> list[int] | None:
        cache, capacities = self._cache, self._task.capacities
        if isinstance(cache, Cache) and cache.prefetches:
            count = cache.prefetches()
            return [int(count)] if isinstance(count, Integral) else None
        if isinstance(cache, Curve) and cache.prefetches:
            return list(map(int, cache.prefetches()[np.minimum(capacities, self._library) - 1]))
        return None if self._task.plugin else [0] * len(capacities)
