"""A kinetic tournament: the best, or the worst, of estimates that decay at different speeds.

A contestant's estimate at time t is count / (t - since), and the lower number wins a tie. Two
estimates cross at most once, at a time that can be computed, so a match is replayed only then.

Invariant: node n holds the winner of nodes 2n and 2n + 1, and no result at or below it can
change before `expires[n]`. Contestants are numbered from 1; 0 is an empty place.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .machine import Records, inlined, zeros

ESTIMATE = np.dtype([("count", "f8"), ("since", "f8")])
_NEVER = np.inf


class Tournament(NamedTuple):
    winner: NDArray[np.uint32]
    expires: NDArray[np.float64]
    seeks_best: bool


def new(contestants: int, *, seeks_best: bool) -> Tournament:
    nodes = 2 * (contestants + 1)
    return Tournament(zeros(nodes, np.uint32), np.full(nodes, _NEVER), seeks_best)


@inlined
def champion(games: Tournament) -> Any:
    return games.winner[1]


@inlined
def holds(games: Tournament, contestant: Any) -> bool:
    held: bool = games.winner[_leaf(games, contestant)] != 0
    return held


@inlined
def beats(estimates: Records, one: Any, other: Any, now: int) -> bool:
    lead = _lead(estimates, one, other, now)
    return lead > 0 or (lead == 0 and one < other)


@inlined
def update(games: Tournament, estimates: Records, contestant: Any, present: bool, now: int) -> None:
    """Enters or withdraws a contestant, or takes note that its count has changed."""
    node = _leaf(games, contestant)
    games.winner[node] = contestant if present else 0
    while node > 1:
        node >>= 1
        winner, expires = games.winner[node], games.expires[node]
        _play(games, estimates, node, now)
        if games.winner[node] == winner and winner != contestant and games.expires[node] >= expires:
            break


@inlined
def advance(games: Tournament, estimates: Records, now: int) -> None:
    """Replays the matches that have expired, from the bottom up."""
    node = 1
    while games.expires[1] <= now:
        if games.expires[2 * node] <= now:
            node = 2 * node
        elif games.expires[2 * node + 1] <= now:
            node = 2 * node + 1
        else:
            _play(games, estimates, node, now)
            node >>= 1


@inlined
def expire_all(games: Tournament, contestants: int) -> None:
    for contestant in range(1, contestants + 1):
        node = _leaf(games, contestant) >> 1
        while node and games.expires[node] > 0:
            games.expires[node] = 0
            node >>= 1


@inlined
def _leaf(games: Tournament, contestant: Any) -> Any:
    return len(games.winner) // 2 + contestant


@inlined
def _lead(estimates: Records, one: Any, other: Any, now: int) -> float:
    """The difference of two estimates, times both ages."""
    a, b = estimates[one], estimates[other]
    lead: float = a["count"] * (now - b["since"]) - b["count"] * (now - a["since"])
    return lead


@inlined
def _play(games: Tournament, estimates: Records, node: int, now: int) -> None:
    better, worse = games.winner[2 * node], games.winner[2 * node + 1]
    expires = min(games.expires[2 * node], games.expires[2 * node + 1])
    if better == 0 or worse == 0:
        games.winner[node] = better | worse
    else:
        if not beats(estimates, better, worse, now):
            better, worse = worse, better
        games.winner[node] = better if games.seeks_best else worse
        closing = estimates[worse]["count"] - estimates[better]["count"]
        if closing > 0:
            # Half a step early, so that rounding can never make it late.
            crossing = now + _lead(estimates, better, worse, now) / closing - 0.5
            expires = min(expires, max(crossing, now + 1))
    games.expires[node] = expires
