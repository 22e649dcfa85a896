"""What an LRU cache would have hit if it had been warm, by the Kaplan-Meier estimate of the stack distances.

Only first requests differ from a replay from empty. A repeat shows its stack distance. A first request shows only
that its distance is more than all that has been requested so far, so it is censored there.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from ..engine.lru_curve import lru_curve
from ..engine.task import Counts
from ..engine.workloads import StoredWorkload
from ..policies.batches import FIRST, IDLE

_TOLD = 0.95
"""The share of the log's objects up to which enough requests are at risk. A larger cache gets the rate of that size."""
_Floats = NDArray[np.float64]


class WarmStart:
    """It does no work until it is asked."""

    def __init__(self, demand: StoredWorkload, marks: Sequence[int], object_size: int | None) -> None:
        self._demand, self._marks, self._object_size = demand, marks, object_size
        self._survival = cache(self._estimate)

    def added_to(self, cold: Counts, capacity: int, *, in_bytes: bool) -> Counts:
        (positions, sizes), marks = self._first_requests, self._marks
        censored_at, distances, longer = self._survival(in_bytes)

        def survival(distance: _Floats | float) -> _Floats:
            return longer[np.searchsorted(distances, distance, "right")]

        chances = np.maximum(0, 1 - survival(capacity) / np.maximum(survival(censored_at), 1e-300))
        chances[(positions < marks[0]) | (censored_at >= capacity)] = 0
        first_by_mark = np.searchsorted(positions, marks)
        gained = np.diff(np.concatenate([[0], chances.cumsum()])[first_by_mark].round()).astype(int)
        causes = [0] * (IDLE + 1)
        causes[FIRST] = int(first_by_mark[-1] - first_by_mark[0] - gained.sum())
        hit_bytes = cold.hit_bytes + (round(float(chances @ sizes)) if cold.all_bytes else 0)
        return replace(cold, hits=(gained + cold.hits).tolist(), hit_bytes=hit_bytes, causes=causes)

    @cached_property
    def _first_requests(self) -> tuple[NDArray[np.int64], _Floats]:
        """Their places, in order, and their sizes."""
        demand, end = self._demand, self._marks[-1]
        first = demand.first_requests()
        items = np.argsort(first)[: np.count_nonzero(first < end)]
        is_sized = demand.has_sizes and not self._object_size
        sizes = demand.first_sizes()[items] if is_sized else np.full(len(items), self._object_size or 1)
        return first[items], sizes.astype(float)

    def _estimate(self, in_bytes: bool) -> tuple[_Floats, _Floats, _Floats]:
        """Where each first request is censored, the distances, and the share that is longer than none and than each."""
        sizes, end = self._first_requests[1], self._marks[-1]
        curve = lru_curve(self._demand, 0, end, in_bytes=in_bytes and not self._object_size, of_bytes=False)
        distances = curve.sizes * float(self._object_size or 1 if in_bytes else 1)
        censored_at = (sizes.cumsum() if in_bytes else np.arange(1.0, len(sizes) + 1)) - 1
        repeats = np.diff(curve.rates, prepend=0) * end
        at_risk = repeats[::-1].cumsum()[::-1] + len(sizes) - np.searchsorted(censored_at, distances)
        hazard = np.where(distances <= np.ceil(_TOLD * censored_at[-1]), repeats / at_risk, 0)
        return censored_at, distances, np.concatenate([[1], np.cumprod(1 - hazard)])
