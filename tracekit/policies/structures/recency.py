"""Recency order without a list: each use takes the next stamp and supersedes the item's last one.

Invariant: the stamps from `oldest` up to `now` that are not superseded are the members, oldest
first. A cache starts full of stamps that belong to no item, so that every entry evicts.
When the stamps run out, the members are numbered again from 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contract import ABSENT
from .machine import Slot, count_ones, inlined, lowest_one, slot

_STAMPS_PER_ITEM = 16


class Recency(NamedTuple):
    stamp: NDArray[Any]
    """By item; 0 before its first use."""
    superseded: NDArray[np.int64]
    """A bit for each stamp."""
    totals: NDArray[np.int64]
    """For `depth`: a Fenwick tree over the words' counts of set bits."""
    oldest: Slot
    now: Slot


def new(library: int, capacity: int = 0) -> Recency:
    words = library * _STAMPS_PER_ITEM // 64 + 1
    stamp = np.zeros(library, np.uint32 if words * 64 <= ABSENT else np.int64)
    return Recency(stamp, np.zeros(words, np.int64), np.zeros(words + 1, np.int64), slot(1), slot(1 + capacity))


@inlined
def holds(order: Recency, item: int) -> bool:
    held: bool = order.stamp[item] >= order.oldest[0]
    return held


@inlined
def use(order: Recency, item: int) -> None:
    """Makes the item the newest. If it was no member, the oldest leaves."""
    if holds(order, item):
        _supersede(order, order.stamp[item])
    else:
        word = order.oldest[0] >> 6
        members = ~order.superseded[word] & (-1 << (order.oldest[0] & 63))
        while members == 0:
            word += 1
            members = ~order.superseded[word]
        order.oldest[0] = word * 64 + lowest_one(members) + 1
    _stamp(order, item)


@inlined
def use_unbounded(order: Recency, item: int) -> int:
    """Makes the item the newest, evicting nothing. Returns how many items were used since it was."""
    last = np.int64(order.stamp[item])
    depth: Any = ABSENT
    if last:
        word = last >> 6
        gaps = count_ones(order.superseded[word] & (-1 << (last & 63)))
        # The tree is mirrored, so that it sums the words after a given one.
        node = word + 2
        while node < len(order.totals):
            gaps += order.totals[node]
            node += node & -node
        node = word + 1
        while node > 0:
            order.totals[node] += 1
            node &= node - 1
        depth = order.now[0] - 1 - last - gaps
        _supersede(order, last)
    _stamp(order, item)
    return int(depth)


@inlined
def _supersede(order: Recency, stamp: Any) -> None:
    order.superseded[stamp >> 6] |= 1 << (np.int64(stamp) & 63)


@inlined
def _stamp(order: Recency, item: int) -> None:
    order.stamp[item] = order.now[0]
    order.now[0] += 1
    if order.now[0] == len(order.superseded) * 64:
        _renumber(order)


@inlined
def _renumber(order: Recency) -> None:
    oldest = order.oldest[0]
    order.superseded[oldest >> 6] |= ~(-1 << (oldest & 63))
    members = 0
    for word in range(oldest >> 6, len(order.superseded)):
        order.totals[word] = members
        members += count_ones(~order.superseded[word])
    for item in range(len(order.stamp)):
        stamp = np.int64(order.stamp[item])
        if stamp >= oldest:
            earlier = count_ones(~order.superseded[stamp >> 6] & ~(-1 << (stamp & 63)))
            order.stamp[item] = 1 + order.totals[stamp >> 6] + earlier
        else:
            order.stamp[item] = 0
    for word in range(len(order.superseded)):
        order.superseded[word] = order.totals[word + 1] = 0
    order.oldest[0] = 1
    order.now[0] = 1 + members
