"""The items that have an expiry time, the soonest first.

Under one TTL they come in order, and wait in a ring. Any that comes out of order goes to a binary heap.

Invariant: `place_of` an item is its place in `heap` (from 1), the complement of its place in `ring`, or 0. The ring's
expiry times rise from `first`; an entry that has been removed stays there, with the item NOBODY.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .machine import Records, Slot, inlined, prefetch, slot, zeros
from .objects import NEVER

NOBODY = -1
_AHEAD = 8
_ENTRY = np.dtype([("expiry", "i8"), ("item", "i8")])


class ExpiryQueue(NamedTuple):
    heap: Records
    place_of: NDArray[np.int64]
    length: Slot
    ring: Records
    first: Slot
    end: Slot
    """These two only grow; a place in the ring is their low bits."""


def new(library: int) -> ExpiryQueue:
    ring = zeros(1 << library.bit_length(), _ENTRY)
    return ExpiryQueue(zeros(library + 1, _ENTRY), zeros(library, np.int64), slot(), ring, slot(), slot())


@inlined
def due(expiries: ExpiryQueue, objects: Records, now: int) -> Any:
    """An item whose expiry time has come, or NOBODY. It starts loading the `objects` that are next."""
    while expiries.first[0] < expiries.end[0] and _in_ring(expiries, expiries.first[0])["expiry"] <= now:
        if _in_ring(expiries, expiries.first[0])["item"] != NOBODY:
            return _in_ring(expiries, expiries.first[0])["item"]
        expiries.first[0] += 1
        prefetch(objects, _in_ring(expiries, expiries.first[0] + _AHEAD)["item"])
        prefetch(expiries.place_of, _in_ring(expiries, expiries.first[0] + _AHEAD)["item"])
    top = expiries.heap[1]
    return top["item"] if expiries.length[0] and top["expiry"] <= now else NOBODY


@inlined
def soonest(expiries: ExpiryQueue) -> Any:
    """No item's expiry time is before this."""
    in_ring = _in_ring(expiries, expiries.first[0])["expiry"] if expiries.first[0] < expiries.end[0] else NEVER
    return min(in_ring, expiries.heap[1]["expiry"] if expiries.length[0] else NEVER)


@inlined
def add(expiries: ExpiryQueue, item: Any, expiry: int) -> None:
    if expiry >= NEVER:
        return
    waiting, end = expiries.end[0] - expiries.first[0], expiries.end[0]
    if waiting == 0 or (waiting < len(expiries.ring) and _in_ring(expiries, end - 1)["expiry"] <= expiry):
        _in_ring(expiries, end)["expiry"], _in_ring(expiries, end)["item"] = expiry, item
        expiries.place_of[item], expiries.end[0] = ~end, end + 1
    else:
        expiries.length[0] += 1
        _settle(expiries, expiries.length[0], item, expiry)


@inlined
def remove(expiries: ExpiryQueue, item: Any) -> None:
    place = expiries.place_of[item] if expiries.end[0] else 0
    if place < 0:
        _in_ring(expiries, ~place)["item"], expiries.place_of[item] = NOBODY, 0
    elif place:
        last = expiries.heap[expiries.length[0]]
        expiries.place_of[item] = 0
        expiries.length[0] -= 1
        if place <= expiries.length[0]:
            _settle(expiries, place, last["item"], last["expiry"])


@inlined
def _in_ring(expiries: ExpiryQueue, place: Any) -> Any:
    return expiries.ring[np.uint64(place & (len(expiries.ring) - 1))]


@inlined
def _settle(expiries: ExpiryQueue, place: Any, item: Any, expiry: int) -> None:
    heap = expiries.heap
    while place > 1 and heap[place // 2]["expiry"] > expiry:
        _put(expiries, place, heap[place // 2]["item"], heap[place // 2]["expiry"])
        place //= 2
    while 2 * place <= expiries.length[0]:
        child = 2 * place
        child += child < expiries.length[0] and heap[child + 1]["expiry"] < heap[child]["expiry"]
        if heap[child]["expiry"] >= expiry:
            break
        _put(expiries, place, heap[child]["item"], heap[child]["expiry"])
        place = child
    _put(expiries, place, item, expiry)


@inlined
def _put(expiries: ExpiryQueue, place: Any, item: Any, expiry: int) -> None:
    expiries.heap[place]["item"], expiries.heap[place]["expiry"] = item, expiry
    expiries.place_of[item] = place
