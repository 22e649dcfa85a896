"""LFU that counts an item only while it is cached: what libCacheSim calls LFU.

It evicts the lowest count, and the least recently used among equals.

Invariant: `heap` is a binary heap from place 1, lowest on top, of each entry's standing as it
was last looked at. A standing only rises, so a hit can leave the heap alone: a stale top sinks
when room is needed, and a top that is not stale is the victim. It starts full of blanks.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures.machine import Records, Slot, fetch_ahead, inlined, kernel, slot, zeros

_STANDING = np.dtype([("count", "i8"), ("used", "i8"), ("id", "u4")], align=True)


class Counted(NamedTuple):
    seat_of: NDArray[np.uint32]
    """By item; 0 is outside."""
    seats: Records
    """The true standing, and as `id` the item."""
    heap: Records
    """The standing last seen, and as `id` the seat."""
    now: Slot


@built_in("lfu-in-cache", groups=("baselines",), suits_sample=True)
def lfu_in_cache(setup: Setup) -> Cache:
    """Evicts the lowest count, counting only while cached."""
    seats, heap = zeros(setup.most_items + 1, _STANDING), zeros(setup.most_items + 1, _STANDING)
    heap["id"] = np.arange(len(heap))
    return Cache(_serve, Counted(zeros(setup.library, np.uint32), seats, heap, slot()))


@kernel
def _serve(state: Counted, requests: Requests, hits: Hits) -> None:
    now = state.now[0]
    for t, item in enumerate(requests.items):
        fetch_ahead(state.seat_of, requests, t)
        seat = state.seat_of[item]
        hits[t] = seat != 0
        if seat == 0:
            seat = _evict(state)
            state.seat_of[item] = seat
            state.seats[seat]["id"] = item
        now += 1
        state.seats[seat]["count"] += 1
        state.seats[seat]["used"] = now
    state.now[0] = now


@inlined
def _evict(state: Counted) -> Any:
    """Returns the seat that it has emptied."""
    while state.heap[1]["used"] != state.seats[state.heap[1]["id"]]["used"]:
        _sink_top(state)
    seat = state.heap[1]["id"]
    if state.seats[seat]["count"]:
        state.seat_of[state.seats[seat]["id"]] = 0
    state.seats[seat]["count"] = 0
    return seat


@inlined
def _sink_top(state: Counted) -> None:
    heap, place = state.heap, 1
    seat = heap[1]["id"]
    while 2 * place < len(heap):
        child = 2 * place
        child += child + 1 < len(heap) and _is_lower(heap[child + 1], heap[child])
        if not _is_lower(heap[child], state.seats[seat]):
            break
        heap[place] = heap[child]
        place = child
    heap[place] = state.seats[seat]
    heap[place]["id"] = seat


@inlined
def _is_lower(one: Any, other: Any) -> Any:
    return (one["count"] < other["count"]) | ((one["count"] == other["count"]) & (one["used"] < other["used"]))
