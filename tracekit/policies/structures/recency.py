"""Recency order on stamps. A cache starts full of stamps that belong to no item, so that every entry evicts.

The two loops hold their cursors in local variables, which doubles their speed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit.intrinsics import count_ones
from ..batches import ABSENT, Distances, Hits, Requests
from . import stamps
from .machine import fetch_ahead, inlined, kernel

OLDEST, NOW = 0, 1


class Recency(NamedTuple):
    uses: stamps.Stamps
    """For `measure`, its `totals` are a Fenwick tree over the words' counts of set bits."""
    cursors: NDArray[np.int64]


def new(library: int, capacity: int = 0) -> Recency:
    return Recency(stamps.new(library), np.array([1, 1 + capacity]))


def serve(order: Recency, requests: Requests, found: Hits) -> None:
    """LRU. `found[t]` comes in as whether a miss may enter, and goes out as whether it was a hit."""
    _in_stretches(_serve, order, requests, found)


def measure(order: Recency, requests: Requests, distances: Distances) -> None:
    """Stack distances: how many other items were used since each request's was. Nothing is evicted."""
    _in_stretches(_measure, order, requests, distances)


def _in_stretches(loop: Callable[..., None], order: Recency, requests: Requests, answers: NDArray[Any]) -> None:
    """Renumbers between calls, because even a test for it slows the loops by a quarter."""
    done, end = 0, len(order.uses.superseded) * 64
    while done < len(answers):
        stretch = slice(done, done + end - int(order.cursors[NOW]))
        loop(order, requests._replace(items=requests.items[stretch]), answers[stretch])
        if order.cursors[NOW] == end:
            stamps.renumber(order.uses, 0, end, order.cursors)
        done = stretch.stop


@kernel
def _serve(order: Recency, requests: Requests, found: Hits) -> None:
    uses, oldest, now = order.uses, order.cursors[OLDEST], order.cursors[NOW]
    for t in range(len(requests.items)):
        fetch_ahead(uses.of, requests, t)
        item = requests.items[t]
        last, may_enter = np.int64(uses.of[item]), found[t]
        found[t] = last >= oldest
        if last >= oldest:
            stamps.supersede(uses, last)
        elif may_enter:
            oldest = stamps.past_oldest(uses, oldest)
        else:
            continue
        uses.of[item] = now
        now += 1
    order.cursors[OLDEST], order.cursors[NOW] = oldest, now


@kernel
def _measure(order: Recency, requests: Requests, distances: Distances) -> None:
    uses, now = order.uses, order.cursors[NOW]
    for t, item in enumerate(requests.items):
        fetch_ahead(uses.of, requests, t)
        last = np.int64(uses.of[item])
        distances[t] = distance(uses, last, now) if last else ABSENT
        if last:
            withdraw(uses, last)
        uses.of[item] = now
        now += 1
    order.cursors[NOW] = now


@inlined
def distance(uses: stamps.Stamps, stamp: Any, now: int) -> Any:
    """How many later stamps still stand."""
    superseded = count_ones(uses.superseded[stamps.word(stamp)] & stamps.bits_from(stamp))
    # The tree is mirrored, so that it sums the words after a given one.
    node = (stamp >> 6) + 2
    while node < len(uses.totals):
        superseded += uses.totals[np.uint64(node)]
        node += node & -node
    return now - 1 - stamp - superseded


@inlined
def withdraw(uses: stamps.Stamps, stamp: Any) -> None:
    """Supersedes a stamp, and keeps the tree."""
    node = (stamp >> 6) + 1
    while node > 0:
        uses.totals[np.uint64(node)] += 1
        node &= node - 1
    stamps.supersede(uses, stamp)
