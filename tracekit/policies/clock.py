"""CLOCK gives each item one bit, clear on entry and set by a hit.

To make room: the oldest entry, if its bit is set, is cleared and requeued; otherwise it is evicted.
"""

from typing import NamedTuple

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures import queues
from .structures.machine import fetch_ahead, kernel, size_of


class Clock(NamedTuple):
    queue: queues.Queues
    capacity: int


@built_in("clock", groups=("baselines",), weighs_bytes=True, look=("#661100", "h"))
def clock(setup: Setup) -> Cache:
    """FIFO with a second chance."""
    return Cache(_serve, Clock(queues.new(setup.library, setup.most_items), setup.capacity))


@kernel
def _serve(state: Clock, requests: Requests, hits: Hits) -> None:
    queue = state.queue
    for t, item in enumerate(requests.items):
        fetch_ahead(queue.node_of, requests, t)
        node, size = queue.node_of[item], size_of(requests, t)
        hits[t] = node != 0
        if node:
            queue.nodes[node]["mark"] = 1
        elif size <= state.capacity:
            while queue.load[0] + size > state.capacity:
                oldest = queues.oldest(queue, 0)
                if queue.nodes[oldest]["mark"]:
                    queue.nodes[oldest]["mark"] = 0
                    queues.renew(queue, oldest, 0)
                else:
                    queues.drop(queue, oldest)
            queues.add(queue, 0, item, size)
