"""SIEVE (Zhang and others, 2024) has CLOCK's bit, but never requeues.

A hand moves from old to new, clearing bits and wrapping round. It evicts the first clear entry
and rests on that entry's newer neighbour.
"""

from typing import NamedTuple

import numpy as np

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures import queues
from .structures.machine import Slot, fetch_ahead, inlined, kernel, size_of, slot

_END = 1
"""The node between the newest entry and the oldest."""


class Sieve(NamedTuple):
    queue: queues.Queues
    hand: Slot
    capacity: int


@built_in("sieve", groups=("baselines",), weighs_bytes=True, look=("#44AA99", "v"))
def sieve(setup: Setup) -> Cache:
    """A moving hand evicts what was not hit since it last passed."""
    return Cache(_serve, Sieve(queues.new(setup.library, setup.most_items), slot(_END), setup.capacity))


@kernel
def _serve(state: Sieve, requests: Requests, hits: Hits) -> None:
    queue = state.queue
    for t, item in enumerate(requests.items):
        fetch_ahead(queue.node_of, requests, t)
        node, size = queue.node_of[item], size_of(requests, t)
        hits[t] = node != 0
        if node:
            queue.nodes[node]["mark"] = 1
        elif size <= state.capacity:
            while queue.load[0] + size > state.capacity:
                _evict(state)
            queues.add(queue, 0, item, size)


@inlined
def _evict(state: Sieve) -> None:
    nodes, hand = state.queue.nodes, np.uint32(state.hand[0])
    while hand == _END or nodes[hand]["mark"]:
        nodes[hand]["mark"] = 0
        hand = nodes[hand]["newer"]
    state.hand[0] = nodes[hand]["newer"]
    queues.drop(state.queue, hand)
