"""The engine of the policies that evict the lowest key, and the least recently requested among equals.

A key is the floor plus what the item's count is worth. With `ages`, the floor is the last key evicted.

Invariant: each cached item has one entry, with its standing as it was last looked at: in `line`, which is a ring in
rising order, or in `heap`, from place 1 with the lowest on top. A standing only rises, so a hit can leave both alone: a
stale entry is filed again when it comes first, and a first one that is not stale is the victim. Most newcomers rank
above the line's end and leave at its front, and so never touch the heap.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contract import Cache, Hits, Requests, Setup
from .machine import Records, Slot, fetch_ahead, inlined, kernel, prefetch, size_of, slot, zeros

_STANDING = [("key", "f8"), ("used", "i8")]
_ENTRY = np.dtype([*_STANDING, ("seat", "u4")], align=True)
_SEAT = np.dtype([*_STANDING, ("count", "f8"), ("size", "i8"), ("item", "u4"), ("next_free", "u4")])
_SOON = 16


class Greedy(NamedTuple):
    seat_of: NDArray[np.uint32]
    """By item; 0 is outside."""
    seats: Records
    """Seat 0 heads the chain of those that were freed."""
    line: Records
    heap: Records
    front: Slot
    back: Slot
    heaped: Slot
    seated: Slot
    load: Slot
    now: Slot
    floor: NDArray[np.float64]
    capacity: int
    ages: bool
    by_size: bool
    """GDSF: a count is worth 10⁶ over the size, and a newcomer enters before any eviction."""


def start(setup: Setup, *, ages: bool, by_size: bool = False) -> Cache:
    most = setup.most_items + 2
    seats, line, heap = zeros(most, _SEAT), zeros(1 << most.bit_length(), _ENTRY), zeros(most, _ENTRY)
    front, back, heaped, seated, load, now = (slot() for _ in range(6))
    seat_of, floor, capacity = zeros(setup.library, np.uint32), np.zeros(1), setup.capacity
    state = Greedy(seat_of, seats, line, heap, front, back, heaped, seated, load, now, floor, capacity, ages, by_size)
    return Cache(_serve, state)


@kernel
def _serve(state: Greedy, requests: Requests, hits: Hits) -> None:
    now = state.now[0]
    for t, item in enumerate(requests.items):
        fetch_ahead(state.seat_of, requests, t)
        prefetch(state.seats, state.seat_of[requests.items[np.uint64(min(t + _SOON, len(hits) - 1))]])
        seat, size = state.seat_of[item], size_of(requests, t)
        hits[t] = seat != 0
        now += 1
        if seat:
            _use(state, state.seats[seat], now)
        elif size <= state.capacity:
            state.load[0] += size
            if state.by_size:
                _enter(state, item, size, now)
            while state.load[0] > state.capacity:
                _evict(state)
            if not state.by_size:
                _enter(state, item, size, now)
    state.now[0] = now


@inlined
def _use(state: Greedy, seated: Any, now: int) -> None:
    seated["count"] += 1
    worth = seated["count"] * 1e6 / max(seated["size"], 1) if state.by_size else seated["count"]
    seated["key"], seated["used"] = state.floor[0] + worth, now


@inlined
def _enter(state: Greedy, item: Any, size: int, now: int) -> None:
    seat = state.seats[0]["next_free"]
    if seat:
        state.seats[0]["next_free"] = state.seats[seat]["next_free"]
    else:
        state.seated[0] += 1
        seat = np.uint32(state.seated[0])
    seated = state.seats[seat]
    state.seat_of[item], seated["item"], seated["size"], seated["count"] = seat, item, size, 0
    _use(state, seated, now)
    if state.front[0] == state.back[0] or seated["key"] >= _in_line(state, state.back[0] - 1)["key"]:
        _note(_in_line(state, state.back[0]), seated, seat)
        state.back[0] += 1
    else:
        _push(state, seated, seat)


@inlined
def _evict(state: Greedy) -> None:
    while True:
        first, top = _in_line(state, state.front[0]), state.heap[1]
        from_line = state.front[0] < state.back[0] and (state.heaped[0] == 0 or _is_lower(first, top))
        seat, used = (first["seat"], first["used"]) if from_line else (top["seat"], top["used"])
        seated = state.seats[seat]
        if from_line:
            state.front[0] += 1
            prefetch(state.seats, _in_line(state, state.front[0] + _SOON)["seat"])
        if used == seated["used"]:
            break
        if not from_line:
            _replace_top(state, seated, seat)
        elif state.front[0] == state.back[0] and (state.heaped[0] == 0 or _is_lower(seated, top)):
            break  # It would only enter the heap to leave it.
        else:
            _push(state, seated, seat)
    if not from_line:
        last = state.heap[np.uint64(state.heaped[0])]
        state.heaped[0] -= 1
        _replace_top(state, last, last["seat"])
    state.seat_of[seated["item"]] = 0
    state.load[0] -= seated["size"]
    state.floor[0] = seated["key"] * state.ages
    seated["next_free"], state.seats[0]["next_free"] = state.seats[0]["next_free"], seat


@inlined
def _push(state: Greedy, standing: Any, seat: Any) -> None:
    state.heaped[0] += 1
    _rise(state.heap, state.heaped[0], standing, seat)


@inlined
def _replace_top(state: Greedy, standing: Any, seat: Any) -> None:
    """The hole sinks to the bottom and the entry rises from there, which spares a guess at each level."""
    heap, place, last = state.heap, 1, state.heaped[0]
    while 2 * place <= last:
        child = 2 * place
        child += _is_lower(heap[np.uint64(min(child + 1, last))], heap[np.uint64(child)])
        heap[np.uint64(place)] = heap[np.uint64(child)]
        place = child
    _rise(heap, place, standing, seat)


@inlined
def _rise(heap: Records, place: int, standing: Any, seat: Any) -> None:
    while place > 1 and _is_lower(standing, heap[np.uint64(place >> 1)]):
        heap[np.uint64(place)] = heap[np.uint64(place >> 1)]
        place >>= 1
    _note(heap[np.uint64(place)], standing, seat)


@inlined
def _in_line(state: Greedy, place: int) -> Any:
    return state.line[np.uint64(place & (len(state.line) - 1))]


@inlined
def _note(entry: Any, standing: Any, seat: Any) -> None:
    entry["key"], entry["used"], entry["seat"] = standing["key"], standing["used"], seat


@inlined
def _is_lower(one: Any, other: Any) -> Any:
    return (one["key"] < other["key"]) | ((one["key"] == other["key"]) & (one["used"] < other["used"]))
