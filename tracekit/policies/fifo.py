"""FIFO evicts the item that entered first.

It needs no queue: an item is cached for as long as it and all that entered after it fit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures.machine import Slot, fetch_ahead, kernel, size_of, slot, zeros


class Fifo(NamedTuple):
    admitted_before: NDArray[np.int64]
    """By item: the total size admitted when it last entered."""
    admitted: Slot
    capacity: int


@built_in("fifo", weighs_bytes=True, suits_sample=True)
def fifo(setup: Setup) -> Cache:
    """Evicts the earliest to enter."""
    # Starting the total past the capacity leaves every item outside.
    return Cache(_serve, Fifo(zeros(setup.library, np.int64), slot(setup.capacity + 1), setup.capacity))


@kernel
def _serve(state: Fifo, requests: Requests, hits: Hits) -> None:
    admitted = state.admitted[0]
    for t, item in enumerate(requests.items):
        fetch_ahead(state.admitted_before, requests, t)
        size = size_of(requests, t)
        before = state.admitted_before[item]
        hit = admitted - before <= state.capacity
        # Arithmetic in place of a branch, which the processor would often guess wrong.
        enters = np.int64(not hit) & np.int64(size <= state.capacity)
        state.admitted_before[item] = before + ((admitted - before) & -enters)
        admitted += size & -enters
        hits[t] = hit
    state.admitted[0] = admitted
