"""The sink that adds up hits and bytes for every capacity of a task, between its marks."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..policies.batches import Distances
from ..policies.structures.machine import kernel
from .loop import Outcomes
from .task import Counts

_Sums = NDArray[np.int64]


class HitCounter:
    def __init__(self, capacities: Sequence[int], marks: Sequence[int], of_distances: bool) -> None:
        self._marks = marks
        # A request falls in the bucket of the smallest capacity at which it hits; the last is for misses.
        if of_distances:
            widths = np.diff([0, *capacities, capacities[-1] + 1])
            self._bucket_of = np.repeat(np.arange(len(capacities) + 1, dtype=np.uint32), widths)
        self._requests = np.zeros((len(marks) - 1, len(capacities) + 1), np.int64)
        self._bytes = np.zeros(len(capacities) + 1, object)  # Python's integers cannot overflow.

    def add(self, outcomes: Outcomes) -> None:
        begin, end = max(outcomes.first, self._marks[0]), outcomes.first + len(outcomes.hits)
        while begin < end:
            segment = bisect_right(self._marks, begin) - 1
            stop = min(end, self._marks[segment + 1])
            part = slice(begin - outcomes.first, stop - outcomes.first)
            self._count(self._requests[segment], outcomes.hits[part], outcomes.sizes[part])
            begin = stop

    def fill(self, by_size: Sequence[Counts]) -> None:
        hits, weights = self._requests.cumsum(axis=1), self._bytes.cumsum()
        for size, counts in enumerate(by_size):
            counts.hits, counts.hit_bytes, counts.all_bytes = hits[:, size].tolist(), weights[size], weights[-1]

    def _count(self, requests: NDArray[np.int64], answers: NDArray[Any], sizes: NDArray[np.int64]) -> None:
        halves = np.zeros((len(requests), 2), np.int64)
        if answers.dtype != np.bool_:
            _sort_into_buckets(answers, sizes, self._bucket_of, requests, halves)
        else:
            requests[0] += np.count_nonzero(answers)
            if len(sizes):
                _add_bytes(answers, sizes, halves)
        if len(sizes):
            self._bytes += halves[:, 0].astype(object) + (halves[:, 1].astype(object) << 32)


@kernel
def _add_bytes(hits: NDArray[np.bool_], sizes: NDArray[np.int64], halves: NDArray[np.int64]) -> None:
    """The low and the high halves are added up apart, so that no sum overflows."""
    hit_low = hit_high = all_low = all_high = 0
    for t in range(len(hits)):
        low, high, mask = sizes[t] & 0xFFFFFFFF, sizes[t] >> 32, -np.int64(hits[t])
        hit_low, hit_high = hit_low + (low & mask), hit_high + (high & mask)
        all_low, all_high = all_low + low, all_high + high
    halves[0, 0], halves[0, 1], halves[1, 0], halves[1, 1] = hit_low, hit_high, all_low - hit_low, all_high - hit_high


@kernel
def _sort_into_buckets(answers: Distances, sizes: _Sums, bucket_of: Distances, requests: _Sums, halves: _Sums) -> None:
    for t in range(len(answers)):
        bucket = bucket_of[min(answers[t], np.uint32(len(bucket_of) - 1))]
        requests[bucket] += 1
        if len(sizes):
            halves[bucket, 0] += sizes[t] & 0xFFFFFFFF
            halves[bucket, 1] += sizes[t] >> 32
