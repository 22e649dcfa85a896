"""The items that have a deadline, the soonest first.

Under one TTL they come in order, and wait in a ring. Any that comes out of order goes to a binary heap.

Invariant: `place_of` an item is its place in `heap` (from 1), the complement of its place in `ring`, or 0. The ring's
deadlines rise from `first`; an entry that has been removed stays there, with the item NOBODY.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .machine import Records, Slot, inlined, prefetch, slot, zeros
from .objects import NEVER

NOBODY = -1
_AHEAD = 8
_ENTRY = np.dtype([("deadline", "i8"), ("item", "i8")])


class Deadlines(NamedTuple):
    heap: Records
    place_of: NDArray[np.int64]
    length: Slot
    ring: Records
    first: Slot
    end: Slot
    """These two only grow; a place in the ring is their low bits."""


def new(library: int) -> Deadlines:
    ring = zeros(1 << library.bit_length(), _ENTRY)
    return Deadlines(zeros(library + 1, _ENTRY), zeros(library, np.int64), slot(), ring, slot(), slot())


@inlined
def due(deadlines: Deadlines, objects: Records, now: int) -> Any:
    """An item whose deadline has come, or NOBODY. It starts loading the `objects` that are next."""
    while deadlines.first[0] < deadlines.end[0] and _in_ring(deadlines, deadlines.first[0])["deadline"] <= now:
        if _in_ring(deadlines, deadlines.first[0])["item"] != NOBODY:
            return _in_ring(deadlines, deadlines.first[0])["item"]
        deadlines.first[0] += 1
        prefetch(objects, _in_ring(deadlines, deadlines.first[0] + _AHEAD)["item"])
        prefetch(deadlines.place_of, _in_ring(deadlines, deadlines.first[0] + _AHEAD)["item"])
    top = deadlines.heap[1]
    return top["item"] if deadlines.length[0] and top["deadline"] <= now else NOBODY


@inlined
def add(deadlines: Deadlines, item: Any, deadline: int) -> None:
    if deadline >= NEVER:
        return
    waiting, end = deadlines.end[0] - deadlines.first[0], deadlines.end[0]
    if waiting == 0 or (waiting < len(deadlines.ring) and _in_ring(deadlines, end - 1)["deadline"] <= deadline):
        _in_ring(deadlines, end)["deadline"], _in_ring(deadlines, end)["item"] = deadline, item
        deadlines.place_of[item], deadlines.end[0] = ~end, end + 1
    else:
        deadlines.length[0] += 1
        _settle(deadlines, deadlines.length[0], item, deadline)


@inlined
def remove(deadlines: Deadlines, item: Any) -> None:
    place = deadlines.place_of[item] if deadlines.end[0] else 0
    if place < 0:
        _in_ring(deadlines, ~place)["item"], deadlines.place_of[item] = NOBODY, 0
    elif place:
        last = deadlines.heap[deadlines.length[0]]
        deadlines.place_of[item] = 0
        deadlines.length[0] -= 1
        if place <= deadlines.length[0]:
            _settle(deadlines, place, last["item"], last["deadline"])


@inlined
def _in_ring(deadlines: Deadlines, place: Any) -> Any:
    return deadlines.ring[np.uint64(place & (len(deadlines.ring) - 1))]


@inlined
def _settle(deadlines: Deadlines, place: Any, item: Any, deadline: int) -> None:
    heap = deadlines.heap
    while place > 1 and heap[place // 2]["deadline"] > deadline:
        _put(deadlines, place, heap[place // 2]["item"], heap[place // 2]["deadline"])
        place //= 2
    while 2 * place <= deadlines.length[0]:
        child = 2 * place
        child += child < deadlines.length[0] and heap[child + 1]["deadline"] < heap[child]["deadline"]
        if heap[child]["deadline"] >= deadline:
            break
        _put(deadlines, place, heap[child]["item"], heap[child]["deadline"])
        place = child
    _put(deadlines, place, item, deadline)


@inlined
def _put(deadlines: Deadlines, place: Any, item: Any, deadline: int) -> None:
    deadlines.heap[place]["item"], deadlines.heap[place]["deadline"] = item, deadline
    deadlines.place_of[item] = place
