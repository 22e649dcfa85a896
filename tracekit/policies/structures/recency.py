"""Recency order without a list: each use takes the next stamp and supersedes the item's last one.

Invariant: the stamps from `oldest` up to `now` that are not superseded are the members, oldest
first. A cache starts full of stamps that belong to no item, so that every entry evicts.
When the stamps run out, the members are numbered again from 1.

The two loops hold `oldest` and `now` in local variables, which doubles their speed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contract import ABSENT, Depths, Hits, Requests
from .machine import Slot, count_ones, fetch_ahead, inlined, kernel, lowest_one, slot, zeros

_STAMPS_PER_ITEM = 16
SPARE_STAMPS = 1 << 16


class Recency(NamedTuple):
    stamp: NDArray[Any]
    """By item; 0 before its first use."""
    superseded: NDArray[np.int64]
    """A bit for each stamp."""
    totals: NDArray[np.int64]
    """For `measure`: a Fenwick tree over the words' counts of set bits."""
    oldest: Slot
    now: Slot


def new(library: int, capacity: int = 0) -> Recency:
    words = (library * _STAMPS_PER_ITEM + SPARE_STAMPS) // 64 + 1
    stamp = zeros(library, np.uint32 if words * 64 <= ABSENT else np.int64)
    return Recency(stamp, zeros(words, np.int64), zeros(words + 1, np.int64), slot(1), slot(1 + capacity))


def serve(order: Recency, requests: Requests, found: Hits) -> None:
    """LRU. `found[t]` comes in as whether a miss may enter, and goes out as whether it was a hit."""
    _in_stretches(_serve, order, requests, found)


def measure(order: Recency, requests: Requests, depths: Depths) -> None:
    """Stack distances: how many other items were used since each request's was. Nothing is evicted."""
    _in_stretches(_measure, order, requests, depths)


def _in_stretches(loop: Callable[..., None], order: Recency, requests: Requests, answers: NDArray[Any]) -> None:
    """Renumbers between calls, because even a test for it slows the loops by a quarter."""
    done = 0
    while done < len(answers):
        stamps_left = len(order.superseded) * 64 - int(order.now[0])
        stretch = slice(done, done + stamps_left)
        loop(order, requests._replace(items=requests.items[stretch]), answers[stretch])
        if order.now[0] == len(order.superseded) * 64:
            _renumber(order)
        done += stamps_left


@kernel
def _serve(order: Recency, requests: Requests, found: Hits) -> None:
    oldest, now = order.oldest[0], order.now[0]
    for t in range(len(requests.items)):
        fetch_ahead(order.stamp, requests, t)
        item = requests.items[t]
        last, may_enter = np.int64(order.stamp[item]), found[t]
        found[t] = last >= oldest
        if last >= oldest:
            _supersede(order, last)
        elif may_enter:
            oldest = _first_member(order, oldest) + 1
        else:
            continue
        order.stamp[item] = now
        now += 1
    order.oldest[0], order.now[0] = oldest, now


@kernel
def _measure(order: Recency, requests: Requests, depths: Depths) -> None:
    now = order.now[0]
    for t, item in enumerate(requests.items):
        fetch_ahead(order.stamp, requests, t)
        last = np.int64(order.stamp[item])
        depths[t] = now - 1 - last - _supersede_counting(order, last) if last else ABSENT
        order.stamp[item] = now
        now += 1
    order.now[0] = now


@inlined
def _word(stamp: Any) -> Any:
    """Unsigned, which spares the check for an index from the end."""
    return np.uint64(stamp >> 6)


@inlined
def _from(stamp: Any) -> Any:
    """The bits of its word from this stamp on."""
    return -1 << (stamp & 63)


@inlined
def _supersede(order: Recency, stamp: Any) -> None:
    order.superseded[_word(stamp)] |= 1 << (stamp & 63)


@inlined
def _first_member(order: Recency, stamp: Any) -> Any:
    members = ~order.superseded[_word(stamp)] & _from(stamp)
    while members == 0:
        stamp += 64
        members = ~order.superseded[_word(stamp)]
    return (stamp & ~63) + lowest_one(members)


@inlined
def _supersede_counting(order: Recency, stamp: Any) -> Any:
    """Also returns how many later stamps are superseded."""
    later = count_ones(order.superseded[_word(stamp)] & _from(stamp))
    # The tree is mirrored, so that it sums the words after a given one.
    node = (stamp >> 6) + 2
    while node < len(order.totals):
        later += order.totals[np.uint64(node)]
        node += node & -node
    node = (stamp >> 6) + 1
    while node > 0:
        order.totals[np.uint64(node)] += 1
        node &= node - 1
    _supersede(order, stamp)
    return later


@kernel
def _renumber(order: Recency) -> None:
    oldest = order.oldest[0]
    order.superseded[_word(oldest)] |= ~_from(oldest)
    members = 0
    for word in range(oldest >> 6, len(order.superseded)):
        order.totals[word] = members
        members += count_ones(~order.superseded[word])
    for item in range(len(order.stamp)):
        stamp = np.int64(order.stamp[item])
        earlier = order.totals[_word(stamp)] + count_ones(~order.superseded[_word(stamp)] & ~_from(stamp))
        order.stamp[item] = 1 + earlier if stamp >= oldest else 0
    for word in range(len(order.superseded)):
        order.superseded[word] = order.totals[word + 1] = 0
    order.oldest[0], order.now[0] = 1, 1 + members
