"""WLFU is LFU over the last `window` requests. The oldest leaves before the new one enters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import theory
from .contract import Curve, Depths, Requests, Setup, built_in
from .structures import ranking, window
from .structures.machine import fetch_ahead, kernel, zeros


class Wlfu(NamedTuple):
    recent: window.Window
    entries: NDArray[np.int64]
    """Summed up to place p, the prefetches of a cache that ends there."""
    lowest: int
    """The first place for which that is wanted."""


@built_in(
    "wlfu",
    groups=("full",),
    prefetches=True,
    parameters=(window.WINDOW,),
    one_pass_from=1,
    bound=theory.wlfu,
)
def wlfu(setup: Setup) -> Curve:
    """The most requested items in a window."""
    lowest = 0 if setup._one_pass else setup.most_items - 1
    state = Wlfu(window.for_setup(setup), zeros(setup.most_items + 1, np.int64), lowest)
    return Curve(_measure, state, prefetches=lambda: state.entries[:-1].cumsum())


@kernel
def _measure(state: Wlfu, requests: Requests, depths: Depths) -> None:
    ranks, highest = state.recent.ranks, len(state.entries) - 1
    for t, item in enumerate(requests.items):
        fetch_ahead(ranks.entries, requests, t)
        depths[t] = ranking.place(ranks, item)
        risen, left = window.push(state.recent, item)
        reached = ranks.entries[risen]["place"]
        if (reached < min(left, highest)) & (left > state.lowest) & (risen != item):
            state.entries[np.uint64(reached)] += 1
            state.entries[np.uint64(min(left, highest))] -= 1
