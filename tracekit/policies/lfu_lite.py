"""LFU-Lite keeps counters only for items that have reached the top C of WLFU's ranking.

Such an item enters the bank at time t_i and never leaves. Its estimate is its requests after t_i
over t - t_i. The cache is the C best estimates, and the earlier entrant wins a tie.
`lfu-lite-change` halves both each count and each age after every `halve_every` requests.
The paper has no bytes; our extension to them is `structures/sized_bank.py`.

Invariant: every entry of the bank is in one of two tournaments, and after each request the
worst of `cached` beats the best of `waiting`. An entry's seat is positive in the first and negative in the second.
The worst of `cached` is also between the bars of the two, so both champions are exact where it matters.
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
_BAND, _SAFE = 1.1, 1 + 1e-6


class LfuLite(NamedTuple):
    recent: window.Window
    seat_of: NDArray[np.int64]
    """By item; 0 outside the bank."""
    cached: tournament.Tournament
    waiting: tournament.Tournament
    banked: Slot
    prefetched: Slot
    now: Slot
    narrows_at: Slot
    """When the bars are next brought near the worst of `cached`."""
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
        tournament.fetch(cached, max(soon, 0), 1)
        tournament.fetch(waiting, max(-soon, 0), 4)
        seat = state.seat_of[item]
        hits[t] = seat > 0
        state.now[0] += 1
        now = state.now[0]
        tournament.advance(cached, now)
        tournament.advance(waiting, now)
        risen = 0
        if seat > 0:
            tournament.count_lazily(cached, seat, now)
        elif seat < 0 and tournament.count_lazily(waiting, -seat, now):
            risen = -seat
        for entrant in window.push_for_bank(state.recent, item, state.capacity):
            if entrant != window.NOBODY and state.seat_of[entrant] == 0:
                _enter(state, entrant, now)
        _rebalance(state, item, risen, now)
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
def _rebalance(state: LfuLite, requested: Any, risen: int, now: int) -> None:
    """All prefetches are here: while the cache has room, only the item just requested can enter the bank.

    The seat in `waiting` that has `risen`, if any, is tried first and updated afterwards, since it often changes hands.
    """
    cached, waiting, falling = state.cached, state.waiting, tournament.champion(state.cached)
    while tournament.champion(waiting)["number"]:
        inside = state.seat_of[falling["item"]]
        if tournament.seated(cached, inside)["count"] != falling["count"]:
            tournament.update(cached, inside, now)
        elif not _is_between_bars(state, falling, now):
            _lift_bars(state, now)
        else:
            rising = tournament.seated(waiting, risen) if risen else tournament.champion(waiting)
            enters = tournament.beats(rising, falling, now)
            if not enters and not risen:
                break
            outside, risen = state.seat_of[rising["item"]], 0
            if enters:
                state.prefetched[0] += rising["item"] != requested
                state.seat_of[rising["item"]], state.seat_of[falling["item"]] = inside, outside
                tournament.trade(tournament.seated(cached, inside), tournament.seated(waiting, -outside))
                tournament.update(cached, inside, now)
            tournament.update(waiting, -outside, now)


@inlined
def _is_between_bars(state: LfuLite, worst: Any, now: int) -> bool:
    """Sets them near it, if that is due."""
    low, high, age = state.waiting.bar, state.cached.bar, now - worst["since"]
    if high[0] < np.inf:
        return bool(low[0] * age * _SAFE < worst["count"] < high[0] * age / _SAFE)
    if now >= state.narrows_at[0] and worst["count"] > 0:
        low[0], high[0] = worst["count"] / age / _BAND, worst["count"] / age * _BAND
    return True


@inlined
def _lift_bars(state: LfuLite, now: int) -> None:
    """This costs a match for each entry, so they stay away for as many requests."""
    state.waiting.bar[0], state.cached.bar[0], state.narrows_at[0] = 0, np.inf, now + state.banked[0]
    for games, seats in ((state.cached, state.capacity), (state.waiting, state.banked[0] - state.capacity)):
        tournament.expire(games, seats)
        tournament.advance(games, now)
