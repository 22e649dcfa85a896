"""The longest run of a ranking's first places that fits a cache of bytes.

An item keeps the size that it was first seen with. One larger than the cache is passed over.

Invariant: between steps, the items before place `end` are `inside`, their weights add up to `load`, and the item at
`end` would not fit.
"""

from typing import Any, NamedTuple

import numpy as np

from ..contract import Setup
from . import ranking, window
from .machine import Records, Slot, inlined, slot, zeros

_ITEM = np.dtype([("size", "i8"), ("changed", "i8"), ("seen", "?"), ("inside", "?")], align=True)


class Fitting(NamedTuple):
    items: Records
    """`changed` is the last step in which an item came or went."""
    end: Slot
    load: Slot
    step: Slot
    prefetched: Slot
    capacity: int


def new(setup: Setup) -> Fitting:
    return Fitting(zeros(setup.library, _ITEM), slot(), slot(), slot(), slot(), setup.capacity)


@inlined
def begin(run: Fitting, item: Any, size: int) -> bool:
    """Starts the step of a request. Returns whether its item is held."""
    entry = run.items[item]
    run.step[0] += 1
    if not entry["seen"]:
        entry["seen"], entry["size"] = True, size
    return holds(run, item)


@inlined
def holds(run: Fitting, item: Any) -> bool:
    held: bool = run.items[item]["inside"] and run.items[item]["size"] <= run.capacity
    return held


@inlined
def follow(run: Fitting, ranks: ranking.Ranking, requested: Any, moves: window.Moves) -> None:
    """Ends the step, once the ranking has changed."""
    for item in (requested, moves.oldest, moves.risen, moves.displaced):
        _set(run, item, ranks.entries[item]["place"] < run.end[0], requested)
    while run.load[0] > run.capacity:
        run.end[0] -= 1
        _set(run, ranks.order[run.end[0]], False, requested)
    while run.end[0] < ranks.seen[0] and run.load[0] + _weight(run, ranks.order[run.end[0]]) <= run.capacity:
        _set(run, ranks.order[run.end[0]], True, requested)
        run.end[0] += 1


@inlined
def _weight(run: Fitting, item: Any) -> int:
    size: int = run.items[item]["size"]
    return size if size <= run.capacity else 0


@inlined
def _set(run: Fitting, item: Any, inside: bool, requested: Any) -> None:
    entry = run.items[item]
    if entry["inside"] == inside:
        return
    run.load[0] += _weight(run, item) if inside else -_weight(run, item)
    if item != requested and entry["size"] <= run.capacity:
        # To come and go in one step is no prefetch, nor is it to go and come back.
        run.prefetched[0] += np.int64(inside) - np.int64(entry["changed"] == run.step[0])
    entry["inside"], entry["changed"] = inside, run.step[0]
