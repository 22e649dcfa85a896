"""The genie holds a fixed top C: by true popularity where that is known, else by whole-trace counts.

In bytes it holds the longest run of that order that fits, passing over any item larger than the cache.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Curve, Requests, Setup, built_in


@built_in("genie", offline="popularity", one_pass_from=1, prefetches=True, weighs_bytes=True, suits_sample=True)
def genie(setup: Setup) -> Cache | Curve:
    """The most popular items, known in advance."""
    best_first = setup._demand.best_first()
    if setup.in_bytes:
        held, sizes = np.zeros(setup.library, np.bool_), setup._demand.first_sizes()[best_first]
        fitting = sizes <= setup.capacity
        # The first sum past the capacity comes before any that overflows.
        is_over = np.logical_or.accumulate(sizes[fitting].cumsum() > setup.capacity)
        held[best_first[fitting][~is_over]] = True
        return Cache(_look_up, held, prefetches=lambda: int(np.count_nonzero(held)))
    rank_of = np.empty(setup.library, np.uint32)
    rank_of[best_first] = np.arange(setup.library, dtype=np.uint32)
    return Curve(_look_up, rank_of, prefetches=lambda: np.arange(1, setup.most_items + 1))


def _look_up(by_item: NDArray[Any], requests: Requests, answers: NDArray[Any]) -> None:
    by_item.take(requests.items, out=answers)
