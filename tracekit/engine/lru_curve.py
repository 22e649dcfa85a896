"""LRU's hit-rate curve, from one pass of stack distances. A search for any policy's size starts from it.

In items it is exact. In bytes it is a guide only: it lets in objects larger than the cache, takes each one's latest
size, and tells the order of requests only to one 65,536th of the trace.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.progress import progress
from ..jit.intrinsics import leading_zeros
from ..policies.batches import ABSENT, Distances, Requests
from ..policies.structures import recency
from ..policies.structures.machine import Records, Slot, fetch_ahead, inlined, kernel, slot, zeros
from .workloads import NOTHING, Workload

_SPANS = 1 << 16
_FINE = 8
"""Bytes are told apart to this many bits after the first."""
_LAST_USE = np.dtype([("size", "i8"), ("span", "i8")])


@dataclass(frozen=True)
class LruCurve:
    sizes: NDArray[Any]
    """Those at which the rate rises."""
    rates: NDArray[np.float64]

    @property
    def ceiling(self) -> float:
        return float(self.rates[-1]) if len(self.rates) else 0.0

    def rate_at(self, size: float) -> float:
        steps = int(np.searchsorted(self.sizes, size, "right"))
        return float(self.rates[steps - 1]) if steps else 0.0

    def size_for(self, rate: float) -> float:
        """The least size that reaches the rate, or else the maximum hit rate."""
        step = min(int(np.searchsorted(self.rates, rate)), len(self.sizes) - 1)
        return float(self.sizes[step]) if step >= 0 else 1.0


class _Stack(NamedTuple):
    last: Records
    """By item. Spans of requests are numbered from 1."""
    entered: NDArray[np.int64]
    """By span: the bytes requested up to its end."""
    held: NDArray[np.int64]
    """By span: the bytes of the items that were last used in it."""
    gone: NDArray[np.int64]
    """A Fenwick tree, mirrored, of the bytes that each span has lost."""
    done: Slot
    span_length: int


def lru_curve(workload: Workload, begin: int, end: int, *, in_bytes: bool, of_bytes: bool) -> LruCurve:
    """Over the requests from `begin` to `end`. `in_bytes` is the sizes' unit, and `of_bytes` the rate's."""
    if in_bytes:
        entered, held, gone = np.zeros((3, _SPANS + 2), np.int64)
        stack = _Stack(zeros(workload.library, _LAST_USE), entered, held, gone, slot(), -(-end // _SPANS))
        measure, beyond = partial(_measure_bytes, stack), (64 - _FINE) << _FINE
    else:
        measure, beyond = partial(recency.measure, recency.new(workload.library)), workload.library
    weights = np.zeros(beyond + 1)
    with progress("Stack distances", end) as advance:
        for first in range(0, end, workload.batch_size):
            items, sizes = workload.batch(first // workload.batch_size, sized=in_bytes or of_bytes)
            items, sizes, counted = items[: end - first], sizes[: end - first], slice(max(0, begin - first), None)
            measure(Requests(items, sizes, NOTHING), distances := np.empty(len(items), np.uint32))
            weight = sizes[counted].astype(float) if of_bytes else 1.0
            np.add.at(weights, np.minimum(distances[counted], beyond), weight)
            advance(len(items))
    steps = np.flatnonzero(weights[:-1])
    return LruCurve(_bytes_of(steps) if in_bytes else steps + 1, weights[steps].cumsum() / (weights.sum() or 1))


@kernel
def _measure_bytes(stack: _Stack, requests: Requests, distances: Distances) -> None:
    span, place = stack.done[0] // stack.span_length + 1, stack.done[0] % stack.span_length
    for t, item in enumerate(requests.items):
        fetch_ahead(stack.last, requests, t)
        last, size = stack.last[item], requests.sizes[t]
        if place == 0:
            stack.entered[span] = stack.entered[span - 1]
        distances[t] = ABSENT
        if last["span"]:
            later = stack.entered[span] - stack.entered[last["span"]] - _leave(stack, last["span"], last["size"])
            distances[t] = _bucket(later + stack.held[last["span"]] // 2 + last["size"])
        last["span"], last["size"] = span, size
        stack.entered[span] += size
        stack.held[span] += size
        place += 1
        if place == stack.span_length:
            span, place = span + 1, 0
    stack.done[0] += len(distances)


@inlined
def _leave(stack: _Stack, span: int, size: int) -> int:
    """Takes an item from its span. Returns what the later spans have lost."""
    stack.held[span] -= size
    lost, node = 0, span + 1
    while node < len(stack.gone):
        lost += stack.gone[np.uint64(node)]
        node += node & -node
    while span > 0:
        stack.gone[np.uint64(span)] += size
        span &= span - 1
    return lost


@inlined
def _bucket(distance: int) -> int:
    """The exponent and the leading bits, as in a float."""
    distance = max(distance, 1)
    shift = max(0, 63 - _FINE - leading_zeros(distance))
    return (shift << _FINE) + (distance >> shift)


def _bytes_of(buckets: NDArray[np.int64]) -> NDArray[np.int64]:
    """The most that each stands for."""
    shift = np.maximum((buckets >> _FINE) - 1, 0)
    return np.asarray(((buckets - (shift << _FINE)) << shift) + ((1 << shift) - 1))
