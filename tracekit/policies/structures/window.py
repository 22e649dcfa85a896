"""The ranking of the last few requests, and the items that it sends to a Lite policy's bank."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.rows import Value
from ..batches import Demand
from ..contract import Setup
from ..parameters import Derived
from . import ranking
from .machine import Slot, inlined, prefetch, slot

NOBODY = -1


def _papers_window(capacity: int, demand: Demand, _: Mapping[str, Value]) -> int:
    scale = capacity**2 if demand.independent else capacity
    return min(max(1, math.ceil(scale * math.log(demand.library))), 1 << 62)


WINDOW = Derived("window", 0, "requests counted; C ln L, or C² ln L in regret", minimum=1, rule=_papers_window)


class Window(NamedTuple):
    ranks: ranking.Ranking
    recent: NDArray[np.uint32]
    """A ring. Once it is full, `cursor` is at the oldest request."""
    cursor: Slot
    full: Slot


def new(library: int, length: int) -> Window:
    return Window(ranking.new(library), np.zeros(length, np.uint32), slot(), slot())


def for_setup(setup: Setup) -> Window:
    # A window longer than the trace never fills, so it need not be kept whole.
    return new(setup.library, min(setup.parameters["window"], setup._demand.length))


class Moves(NamedTuple):
    """Who changed places in a push. Where nobody did, the item pushed stands in."""

    oldest: Any
    risen: Any
    """It took the place of the oldest request's item."""
    left: Any
    reached: Any
    """The places of `risen` before and after."""
    displaced: Any
    """It gave way to the item pushed."""


@inlined
def push(window: Window, item: Any) -> Moves:
    """The oldest request leaves, then the new one enters."""
    cursor = window.cursor[0]
    oldest, risen, left, reached = item, item, np.uint32(0), np.uint32(0)
    if window.full[0]:
        prefetch(window.ranks.entries, window.recent[np.uint64(min(cursor + 16, len(window.recent) - 1))])
        oldest = window.recent[np.uint64(cursor)]
        reached = window.ranks.entries[oldest]["place"]
        risen, left = ranking.demote(window.ranks, oldest)
    window.recent[np.uint64(cursor)] = item
    window.cursor[0] = cursor + 1
    if cursor + 1 == len(window.recent):
        window.cursor[0] = 0
        window.full[0] = 1
    displaced = ranking.promote(window.ranks, item)
    if displaced == risen:
        reached = window.ranks.entries[risen]["place"]
    return Moves(oldest, risen, left, reached, displaced)


@inlined
def push_for_bank(window: Window, item: Any, top: int) -> tuple[Any, Any]:
    """Pushes, and returns the only items that can have reached the top: best place first, or NOBODY."""
    risen = push(window, item).risen
    if ranking.place(window.ranks, risen) < ranking.place(window.ranks, item):
        return _if_on_top(window, risen, top), _if_on_top(window, item, top)
    return _if_on_top(window, item, top), _if_on_top(window, risen, top)


@inlined
def _if_on_top(window: Window, item: Any, top: int) -> Any:
    on_top = ranking.place(window.ranks, item) < top and ranking.is_counted(window.ranks, item)
    return np.int64(item) if on_top else NOBODY
