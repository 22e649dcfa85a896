"""SIEVE (Zhang and others, 2024) has CLOCK's bit, but never requeues.

A hand moves from old to new, clearing bits and wrapping round. It evicts the first clear entry
and rests on that entry's newer neighbour.

Invariant: the line holds, oldest first, the entries that the hand has passed (up to `passed`),
a gap that evictions left, and the entries from `hand` up to `end`.
"""

import numpy as np

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures import marks
from .structures.machine import fetch_ahead, kernel, size_of
from .structures.marks import ABSENT, CLEAR, SET


@built_in("sieve", weighs_bytes=True, suits_sample=True)
def sieve(setup: Setup) -> Cache:
    """A moving hand evicts what was not hit since it last passed."""
    return Cache(_serve, marks.new(setup, line=2 * setup.most_items, places=3))


@kernel
def _serve(state: marks.Marked, requests: Requests, hits: Hits) -> None:
    mark, items, sizes, cursors, capacity = state
    passed, hand, end, load = cursors[0], cursors[1], cursors[2], cursors[3]
    for t, item in enumerate(requests.items):
        fetch_ahead(mark, requests, t)
        hit, size = mark[item] != ABSENT, size_of(requests, t)
        hits[t] = hit
        if hit:
            mark[item] = SET
        elif size <= capacity:
            while load + size > capacity:
                victim, its_size = items[np.uint64(hand)], sizes[np.uint64(hand)]
                hand += 1
                # SET becomes CLEAR and is passed; CLEAR becomes ABSENT, and its copy is overwritten.
                stays = mark[victim] - 1
                mark[victim] = stays
                items[np.uint64(passed)], sizes[np.uint64(passed)] = victim, its_size
                passed += stays
                load -= 0 if stays else its_size
                if hand == end:
                    passed, hand, end = 0, 0, passed
            if end == len(items):
                gap = hand - passed
                for place in range(hand, end):
                    items[place - gap], sizes[place - gap] = items[place], sizes[place]
                hand, end = passed, end - gap
            mark[item] = CLEAR
            items[np.uint64(end)], sizes[np.uint64(end)] = item, size
            end += 1
            load += size
    cursors[0], cursors[1], cursors[2], cursors[3] = passed, hand, end, load
