"""The items that have a deadline, the soonest first.

Invariant: `heap` is a binary heap from place 1, and `place_of` an item is 0 if it is not there.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .machine import Records, Slot, inlined, slot, zeros
from .objects import NEVER

NOBODY = -1
_ENTRY = np.dtype([("deadline", "i8"), ("item", "u4")], align=True)


class Deadlines(NamedTuple):
    heap: Records
    place_of: NDArray[np.uint32]
    length: Slot


def new(library: int) -> Deadlines:
    return Deadlines(zeros(library + 1, _ENTRY), zeros(library, np.uint32), slot())


@inlined
def due(deadlines: Deadlines, now: int) -> Any:
    """An item whose deadline has come, or NOBODY."""
    first = deadlines.heap[1]
    return np.int64(first["item"]) if deadlines.length[0] and first["deadline"] <= now else NOBODY


@inlined
def add(deadlines: Deadlines, item: Any, deadline: int) -> None:
    if deadline < NEVER:
        deadlines.length[0] += 1
        _settle(deadlines, deadlines.length[0], item, deadline)


@inlined
def remove(deadlines: Deadlines, item: Any) -> None:
    place = np.int64(deadlines.place_of[item]) if deadlines.length[0] else 0
    if place:
        last = deadlines.heap[deadlines.length[0]]
        deadlines.place_of[item] = 0
        deadlines.length[0] -= 1
        if place <= deadlines.length[0]:
            _settle(deadlines, place, last["item"], last["deadline"])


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
