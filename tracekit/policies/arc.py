"""ARC (Megiddo and Modha, 2003), with a real-valued target.

T1 holds items seen once lately and T2 those seen more often; B1 and B2 remember what each
evicted. A request found in B1 raises the target size of T1, and one found in B2 lowers it.

In bytes the lists are measured by their sizes, and a step of the target is not scaled by the item's, as in libCacheSim.

Invariant, in items: B1 and then T1 are one run of stamps, oldest first, as are B2 and then T2, in a
higher range. So an eviction only moves a cursor.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures import queues, stamps
from .structures.machine import fetch_ahead, inlined, kernel

T1, T2, B1, B2 = range(4)


class Arc(NamedTuple):
    uses: stamps.Stamps
    cursors: NDArray[np.int64]
    """For each range: the oldest ghost, the oldest cached item, and the next stamp."""
    lengths: NDArray[np.int64]
    """Of T1, T2, B1 and B2."""
    target: NDArray[np.float64]
    capacity: int


class SizedArc(NamedTuple):
    lists: queues.Queues
    target: NDArray[np.float64]
    capacity: int


@built_in("arc", weighs_bytes=True, suits_sample=True)
def arc(setup: Setup) -> Cache:
    """Balances recency against frequency by watching its own evictions."""
    if setup.in_bytes:
        return Cache(_serve_bytes, SizedArc(queues.new(setup.library, setup.library, 4), np.zeros(1), setup.capacity))
    uses = stamps.new(setup.library, ranges=2)
    cursors = np.array([[1] * 3, [32 * len(uses.superseded) + 1] * 3])
    return Cache(_serve, Arc(uses, cursors, np.zeros(4, np.int64), np.zeros(1), setup.most_items))


def _serve(state: Arc, requests: Requests, hits: Hits) -> None:
    done, half = 0, 32 * len(state.uses.superseded)
    while done < len(hits):
        done = _serve_from(state, requests, hits, done)
        for begin, cursors in zip((0, half), state.cursors, strict=True):
            if begin + half - cursors[-1] <= half // 16:
                stamps.renumber(state.uses, begin, begin + half, cursors)


@kernel
def _serve_from(state: Arc, requests: Requests, hits: Hits, first: int) -> int:
    """Stops before a range could run out. The state is held in local variables, which doubles the speed."""
    uses, capacity, target, half = state.uses, state.capacity, state.target[0], 32 * len(state.uses.superseded)
    (from_b1, from_t1, next_1), (from_b2, from_t2, next_2) = state.cursors[0], state.cursors[1]
    t1, t2, b1, b2 = state.lengths
    stop = min(len(hits), first + min(half - next_1, 2 * half - next_2))
    for t in range(max(first, 0), stop):
        fetch_ahead(uses.of, requests, t)
        item = requests.items[t]
        last = np.int64(uses.of[item])
        if last >= from_t2:
            stamps.supersede(uses, last)
            hits[t], uses.of[item], next_2 = True, next_2, next_2 + 1
            continue
        hits[t] = hit = from_t1 <= last < half
        known, in_b2, replaces = True, False, not hit
        if hit:
            t1 -= 1
        elif last >= from_b2:
            target, b2, in_b2 = max(target - max(b1 / b2, 1), 0), b2 - 1, True
        elif from_b1 <= last < half:
            target, b1 = min(target + max(b2 / b1, 1), capacity), b1 - 1
        else:
            known, replaces = False, t1 + t2 + b1 + b2 >= capacity
            if t1 == capacity:
                from_b1 = from_t1 = stamps.past_oldest(uses, from_t1)
                t1, replaces = t1 - 1, False
            elif t1 + b1 == capacity:
                from_b1, b1 = stamps.past_oldest(uses, from_b1), b1 - 1
            elif t1 + t2 + b1 + b2 == 2 * capacity:
                from_b2, b2 = stamps.past_oldest(uses, from_b2), b2 - 1
        if replaces and t1 and (t1 > target or (in_b2 and t1 == target)):
            from_t1, t1, b1 = stamps.past_oldest(uses, from_t1), t1 - 1, b1 + 1
        elif replaces:
            from_t2, t2, b2 = stamps.past_oldest(uses, from_t2), t2 - 1, b2 + 1
        if known:
            stamps.supersede(uses, last)
            uses.of[item], next_2, t2 = next_2, next_2 + 1, t2 + 1
        else:
            uses.of[item], next_1, t1 = next_1, next_1 + 1, t1 + 1
    state.cursors[0, 0], state.cursors[0, 1], state.cursors[0, 2] = from_b1, from_t1, next_1
    state.cursors[1, 0], state.cursors[1, 1], state.cursors[1, 2] = from_b2, from_t2, next_2
    state.lengths[0], state.lengths[1], state.lengths[2], state.lengths[3] = t1, t2, b1, b2
    state.target[0] = target
    return stop


@kernel
def _serve_bytes(state: SizedArc, requests: Requests, hits: Hits) -> None:
    lists, load = state.lists, state.lists.load
    for t, item in enumerate(requests.items):
        queues.fetch(lists, requests, t)
        node, size = lists.node_of[item], requests.sizes[t]
        found_in = np.int64(lists.nodes[node]["queue"])
        hits[t] = hit = node != 0 and found_in <= T2
        if hit:
            queues.move(lists, node, T2)
            continue
        if found_in == B1:
            state.target[0] = min(state.capacity, state.target[0] + max(1, load[B2] / max(1, load[B1])))
        elif found_in == B2:
            state.target[0] = max(0, state.target[0] - max(1, load[B1] / max(1, load[B2])))
        if node:
            queues.drop(lists, node)
        if size <= state.capacity:
            while load[T1] + load[T2] + size > state.capacity:
                _make_room(state, size, found_in)
            queues.add(lists, T2 if node else T1, item, size)


@inlined
def _make_room(state: SizedArc, size: int, found_in: Any) -> None:
    lists, load, target = state.lists, state.lists.load, state.target[0]
    total = load[T1] + load[T2] + load[B1] + load[B2]
    if found_in < B1 and load[T1] + load[B1] + size > state.capacity:
        if queues.is_empty(lists, B1):
            queues.drop(lists, queues.oldest(lists, T1))
            return
        queues.drop(lists, queues.oldest(lists, B1))
    elif found_in < B1 and total >= 2 * state.capacity and not queues.is_empty(lists, B2):
        queues.drop(lists, queues.oldest(lists, B2))
    is_over = load[T1] > target or (load[T1] == target and found_in == B2)
    if queues.is_empty(lists, T2) or (is_over and not queues.is_empty(lists, T1)):
        queues.move(lists, queues.oldest(lists, T1), B1)
    else:
        queues.move(lists, queues.oldest(lists, T2), B2)
