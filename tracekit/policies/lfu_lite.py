"""LFU-Lite keeps counters only for items that have reached the top C of WLFU's ranking.

Such an item enters the bank at time t_i and never leaves. Its estimate is its requests after t_i
over t - t_i. The cache is the C best estimates, and the earlier entrant wins a tie.
`lfu-lite-change` halves both each count and each age after every `halve_every` requests.
The paper has no bytes; our extension to them is `structures/sized_bank.py`.

Invariant: every entry of the bank is in one of two tournaments, and after each request the
worst of `cached` beats the best of `waiting`. An entry's seat is positive in the first and negative in the second.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import theory
from .contract import Cache, Hits, Requests, Setup, built_in
from .listing import listed_in
from .structures import sized_bank, tournament, window
from .structures.machine import Slot, fetch_ahead, inlined, kernel, slot, zeros

_SOON = 16


class LfuLite(NamedTuple):
    recent: window.Window
    seat_of: NDArray[np.int64]
    """By item; 0 outside the bank."""
    cached: tournament.Tournament
    waiting: tournament.Tournament
    banked: Slot
    prefetched: Slot
    now: Slot
    capacity: int
    halve_every: int


@listed_in(
    "full", lite_of="lfu", nanoseconds=lambda *_: 150, bound=theory.lfu_lite, expected_counters=theory.lfu_lite_bank
)
@built_in("lfu-lite", prefetches=True, weighs_bytes=True, parameters=(window.WINDOW,))
def lfu_lite(setup: Setup) -> Cache:
    """LFU with counters only for items that a window nominates."""
    if setup.in_bytes:
        return sized_bank.start(setup)
    library = setup.library
    state = LfuLite(
        window.for_setup(setup),
        zeros(library, np.int64),
        tournament.new(setup.most_items, seeks_best=False),
        tournament.new(library - setup.most_items, seeks_best=True),
        slot(),
        slot(),
        slot(),
        setup.most_items,
        setup.parameters.get("halve_every", 0),
    )
    return Cache(_serve, state, lambda: int(state.banked[0]), lambda: int(state.prefetched[0]))


lfu_lite_change = lfu_lite.forgetting()


@kernel
def _serve(state: LfuLite, requests: Requests, hits: Hits) -> None:
    cached, waiting = state.cached, state.waiting
    for t, item in enumerate(requests.items):
        fetch_ahead(state.seat_of, requests, t)
        fetch_ahead(state.recent.ranks.entries, requests, t)
        soon = state.seat_of[requests.items[min(t + _SOON, len(hits) - 1)]]
        tournament.fetch(cached, max(soon, 0))
        tournament.fetch(waiting, max(-soon, 0))
        seat = state.seat_of[item]
        hits[t] = seat > 0
        state.now[0] += 1
        now = state.now[0]
        tournament.advance(cached, now)
        tournament.advance(waiting, now)
        if seat > 0:
            tournament.count(cached, seat, now)
        elif seat < 0:
            tournament.count(waiting, -seat, now)
        for entrant in window.push_for_bank(state.recent, item, state.capacity):
            if entrant != window.NOBODY and state.seat_of[entrant] == 0:
                _enter(state, entrant, now)
        _rebalance(state, item, now)
        if state.halve_every and now % state.halve_every == 0:
            tournament.halve(cached, min(state.banked[0], state.capacity), now)
            tournament.halve(waiting, state.banked[0] - state.capacity, now)


@inlined
def _enter(state: LfuLite, item: Any, now: int) -> None:
    state.banked[0] += 1
    number = state.banked[0]
    seat = number if number <= state.capacity else state.capacity - number
    games = state.cached if seat > 0 else state.waiting
    entry = tournament.seated(games, abs(seat))
    entry["since"], entry["number"], entry["item"] = now, number, item
    state.seat_of[item] = seat
    tournament.update(games, abs(seat), now)


@inlined
def _rebalance(state: LfuLite, requested: Any, now: int) -> None:
    """All prefetches are here: while the cache has room, only the item just requested can enter the bank."""
    rising, falling = tournament.champion(state.waiting), tournament.champion(state.cached)
    while rising["number"] and tournament.beats(rising, falling, now):
        state.prefetched[0] += rising["item"] != requested
        inside, outside = state.seat_of[falling["item"]], state.seat_of[rising["item"]]
        state.seat_of[rising["item"]], state.seat_of[falling["item"]] = inside, outside
        tournament.trade(tournament.seated(state.cached, inside), tournament.seated(state.waiting, -outside))
        tournament.update(state.cached, inside, now)
        tournament.update(state.waiting, -outside, now)
