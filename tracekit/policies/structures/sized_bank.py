"""LFU-Lite in bytes. Both the window's top and the cache are the longest run of first places that fits.

Invariant: every entry of the bank is in one of two tournaments, whose seats may be empty. After each request the worst
of `cached` beats the best of `waiting`, which would not fit. Seats are positive in the first, negative in the second.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contract import Cache, Hits, Requests, Setup
from . import fitting, ranking, tournament, window
from .machine import Slot, fetch_ahead, inlined, kernel, slot, zeros


class Side(NamedTuple):
    games: tournament.Tournament
    vacant: NDArray[np.uint32]
    vacancies: Slot
    seats: Slot
    """How many were ever used."""


class SizedBank(NamedTuple):
    recent: window.Window
    top: fitting.Fitting
    seat_of: NDArray[np.int64]
    """By item; 0 outside the bank."""
    left_at: NDArray[np.int64]
    """By item: when it last left the cache."""
    cached: Side
    waiting: Side
    nominees: NDArray[np.uint32]
    banked: Slot
    load: Slot
    prefetched: Slot
    halve_every: int


def start(setup: Setup) -> Cache:
    library = setup.library
    cached = Side(tournament.new(library, seeks_best=False), zeros(library, np.uint32), slot(), slot())
    waiting = Side(tournament.new(library, seeks_best=True), zeros(library, np.uint32), slot(), slot())
    state = SizedBank(
        window.for_setup(setup),
        fitting.new(setup),
        zeros(library, np.int64),
        zeros(library, np.int64),
        cached,
        waiting,
        zeros(library + 4, np.uint32),
        banked=slot(),
        load=slot(),
        prefetched=slot(),
        halve_every=setup.parameters.get("halve_every", 0),
    )
    return Cache(_serve, state, lambda: int(state.banked[0]), lambda: int(state.prefetched[0]))


@kernel
def _serve(state: SizedBank, requests: Requests, hits: Hits) -> None:
    cached, waiting = state.cached, state.waiting
    for t, item in enumerate(requests.items):
        fetch_ahead(state.seat_of, requests, t)
        fetch_ahead(state.recent.ranks.entries, requests, t)
        fetch_ahead(state.top.items, requests, t)
        fitting.begin(state.top, item, requests.sizes[t])
        seat, now = state.seat_of[item], state.top.step[0]
        hits[t] = seat > 0
        tournament.advance(cached.games, now)
        tournament.advance(waiting.games, now)
        if seat:
            tournament.count(cached.games if seat > 0 else waiting.games, abs(seat), now)
        for number in range(_nominate(state, item)):
            if state.seat_of[state.nominees[number]] == 0:
                state.banked[0] += 1
                _seat(state, False, state.nominees[number], state.banked[0], 0.0, float(now), now)
        _rebalance(state, item, now)
        if state.halve_every and now % state.halve_every == 0:
            tournament.halve(cached.games, cached.seats[0], now)
            tournament.halve(waiting.games, waiting.seats[0], now)


@inlined
def _nominate(state: SizedBank, item: Any) -> int:
    """Lists, best place first, the only items that can have reached the top. Returns how many."""
    ranks, end, count = state.recent.ranks, state.top.end[0], 0
    moves = window.push(state.recent, item)
    fitting.follow(state.top, ranks, item, moves)
    for moved in (item, moves.risen):
        count = _list(state, moved, count)
    for place in range(end, state.top.end[0]):
        count = _list(state, ranks.order[place], count)
    return count


@inlined
def _list(state: SizedBank, item: Any, count: int) -> int:
    ranks, spot = state.recent.ranks, count
    if state.seat_of[item] or not fitting.holds(state.top, item) or not ranking.is_counted(ranks, item):
        return count
    while spot and ranking.place(ranks, state.nominees[spot - 1]) > ranking.place(ranks, item):
        state.nominees[spot] = state.nominees[spot - 1]
        spot -= 1
    state.nominees[spot] = item
    return count + 1


@inlined
def _rebalance(state: SizedBank, requested: Any, now: int) -> None:
    rising, falling = tournament.champion(state.waiting.games), tournament.champion(state.cached.games)
    while rising["number"]:
        fits = state.load[0] + state.top.items[rising["item"]]["size"] <= state.top.capacity
        if not fits and not tournament.beats(rising, falling, now):
            return
        mover = rising if fits else falling
        item, side = mover["item"], state.waiting if fits else state.cached
        seat, size = abs(state.seat_of[item]), state.top.items[item]["size"]
        _seat(state, fits, item, mover["number"], mover["count"], mover["since"], now)
        tournament.seated(side.games, seat)["number"] = 0
        tournament.update(side.games, seat, now)
        side.vacant[side.vacancies[0]] = seat
        side.vacancies[0] += 1
        state.load[0] += size if fits else -size
        state.prefetched[0] += fits and item != requested and state.left_at[item] != now
        state.left_at[item] = 0 if fits else now


@inlined
def _seat(state: SizedBank, is_cached: bool, item: Any, number: Any, count: float, since: float, now: int) -> None:
    side = state.cached if is_cached else state.waiting
    if side.vacancies[0]:
        side.vacancies[0] -= 1
        seat = np.int64(side.vacant[side.vacancies[0]])
    else:
        side.seats[0] += 1
        seat = side.seats[0]
    entry = tournament.seated(side.games, seat)
    entry["item"], entry["number"], entry["count"], entry["since"] = item, number, count, since
    state.seat_of[item] = seat if is_cached else -seat
    tournament.update(side.games, seat, now)
