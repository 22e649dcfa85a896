"""LFU counts every request, cached or not, and holds the top C of the ranking.

`lfu-change` halves each count, rounding down, after every `halve_every` requests.
"""

from typing import NamedTuple

from . import theory
from .contract import Curve, Depths, Requests, Setup, built_in
from .structures import ranking
from .structures.machine import Slot, fetch_ahead, kernel, slot


class Lfu(NamedTuple):
    ranks: ranking.Ranking
    since_halving: Slot
    halve_every: int


@built_in("lfu", groups=("full",), one_pass_from=1, bound=theory.lfu, suits_sample=True)
def lfu(setup: Setup) -> Curve:
    """The most requested items so far."""
    state = Lfu(ranking.new(setup.library), slot(), setup.parameters.get("halve_every", 0))
    return Curve(_measure, state, lambda: int(state.ranks.seen[0]))


lfu_change = lfu.forgetting()


@kernel
def _measure(state: Lfu, requests: Requests, depths: Depths) -> None:
    for t, item in enumerate(requests.items):
        fetch_ahead(state.ranks.entries, requests, t)
        depths[t] = ranking.place(state.ranks, item)
        ranking.promote(state.ranks, item)
        state.since_halving[0] += 1
        if state.since_halving[0] == state.halve_every:
            state.since_halving[0] = 0
            ranking.halve(state.ranks)
