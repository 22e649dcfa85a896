"""A kinetic tournament: the best, or the worst, of estimates that decay at different speeds.

A contestant's estimate at time t is count / (t - since), and the lower number wins a tie. Two
estimates cross at most once, at a time that can be computed, so a match is replayed only then.

Invariant: node n holds the winner of nodes 2n and 2n + 1, and no result at or below it can
change before its `expires`. Contestants are numbered from 1; 0 is an empty place.
"""

from typing import Any, NamedTuple

import numpy as np

from .machine import Records, inlined, prefetch, zeros

ESTIMATE = np.dtype([("count", "f8"), ("since", "f8")])
_NODE = np.dtype([("expires", "f8"), ("winner", "u4")], align=True)
_NEVER = np.inf


class Tournament(NamedTuple):
    nodes: Records
    seeks_best: bool


def new(contestants: int, *, seeks_best: bool) -> Tournament:
    nodes = zeros(2 * (contestants + 1), _NODE)
    nodes["expires"] = _NEVER
    return Tournament(nodes, seeks_best)


@inlined
def champion(games: Tournament) -> Any:
    return _node(games, 1)["winner"]


@inlined
def holds(games: Tournament, contestant: Any) -> bool:
    held: bool = _node(games, _leaf(games, contestant))["winner"] != 0
    return held


@inlined
def beats(estimates: Records, one: Any, other: Any, now: int) -> bool:
    lead = _lead(estimates, one, other, now)
    return lead > 0 or (lead == 0 and one < other)


@inlined
def update(games: Tournament, estimates: Records, contestant: Any, present: bool, now: int) -> None:
    """Enters or withdraws a contestant, or takes note that its count has changed."""
    node = _leaf(games, contestant)
    _node(games, node)["winner"] = contestant if present else 0
    while node > 1:
        node >>= 1
        winner, expires = _node(games, node)["winner"], _node(games, node)["expires"]
        _play(games, estimates, node, now)
        if _node(games, node)["winner"] == winner and winner != contestant and _node(games, node)["expires"] >= expires:
            break


@inlined
def improve(games: Tournament, estimates: Records, contestant: Any, now: int) -> None:
    """Takes note that a count has risen. Where the worst wins, one that had lost only loses by more."""
    if games.seeks_best or _node(games, _leaf(games, contestant) >> 1)["winner"] == contestant:
        update(games, estimates, contestant, True, now)


@inlined
def fetch(games: Tournament, contestant: Any) -> None:
    """Starts loading a contestant's first matches."""
    for level in range(3):
        prefetch(games.nodes, _leaf(games, contestant) >> level)


@inlined
def advance(games: Tournament, estimates: Records, now: int) -> None:
    """Replays the matches that have expired, from the bottom up."""
    node = 1
    while _node(games, 1)["expires"] <= now:
        if _node(games, 2 * node)["expires"] <= now:
            node = 2 * node
        elif _node(games, 2 * node + 1)["expires"] <= now:
            node = 2 * node + 1
        else:
            _play(games, estimates, node, now)
            node >>= 1


@inlined
def expire_all(games: Tournament, contestants: int) -> None:
    for contestant in range(1, contestants + 1):
        node = _leaf(games, contestant) >> 1
        while node and _node(games, node)["expires"] > 0:
            _node(games, node)["expires"] = 0
            node >>= 1


@inlined
def _node(games: Tournament, node: Any) -> Any:
    return games.nodes[np.uint64(node)]


@inlined
def _leaf(games: Tournament, contestant: Any) -> Any:
    return len(games.nodes) // 2 + contestant


@inlined
def _lead(estimates: Records, one: Any, other: Any, now: int) -> float:
    """The difference of two estimates, times both ages."""
    a, b = estimates[one], estimates[other]
    lead: float = a["count"] * (now - b["since"]) - b["count"] * (now - a["since"])
    return lead


@inlined
def _play(games: Tournament, estimates: Records, node: int, now: int) -> None:
    better, worse = _node(games, 2 * node)["winner"], _node(games, 2 * node + 1)["winner"]
    expires = min(_node(games, 2 * node)["expires"], _node(games, 2 * node + 1)["expires"])
    if better == 0 or worse == 0:
        _node(games, node)["winner"] = better | worse
    else:
        if not beats(estimates, better, worse, now):
            better, worse = worse, better
        _node(games, node)["winner"] = better if games.seeks_best else worse
        closing = estimates[worse]["count"] - estimates[better]["count"]
        if closing > 0:
            # Half a step early, so that rounding can never make it late.
            crossing = now + _lead(estimates, better, worse, now) / closing - 0.5
            expires = min(expires, max(crossing, now + 1))
    _node(games, node)["expires"] = expires
