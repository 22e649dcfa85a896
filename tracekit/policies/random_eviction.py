"""Random evicts cached items, each as likely as any other, until the new one fits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures.machine import Slot, fetch_ahead, kernel, size_of, slot, zeros


class Pool(NamedTuple):
    holds: NDArray[np.bool_]
    items: NDArray[np.uint32]
    sizes: NDArray[np.int64]
    length: Slot
    load: Slot
    capacity: int
    rng: np.random.Generator


@built_in("random", random=True, weighs_bytes=True, suits_sample=True)
def random(setup: Setup) -> Cache:
    """Evicts at random."""
    items, sizes = zeros(setup.most_items, np.uint32), zeros(setup.most_items, np.int64)
    return Cache(_serve, Pool(zeros(setup.library, np.bool_), items, sizes, slot(), slot(), setup.capacity, setup.rng))


@kernel
def _serve(pool: Pool, requests: Requests, hits: Hits) -> None:
    for t, item in enumerate(requests.items):
        fetch_ahead(pool.holds, requests, t)
        size = size_of(requests, t)
        hits[t] = pool.holds[item]
        if hits[t] or size > pool.capacity:
            continue
        length = pool.length[0]
        while pool.load[0] + size > pool.capacity:
            victim = int(pool.rng.random() * length)
            length -= 1
            pool.holds[pool.items[victim]] = False
            pool.load[0] -= pool.sizes[victim]
            pool.items[victim], pool.sizes[victim] = pool.items[length], pool.sizes[length]
        pool.holds[item] = True
        pool.items[length], pool.sizes[length] = item, size
        pool.load[0] += size
        pool.length[0] = length + 1
