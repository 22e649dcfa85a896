"""Recency order on stamps, with a size for each stamp. An eviction never has to look its item up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contract import Hits, Requests, Setup
from . import stamps
from .machine import Slot, fetch_ahead, kernel, slot, zeros


class SizedRecency(NamedTuple):
    uses: stamps.Stamps
    size_at: NDArray[np.int64]
    cursors: NDArray[np.int64]
    """The oldest stamp that may be cached, and the next."""
    load: Slot
    capacity: int


def new(setup: Setup) -> SizedRecency:
    uses = stamps.new(setup.library, per_item=2)
    return SizedRecency(uses, zeros(64 * len(uses.superseded), np.int64), np.array([1, 1]), slot(), setup.capacity)


def serve(order: SizedRecency, requests: Requests, found: Hits) -> None:
    """LRU. `found[t]` comes in as whether a miss may enter, and goes out as whether it was a hit."""
    done, end = 0, len(order.size_at)
    while done < len(found):
        stretch = slice(done, done + end - int(order.cursors[1]))
        _serve(order, requests._replace(items=requests.items[stretch], sizes=requests.sizes[stretch]), found[stretch])
        if end - order.cursors[1] <= end // 16:
            _close_up(order)
            stamps.renumber(order.uses, 0, end, order.cursors)
        done = stretch.stop


@kernel
def _serve(order: SizedRecency, requests: Requests, found: Hits) -> None:
    uses, size_at, capacity = order.uses, order.size_at, order.capacity
    oldest, now, load = order.cursors[0], order.cursors[1], order.load[0]
    for t in range(len(requests.items)):
        fetch_ahead(uses.of, requests, t)
        item, size = requests.items[t], requests.sizes[t]
        last, may_enter = np.int64(uses.of[item]), found[t]
        found[t] = last >= oldest
        if last >= oldest:
            stamps.supersede(uses, last)
            size = size_at[np.uint64(last)]
        elif may_enter and size <= capacity:
            load += size
            while load > capacity:
                oldest = stamps.past_oldest(uses, oldest)
                load -= size_at[np.uint64(oldest - 1)]
        else:
            continue
        uses.of[item], size_at[np.uint64(now)] = now, size
        now += 1
    order.cursors[0], order.cursors[1], order.load[0] = oldest, now, load


@kernel
def _close_up(order: SizedRecency) -> None:
    """Moves each size to the stamp that renumbering will give its item."""
    renumbered = 1
    for stamp in range(order.cursors[0], order.cursors[1]):
        order.size_at[np.uint64(renumbered)] = order.size_at[np.uint64(stamp)]
        renumbered += ~order.uses.superseded[stamps.word(stamp)] >> (stamp & 63) & 1
