"""Segmented LRU with four equal segments, as Huang and others (2013) used for Facebook's photos.

A hit moves an item one segment up. A segment that is then over its share sheds its oldest to the one below, and the
lowest evicts. A miss evicts from the lowest segment that has anything, and joins the lowest that has room, or else the
lowest of all. An item larger than a share stays out.
"""

from typing import NamedTuple

from .contract import Cache, Hits, Requests, Setup, built_in
from .listing import listed_in
from .structures import queues
from .structures.machine import inlined, kernel, size_of

_SEGMENTS = 4


class Slru(NamedTuple):
    lists: queues.Queues
    capacity: int
    top: int
    share: int


@listed_in("baselines", room_for=lambda items: _SEGMENTS * items)
@built_in("slru", weighs_bytes=True, suits_sample=True)
def slru(setup: Setup) -> Cache:
    """Each hit lifts an item to the next of four LRU segments."""
    count, lists = min(_SEGMENTS, setup.capacity), queues.new(setup.library, setup.most_items, _SEGMENTS)
    return Cache(_serve, Slru(lists, setup.capacity, count - 1, setup.capacity // count))


@kernel
def _serve(state: Slru, requests: Requests, hits: Hits) -> None:
    lists = state.lists
    for t, item in enumerate(requests.items):
        queues.fetch(lists, requests, t)
        node, size = lists.node_of[item], size_of(requests, t)
        hits[t] = node != 0
        if node and lists.nodes[node]["queue"] == state.top:
            queues.renew(lists, node, state.top)
        elif node:
            segment = lists.nodes[node]["queue"] + 1
            queues.move(lists, node, segment)
            _shed(state, segment)
        elif size <= state.share:
            while lists.load[0] + lists.load[1] + lists.load[2] + lists.load[3] + size > state.capacity:
                lowest = 0
                while queues.is_empty(lists, lowest):
                    lowest += 1
                queues.drop(lists, queues.oldest(lists, lowest))
            queues.add(lists, _lowest_with_room(state, size), item, size)


@inlined
def _shed(state: Slru, segment: int) -> None:
    """A segment that is handed nothing sheds nothing, though the lowest may be over its share."""
    lists = state.lists
    while segment and lists.load[segment] > state.share:
        while lists.load[segment] > state.share:
            queues.move(lists, queues.oldest(lists, segment), segment - 1)
        segment -= 1
    if segment == 0:
        queues.trim(lists, 0, state.share)


@inlined
def _lowest_with_room(state: Slru, size: int) -> int:
    lowest = 0
    for segment in range(_SEGMENTS - 1, -1, -1):
        lowest = segment if (segment <= state.top) & (state.lists.load[segment] + size <= state.share) else lowest
    return lowest
