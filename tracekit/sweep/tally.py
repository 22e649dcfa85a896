"""Adds up hits and bytes for every capacity of a task, between its marks."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..policies.structures.machine import kernel
from .tasks import Cell


class Tally:
    """Takes a cache's hits (booleans) or a curve's depths."""

    def __init__(self, capacities: Sequence[int], marks: Sequence[int], *, of_depths: bool) -> None:
        self._marks = marks
        # A request falls in the bucket of the smallest capacity at which it hits; the last is for misses.
        if of_depths:
            widths = np.diff([0, *capacities, capacities[-1] + 1])
            self._bucket_of = np.repeat(np.arange(len(capacities) + 1, dtype=np.uint32), widths)
        self._requests = np.zeros((len(marks) - 1, len(capacities) + 1), np.int64)
        self._bytes = np.zeros(len(capacities) + 1, object)  # Python's integers cannot overflow.

    def add(self, start: int, answers: NDArray[Any], sizes: NDArray[np.int64]) -> None:
        begin, end = max(start, self._marks[0]), start + len(answers)
        while begin < end:
            segment = bisect_right(self._marks, begin) - 1
            stop = min(end, self._marks[segment + 1])
            part = slice(begin - start, stop - start)
            self._count(self._requests[segment], answers[part], sizes[part])
            begin = stop

    def cells(self, counters: list[int] | None) -> list[Cell]:
        hits, weights = self._requests.cumsum(axis=1), self._bytes.cumsum()
        return [Cell(hits[:, size].tolist(), counters, weights[size], weights[-1]) for size in range(len(weights) - 1)]

    def _count(self, requests: NDArray[np.int64], answers: NDArray[Any], sizes: NDArray[np.int64]) -> None:
        halves = np.zeros((len(requests), 2), np.int64)
        if answers.dtype != np.bool_:
            _sort_into_buckets(answers, sizes, self._bucket_of, requests, halves)
        else:
            requests[0] += np.count_nonzero(answers)
            if len(sizes):
                _weigh(answers, sizes, halves)
        if len(sizes):
            self._bytes += halves[:, 0].astype(object) + (halves[:, 1].astype(object) << 32)


@kernel
def _weigh(hits: NDArray[np.bool_], sizes: NDArray[np.int64], halves: NDArray[np.int64]) -> None:
    """The low and the high halves are added up apart, so that no sum overflows."""
    hit_low = hit_high = all_low = all_high = 0
    for t in range(len(hits)):
        low, high, mask = sizes[t] & 0xFFFFFFFF, sizes[t] >> 32, -np.int64(hits[t])
        hit_low, hit_high = hit_low + (low & mask), hit_high + (high & mask)
        all_low, all_high = all_low + low, all_high + high
    halves[0, 0], halves[0, 1], halves[1, 0], halves[1, 1] = hit_low, hit_high, all_low - hit_low, all_high - hit_high


@kernel
def _sort_into_buckets(
    answers: NDArray[np.uint32],
    sizes: NDArray[np.int64],
    bucket_of: NDArray[np.uint32],
    requests: NDArray[np.int64],
    halves: NDArray[np.int64],
) -> None:
    for t in range(len(answers)):
        bucket = bucket_of[min(answers[t], np.uint32(len(bucket_of) - 1))]
        requests[bucket] += 1
        if len(sizes):
            halves[bucket, 0] += sizes[t] & 0xFFFFFFFF
            halves[bucket, 1] += sizes[t] >> 32
