"""Belady's offline optimum for demand caching, with bypass.

Of the cached items and the one just missed, that whose next request is furthest off stays out.
Policies that fetch items nobody asked for are not bound by it.

Invariant: `heap` is a binary heap from place 1, with the furthest next use on top.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures.machine import Records, Slot, fetch_ahead, inlined, kernel, slot, zeros

_ENTRY = np.dtype([("next_use", "i8"), ("item", "u4")], align=True)


class Belady(NamedTuple):
    place_of: NDArray[np.uint32]
    """By item; 0 is outside."""
    heap: Records
    length: Slot


@built_in("belady", offline="next use", suits_sample=True)
def belady(setup: Setup) -> Cache:
    """The offline optimum for demand caching."""
    return Cache(_serve, Belady(zeros(setup.library, np.uint32), zeros(setup.most_items + 1, _ENTRY), slot()))


@kernel
def _serve(state: Belady, requests: Requests, hits: Hits) -> None:
    for t, item in enumerate(requests.items):
        fetch_ahead(state.place_of, requests, t)
        place, next_use = np.int64(state.place_of[item]), requests.next_use[t]
        hits[t] = place != 0
        if place:
            _rise(state, place, item, next_use)
        elif state.length[0] + 1 < len(state.heap):
            state.length[0] += 1
            _rise(state, state.length[0], item, next_use)
        elif next_use < state.heap[1]["next_use"]:
            state.place_of[state.heap[1]["item"]] = 0
            _sink_from_top(state, item, next_use)


@inlined
def _rise(state: Belady, place: Any, item: Any, next_use: int) -> None:
    heap = state.heap
    while place > 1 and heap[place // 2]["next_use"] < next_use:
        _put(state, place, heap[place // 2]["item"], heap[place // 2]["next_use"])
        place //= 2
    _put(state, place, item, next_use)


@inlined
def _sink_from_top(state: Belady, item: Any, next_use: int) -> None:
    heap, place = state.heap, 1
    while 2 * place <= state.length[0]:
        child = 2 * place
        child += child < state.length[0] and heap[child + 1]["next_use"] > heap[child]["next_use"]
        if heap[child]["next_use"] <= next_use:
            break
        _put(state, place, heap[child]["item"], heap[child]["next_use"])
        place = child
    _put(state, place, item, next_use)


@inlined
def _put(state: Belady, place: Any, item: Any, next_use: int) -> None:
    state.heap[place]["item"] = item
    state.heap[place]["next_use"] = next_use
    state.place_of[item] = place
