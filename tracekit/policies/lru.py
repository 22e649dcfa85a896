"""LRU evicts the least recently used item.

Three exact routes: stamps for one size, stack distances for many, and a linked queue for bytes.
"""

from typing import NamedTuple

from .contract import Cache, Curve, Hits, Requests, Setup, built_in
from .structures import queues, recency
from .structures.machine import fetch_ahead, kernel, size_of


class Weighed(NamedTuple):
    queue: queues.Queues
    capacity: int


@built_in("lru", groups=("full", "baselines"), weighs_bytes=True, one_pass_from=5, suits_sample=True)
def lru(setup: Setup) -> Cache | Curve:
    """Evicts the least recently used."""
    if setup.in_bytes:
        return Cache(_serve_bytes, Weighed(queues.new(setup.library, setup.most_items), setup.capacity))
    if setup._one_pass:
        return Curve(recency.measure, recency.new(setup.library))
    return Cache(_serve, recency.new(setup.library, setup.most_items))


def _serve(order: recency.Recency, requests: Requests, hits: Hits) -> None:
    hits.fill(True)  # Every miss may enter.
    recency.serve(order, requests, hits)


@kernel
def _serve_bytes(state: Weighed, requests: Requests, hits: Hits) -> None:
    queue = state.queue
    for t, item in enumerate(requests.items):
        fetch_ahead(queue.node_of, requests, t)
        node, size = queue.node_of[item], size_of(requests, t)
        hits[t] = node != 0
        if node:
            queues.renew(queue, node, 0)
        elif size <= state.capacity:
            while queue.load[0] + size > state.capacity:
                queues.drop(queue, queues.oldest(queue, 0))
            queues.add(queue, 0, item, size)
