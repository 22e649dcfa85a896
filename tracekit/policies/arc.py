"""ARC (Megiddo and Modha, 2003), with a real-valued target.

T1 holds items seen once lately and T2 those seen more often; B1 and B2 remember what each
evicted. A request found in B1 raises the target size of T1, and one found in B2 lowers it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures import queues
from .structures.machine import fetch_ahead, inlined, kernel

T1, T2, B1, B2 = range(4)


class Arc(NamedTuple):
    lists: queues.Queues
    target: NDArray[np.float64]
    capacity: int


@built_in("arc", groups=("baselines",), suits_sample=True)
def arc(setup: Setup) -> Cache:
    """Balances recency against frequency by watching its own evictions."""
    return Cache(_serve, Arc(queues.new(setup.library, 2 * setup.most_items, 4), np.zeros(1), setup.most_items))


@kernel
def _serve(state: Arc, requests: Requests, hits: Hits) -> None:
    lists, load = state.lists, state.lists.load
    for t, item in enumerate(requests.items):
        fetch_ahead(lists.node_of, requests, t)
        node = lists.node_of[item]
        found_in = lists.nodes[node]["queue"]
        hits[t] = node != 0 and found_in <= T2
        if node == 0:
            _make_room(state)
            queues.add(lists, T1, item, 1)
            continue
        if found_in > T2:
            step = max(load[B2] / load[B1], 1) if found_in == B1 else -max(load[B1] / load[B2], 1)
            state.target[0] = min(max(state.target[0] + step, 0), state.capacity)
            _replace(state, found_in == B2)
        queues.move(lists, node, T2)


@inlined
def _make_room(state: Arc) -> None:
    lists, load = state.lists, state.lists.load
    known = load[T1] + load[T2] + load[B1] + load[B2]
    if load[T1] == state.capacity:
        queues.drop(lists, queues.oldest(lists, T1))
    elif known >= state.capacity:
        if load[T1] + load[B1] == state.capacity:
            queues.drop(lists, queues.oldest(lists, B1))
        elif known == 2 * state.capacity:
            queues.drop(lists, queues.oldest(lists, B2))
        _replace(state, np.bool_(False))


@inlined
def _replace(state: Arc, found_in_b2: np.bool_) -> None:
    lists, recent, target = state.lists, state.lists.load[T1], state.target[0]
    if recent and (recent > target or (found_in_b2 and recent == target)):
        queues.move(lists, queues.oldest(lists, T1), B1)
    else:
        queues.move(lists, queues.oldest(lists, T2), B2)
