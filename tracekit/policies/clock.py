"""CLOCK gives each item one bit, clear on entry and set by a hit.

To make room: the oldest entry, if its bit is set, is cleared and requeued; otherwise it is evicted.

Invariant: the line is a ring whose length is a power of two, with entries from `oldest` up to `end`.
"""

import numpy as np

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures import marks
from .structures.machine import fetch_ahead, kernel, size_of
from .structures.marks import ABSENT, CLEAR, SET


@built_in("clock", weighs_bytes=True, suits_sample=True)
def clock(setup: Setup) -> Cache:
    """FIFO with a second chance."""
    return Cache(_serve, marks.new(setup, line=1 << setup.most_items.bit_length(), places=2))


@kernel
def _serve(state: marks.Marked, requests: Requests, hits: Hits) -> None:
    mark, items, sizes, cursors, capacity = state
    oldest, end, load = cursors[0], cursors[1], cursors[2]
    ring = len(items) - 1
    for t, item in enumerate(requests.items):
        fetch_ahead(mark, requests, t)
        hit, size = mark[item] != ABSENT, size_of(requests, t)
        hits[t] = hit
        if hit:
            mark[item] = SET
        elif size <= capacity:
            while load + size > capacity:
                victim, its_size = items[np.uint64(oldest & ring)], sizes[np.uint64(oldest & ring)]
                oldest += 1
                # SET becomes CLEAR and is requeued; CLEAR becomes ABSENT, and its copy is overwritten.
                stays = mark[victim] - 1
                mark[victim] = stays
                items[np.uint64(end & ring)], sizes[np.uint64(end & ring)] = victim, its_size
                end += stays
                load -= 0 if stays else its_size
            mark[item] = CLEAR
            items[np.uint64(end & ring)], sizes[np.uint64(end & ring)] = item, size
            end += 1
            load += size
    cursors[0], cursors[1], cursors[2] = oldest, end, load
