"""A kinetic tournament: the best, or the worst, of estimates that decay at different speeds.

A contestant's estimate at time t is count / (t - since), and the lower number wins a tie. Two
estimates cross at most once, at a time that can be computed, so a match is replayed only then.

Invariant: node n holds a copy of the winner of nodes 2n and 2n + 1, so that a match reads one cache
line, and no result at or below it can change before it `expires`. The leaves are the seats.
Contestants and seats are numbered from 1; number 0 is nobody.

Only estimates near the champion's need their exact order. So a tournament has a `bar`, and a result may be out of date
while the true winner is beyond it: below it where the best wins, and above it where the worst does.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .machine import Records, inlined, prefetch, zeros

_NODE = np.dtype([("expires", "f8"), ("count", "f8"), ("since", "f8"), ("number", "u4"), ("item", "u4")])
_NEVER = np.inf


class Tournament(NamedTuple):
    nodes: Records
    seeks_best: bool
    bar: NDArray[np.float64]
    """Before it is moved away from the champion, all matches must `expire`."""


def new(seats: int, *, seeks_best: bool) -> Tournament:
    nodes = zeros(2 * (seats + 1), _NODE)
    nodes["expires"] = _NEVER
    return Tournament(nodes, seeks_best, np.array([0.0 if seeks_best else np.inf]))


@inlined
def champion(games: Tournament) -> Any:
    return games.nodes[1]


@inlined
def seated(games: Tournament, seat: Any) -> Any:
    """After changing this, `update` the seat."""
    return _node(games, _leaf(games, seat))


@inlined
def beats(one: Any, other: Any, now: int) -> bool:
    lead = _lead(one, other, now)
    return lead > 0 or (lead == 0 and one["number"] < other["number"])


@inlined
def trade(one: Any, other: Any) -> None:
    one["count"], other["count"] = other["count"], one["count"]
    one["since"], other["since"] = other["since"], one["since"]
    one["number"], other["number"] = other["number"], one["number"]
    one["item"], other["item"] = other["item"], one["item"]


@inlined
def update(games: Tournament, seat: Any, now: int) -> None:
    node, changed = _leaf(games, seat), seated(games, seat)["number"]
    while node > 1:
        node >>= 1
        match = _node(games, node)
        winner, expires = match["number"], match["expires"]
        _play(games, node, now)
        if match["number"] == winner and winner != changed and match["expires"] >= expires:
            break


@inlined
def count(games: Tournament, seat: Any, now: int) -> None:
    """Adds one to a count. Where the worst wins, one that had lost only loses by more."""
    seated(games, seat)["count"] += 1
    if games.seeks_best or _node(games, _leaf(games, seat) >> 1)["number"] == seated(games, seat)["number"]:
        update(games, seat, now)


@inlined
def count_lazily(games: Tournament, seat: Any, now: int) -> bool:
    """The same with no matches. Returns whether the seat needs an `update`, which it never does where the worst wins.

    There, the champion's count may then be out of date. It needs the `update` if it differs from its seat's.
    """
    contestant = seated(games, seat)
    contestant["count"] += 1
    is_over: bool = contestant["count"] >= games.bar[0] * (now - contestant["since"])
    return games.seeks_best and is_over


@inlined
def fetch(games: Tournament, seat: Any, levels: int) -> None:
    """Starts loading a seat and its first matches."""
    for level in range(levels):
        prefetch(games.nodes, _leaf(games, seat) >> level)


@inlined
def advance(games: Tournament, now: int) -> None:
    """Replays the matches that have expired, from the bottom up."""
    node = 1
    while champion(games)["expires"] <= now:
        prefetch(games.nodes, 4 * node)
        prefetch(games.nodes, 4 * node + 2)
        left_is_due = _node(games, 2 * node)["expires"] <= now
        if left_is_due | (_node(games, 2 * node + 1)["expires"] <= now):
            node = 2 * node + 1 - left_is_due
        else:
            _play(games, node, now)
            node >>= 1


@inlined
def halve(games: Tournament, seats: int, now: int) -> None:
    """Halves each count and each age. No estimate changes now, but each will move faster, so every match expires."""
    for seat in range(1, seats + 1):
        contestant = seated(games, seat)
        contestant["count"] /= 2
        contestant["since"] = (contestant["since"] + now) / 2
    expire(games, seats)


@inlined
def expire(games: Tournament, seats: int) -> None:
    for seat in range(1, seats + 1):
        node = _leaf(games, seat) >> 1
        while node and _node(games, node)["expires"] > 0:
            _node(games, node)["expires"] = 0
            node >>= 1


@inlined
def _node(games: Tournament, node: Any) -> Any:
    return games.nodes[np.uint64(node)]


@inlined
def _leaf(games: Tournament, seat: Any) -> Any:
    return len(games.nodes) // 2 + seat


@inlined
def _lead(one: Any, other: Any, now: int) -> float:
    """The difference of two estimates, times both ages."""
    lead: float = one["count"] * (now - other["since"]) - other["count"] * (now - one["since"])
    return lead


@inlined
def _play(games: Tournament, node: int, now: int) -> None:
    """Little here branches on who wins, since no processor can guess that."""
    left, right = _node(games, 2 * node), _node(games, 2 * node + 1)
    expires, right_wins = min(left["expires"], right["expires"]), left["number"] == 0
    if left["number"] and right["number"]:
        lead, closing = _lead(left, right, now), right["count"] - left["count"]
        left_leads = (lead > 0) | ((lead == 0) & (left["number"] < right["number"]))
        right_wins = left_leads != games.seeks_best
        # Half a step early, so that rounding can never make it late.
        crossing = max(now + lead / closing - 0.5, now + 1.0)
        will_cross = (closing != 0) & ((closing > 0) == left_leads)
        loser = _node(games, 2 * node + 1 - right_wins)
        if games.seeks_best:
            will_cross &= loser["count"] >= games.bar[0] * (crossing - 1 - loser["since"])
        else:
            crossing = max(crossing, loser["since"] + loser["count"] / games.bar[0] - 1)
        expires = min(expires, crossing if will_cross else _NEVER)
    games.nodes[np.uint64(node)] = _node(games, 2 * node + right_wins)
    _node(games, node)["expires"] = expires
