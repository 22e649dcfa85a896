"""CLIMB keeps a list. A hit trades places with the item above; a miss takes the last place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures.machine import Slot, fetch_ahead, kernel, slot, zeros


class Ladder(NamedTuple):
    rung_of: NDArray[np.uint32]
    """By item: 1 is the top, and 0 is outside."""
    item_on: NDArray[np.uint32]
    length: Slot


@built_in("climb")
def climb(setup: Setup) -> Cache:
    """A hit climbs one place; a miss replaces the last."""
    rung_of, item_on = zeros(setup.library, np.uint32), zeros(setup.most_items + 1, np.uint32)
    return Cache(_serve, Ladder(rung_of, item_on, slot()))


@kernel
def _serve(ladder: Ladder, requests: Requests, hits: Hits) -> None:
    for t, item in enumerate(requests.items):
        fetch_ahead(ladder.rung_of, requests, t)
        rung = np.int64(ladder.rung_of[item])
        hits[t] = rung != 0
        if rung > 1:
            passed = ladder.item_on[rung - 1]
            ladder.item_on[rung], ladder.rung_of[passed] = passed, rung
            rung -= 1
        elif rung == 0:
            if ladder.length[0] + 1 < len(ladder.item_on):
                ladder.length[0] += 1
            else:
                ladder.rung_of[ladder.item_on[-1]] = 0
            rung = ladder.length[0]
        ladder.item_on[rung], ladder.rung_of[item] = item, rung
