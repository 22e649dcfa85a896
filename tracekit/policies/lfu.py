"""LFU counts every request, cached or not, and holds the top C of the ranking.

In bytes, which the paper lacks, it holds the longest run of first places that fits.
`lfu-change` halves each count, rounding down, after every `halve_every` requests.
"""

from typing import Any, NamedTuple

from . import theory
from .contract import Cache, Curve, Distances, Hits, Requests, Setup, built_in
from .listing import listed_in
from .structures import fitting, ranking, window
from .structures.machine import Slot, fetch_ahead, inlined, kernel, slot


class Lfu(NamedTuple):
    ranks: ranking.Ranking
    since_halving: Slot
    halve_every: int


class SizedLfu(NamedTuple):
    counts: Lfu
    run: fitting.Fitting


@listed_in("full", bound=theory.lfu)
@built_in("lfu", one_pass_from=1, weighs_bytes=True, suits_sample=True)
def lfu(setup: Setup) -> Cache | Curve:
    """The most requested items so far."""
    state = Lfu(ranking.new(setup.library), slot(), setup.parameters.get("halve_every", 0))

    def counters() -> int:
        return int(state.ranks.seen[0])

    if not setup.in_bytes:
        return Curve(_measure, state, counters)
    run = fitting.new(setup)
    return Cache(_serve_bytes, SizedLfu(state, run), counters, lambda: int(run.prefetched[0]))


lfu_change = lfu.forgetting()


@kernel
def _measure(state: Lfu, requests: Requests, distances: Distances) -> None:
    for t, item in enumerate(requests.items):
        fetch_ahead(state.ranks.entries, requests, t)
        distances[t] = ranking.place(state.ranks, item)
        _count(state, item)


@kernel
def _serve_bytes(state: SizedLfu, requests: Requests, hits: Hits) -> None:
    counts, run = state
    for t, item in enumerate(requests.items):
        fetch_ahead(counts.ranks.entries, requests, t)
        fetch_ahead(run.items, requests, t)
        hits[t] = fitting.begin(run, item, requests.sizes[t])
        fitting.follow(run, counts.ranks, item, window.Moves(item, item, 0, 0, _count(counts, item)))


@inlined
def _count(state: Lfu, item: Any) -> Any:
    displaced = ranking.promote(state.ranks, item)
    state.since_halving[0] += 1
    if state.since_halving[0] == state.halve_every:
        state.since_halving[0] = 0
        ranking.halve(state.ranks)
    return displaced
