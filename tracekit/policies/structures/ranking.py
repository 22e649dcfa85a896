"""The items seen so far, by falling count, with every change in O(1).

A new item joins at the end with count 0. To gain a count, an item first trades places with the
first item of its own count; to lose one, with the last.

Invariant: the places of one count form a tier, which runs from its `first` to the `first` of the
tier below. No tier is empty except the two that always exist: TOP above all, and ZERO.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..batches import ABSENT
from .machine import Records, Slot, inlined, slot, zeros

TOP, ZERO = 0, 1
_ENTRY = np.dtype([("place", "u4"), ("tier", "u4")])
_TIER = np.dtype([("count", "i8"), ("first", "u4"), ("above", "u4"), ("below", "u4")], align=True)


class Ranking(NamedTuple):
    entries: Records
    """By item. An item not yet seen has tier TOP."""
    order: NDArray[np.uint32]
    """The item at each place."""
    tiers: Records
    seen: Slot
    freed: Slot
    """The first of the closed tiers, which are chained through `below`."""
    unused: Slot


def new(library: int) -> Ranking:
    tiers = zeros(library + 3, _TIER)
    tiers[TOP] = (-1, 0, TOP, ZERO)
    return Ranking(zeros(library, _ENTRY), zeros(library, np.uint32), tiers, slot(), slot(), slot(2))


@inlined
def place(ranking: Ranking, item: Any) -> Any:
    entry = ranking.entries[item]
    return np.uint32(ABSENT) if entry["tier"] == TOP else entry["place"]


@inlined
def is_counted(ranking: Ranking, item: Any) -> bool:
    counted: bool = ranking.entries[item]["tier"] > ZERO
    return counted


@inlined
def promote(ranking: Ranking, item: Any) -> Any:
    """Gives an item a count. Returns the item that moved down in its stead, or else the same."""
    entry, tiers = ranking.entries[item], ranking.tiers
    if entry["tier"] == TOP:
        entry["tier"] = ZERO
        entry["place"] = ranking.seen[0]
        ranking.order[ranking.seen[0]] = item
        ranking.seen[0] += 1
    tier = entry["tier"]
    first, above, count = tiers[tier]["first"], tiers[tier]["above"], tiers[tier]["count"] + 1
    alone = tier != ZERO and tiers[tiers[tier]["below"]]["first"] == first + 1
    if alone and tiers[above]["count"] != count:
        tiers[tier]["count"] = count
        return item
    displaced = _trade(ranking, item, first)
    tiers[tier]["first"] = first + 1
    entry["tier"] = above if tiers[above]["count"] == count else _open(ranking, above, tier, count, first)
    if alone:
        _close(ranking, tier)
    return displaced


@inlined
def demote(ranking: Ranking, item: Any) -> tuple[Any, Any]:
    """Takes a count from an item that has one. Returns the item that moved up in its stead, and from where."""
    entry, tiers = ranking.entries[item], ranking.tiers
    tier = entry["tier"]
    below, count = tiers[tier]["below"], tiers[tier]["count"] - 1
    last = np.uint32(tiers[below]["first"] - 1)
    risen = _trade(ranking, item, last)
    if tiers[below]["count"] == count:
        tiers[below]["first"] = last
        entry["tier"] = below
    else:
        entry["tier"] = _open(ranking, tier, below, count, last)
    if tiers[tier]["first"] == last:
        _close(ranking, tier)
    return risen, last


@inlined
def halve(ranking: Ranking) -> None:
    """Halves every count, rounding down. The order stays."""
    tiers = ranking.tiers
    tier = tiers[ZERO]["above"]
    while tier != TOP:
        above, below = tiers[tier]["above"], tiers[tier]["below"]
        tiers[tier]["count"] //= 2
        if tiers[tier]["count"] == tiers[below]["count"]:
            for merged in range(tiers[tier]["first"], tiers[below]["first"]):
                ranking.entries[ranking.order[merged]]["tier"] = below
            tiers[below]["first"] = tiers[tier]["first"]
            _close(ranking, tier)
        tier = above


@inlined
def _trade(ranking: Ranking, item: Any, wanted: Any) -> Any:
    other, vacated = ranking.order[wanted], ranking.entries[item]["place"]
    ranking.order[vacated] = other
    ranking.entries[other]["place"] = vacated
    ranking.order[wanted] = item
    ranking.entries[item]["place"] = wanted
    return other


@inlined
def _open(ranking: Ranking, above: Any, below: Any, count: int, first: Any) -> Any:
    tiers = ranking.tiers
    tier = np.uint32(ranking.freed[0])
    if tier:
        ranking.freed[0] = tiers[tier]["below"]
    else:
        tier = np.uint32(ranking.unused[0])
        ranking.unused[0] += 1
    tiers[tier]["count"] = count
    tiers[tier]["first"] = first
    tiers[tier]["above"] = above
    tiers[tier]["below"] = below
    tiers[above]["below"] = tiers[below]["above"] = tier
    return tier


@inlined
def _close(ranking: Ranking, tier: Any) -> None:
    tiers = ranking.tiers
    above, below = tiers[tier]["above"], tiers[tier]["below"]
    tiers[above]["below"] = below
    tiers[below]["above"] = above
    tiers[tier]["below"] = ranking.freed[0]
    ranking.freed[0] = tier
