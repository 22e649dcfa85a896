"""LFU-Lite keeps counters only for items that have reached the top C of WLFU's ranking.

Such an item enters the bank at time t_i and never leaves. Its estimate is its requests after t_i
over t - t_i. The cache is the C best estimates, and the earlier entrant wins a tie.
`lfu-lite-change` halves both each count and each age after every `halve_every` requests.

Invariant: every entry of the bank is in one of two tournaments, and after each request the
worst of `cached` beats the best of `waiting`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import theory
from .contract import Cache, Hits, Requests, Setup, built_in
from .structures import tournament, window
from .structures.machine import Records, Slot, fetch_ahead, inlined, kernel, prefetch, slot, zeros

_SOON = 8


class LfuLite(NamedTuple):
    recent: window.Window
    entry_of: NDArray[np.uint32]
    """By item: its number in the bank, from 1 in order of entry, or 0."""
    estimates: Records
    cached: tournament.Tournament
    waiting: tournament.Tournament
    banked: Slot
    now: Slot
    capacity: int
    halve_every: int


@built_in(
    "lfu-lite",
    groups=("full",),
    parameters=(window.WINDOW,),
    lite_of="lfu",
    nanoseconds=lambda *_: 150,
    bound=theory.lfu_lite,
    expected_counters=theory.lfu_lite_bank,
)
def lfu_lite(setup: Setup) -> Cache:
    """LFU with counters only for items that a window nominates."""
    library = setup.library
    state = LfuLite(
        window.for_setup(setup),
        zeros(library, np.uint32),
        zeros(library + 1, tournament.ESTIMATE),
        tournament.new(library, seeks_best=False),
        tournament.new(library, seeks_best=True),
        slot(),
        slot(),
        setup.most_items,
        setup.parameters.get("halve_every", 0),
    )
    return Cache(_serve, state, lambda: int(state.banked[0]))


lfu_lite_change = lfu_lite.forgetting()


@kernel
def _serve(state: LfuLite, requests: Requests, hits: Hits) -> None:
    for t, item in enumerate(requests.items):
        fetch_ahead(state.entry_of, requests, t)
        fetch_ahead(state.recent.ranks.entries, requests, t)
        soon = state.entry_of[requests.items[min(t + _SOON, len(hits) - 1)]]
        prefetch(state.estimates, soon)
        tournament.fetch(state.cached, soon)
        tournament.fetch(state.waiting, soon)
        entry = state.entry_of[item]
        hit = tournament.holds(state.cached, entry)
        hits[t] = hit
        state.now[0] += 1
        now = state.now[0]
        tournament.advance(state.cached, state.estimates, now)
        tournament.advance(state.waiting, state.estimates, now)
        if entry:
            state.estimates[entry]["count"] += 1
            if hit:
                tournament.improve(state.cached, state.estimates, entry, now)
            else:
                tournament.improve(state.waiting, state.estimates, entry, now)
        for entrant in window.push_for_bank(state.recent, item, state.capacity):
            if entrant != window.NOBODY and state.entry_of[entrant] == 0:
                _enter(state, entrant, now)
        _rebalance(state, now)
        if state.halve_every and now % state.halve_every == 0:
            _halve(state, now)


@inlined
def _enter(state: LfuLite, item: Any, now: int) -> None:
    state.banked[0] += 1
    entry = np.uint32(state.banked[0])
    state.entry_of[item] = entry
    state.estimates[entry]["since"] = now
    tournament.update(state.cached if entry <= state.capacity else state.waiting, state.estimates, entry, True, now)


@inlined
def _rebalance(state: LfuLite, now: int) -> None:
    while True:
        rising, falling = tournament.champion(state.waiting), tournament.champion(state.cached)
        if rising == 0 or not tournament.beats(state.estimates, rising, falling, now):
            return
        for entry in (rising, falling):
            tournament.update(state.cached, state.estimates, entry, entry == rising, now)
            tournament.update(state.waiting, state.estimates, entry, entry == falling, now)


@inlined
def _halve(state: LfuLite, now: int) -> None:
    """No estimate changes now, but each will move faster, so every crossing time is stale."""
    for entry in range(1, state.banked[0] + 1):
        estimate = state.estimates[entry]
        estimate["count"] /= 2
        estimate["since"] = (estimate["since"] + now) / 2
    tournament.expire_all(state.cached, state.banked[0])
    tournament.expire_all(state.waiting, state.banked[0])
