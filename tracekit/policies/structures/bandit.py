"""The engine of the score-based bandits: cache the top C of a random score per item.

A placement is drawn every `refresh` steps, and serves the next request exactly. With
`refresh=1` that is the whole process. Otherwise each later request of the block draws a fresh
score for its own item, and hits if that beats the C-th best of the other items' scores in the
placement. Wins count at once; the placement gets the block's trials at its end.

A miss tells the learner nothing: `_learn_hit` is the only step that is handed an item.

Prefetches are the entries between two placements. They stand for each step from the first of the two to the second.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.rows import Value
from ..batches import Demand
from ..contract import Cache, Hits, Parameter, Requests, Setup
from ..parameters import Derived
from . import window
from .machine import Slot, inlined, kernel, slot
from .selection import select

_QUICK_DRAWS = 100_000_000
_MOST_DRAWS_PER_REQUEST = 2000
_TIE_BREAK = 2.0**-30


def refresh_parameter(blocks_per_item: int) -> Derived:
    """The default `refresh`, for a policy that needs each item placed in about so many blocks."""

    def rule(capacity: int, demand: Demand, _: Mapping[str, Value]) -> int:
        affordable = math.ceil(demand.library * demand.length / _QUICK_DRAWS)
        accurate = min(demand.length * capacity // (demand.library * blocks_per_item), max(capacity // 2, 20))
        return max(1, min(affordable, max(accurate, demand.library // _MOST_DRAWS_PER_REQUEST)))

    return Derived("refresh", 0, "steps between placements; 1 is exact", minimum=1, rule=rule)


def cost(per_score: float) -> Callable[[int, Mapping[str, Any]], float]:
    """Nanoseconds a request: each placement scores every item."""
    return lambda library, parameters: 100 + per_score * library / int(parameters["refresh"])


def _frequency(rank: int, demand: Demand) -> float:
    return float(demand.frequencies()[rank - 1]) if rank <= demand.library else 0.0


def _told(name: str, meaning: str, rule: Callable[[int, Demand], float]) -> Derived:
    return Derived(name, 0.0, meaning, minimum=0, maximum=1, rule=lambda capacity, demand, _: rule(capacity, demand))


FEEDBACK = Parameter("feedback", "steps", "what counts as a trial: steps or hits", choices=("steps", "hits"))
SIDE_INFORMATION = (
    _told("mu_c", "the C-th largest popularity", _frequency),
    _told("gap", "its lead over the next", lambda c, demand: _frequency(c, demand) - _frequency(c + 1, demand)),
)


class Rule(NamedTuple):
    thompson: bool
    """CB-MPS's score, or else CB-SI's."""
    lite: bool
    capacity: int
    refresh: int
    halve_every: int
    only_hits: bool
    mu_c: float
    threshold: float


class Placement(NamedTuple):
    items: NDArray[np.uint32]
    holds: NDArray[np.bool_]
    bars: NDArray[np.float64]
    """The score to beat for an item outside, and for one inside; then the floor of the next shortlist."""
    scores: NDArray[np.float64]
    shortlist: NDArray[np.uint32]
    shortlist_scores: NDArray[np.float64]


class Loads(NamedTuple):
    """The origin's account, which the learner never reads."""

    requested: Slot
    latest: Slot
    """The prefetches of the last placement."""
    total: Slot


class Bandit(NamedTuple):
    rule: Rule
    wins: NDArray[np.float64]
    trials: NDArray[np.float64]
    banked: NDArray[np.bool_]
    recent_hits: window.Window
    placed: Placement
    owed: Slot
    """Trials that the placement has earned and not yet been given."""
    steps: Slot
    loads: Loads
    rng: np.random.Generator


def start(setup: Setup, *, thompson: bool = False, lite: bool = False) -> Cache:
    given, library = setup.parameters, setup.library
    mu_c = given.get("mu_c", 0.0)
    halve_every, on_hits = given.get("halve_every", 0), given["feedback"] == "hits"
    threshold = mu_c - given.get("gap", 0.0) / 2
    rule = Rule(thompson, lite, setup.most_items, given["refresh"], halve_every, on_hits, mu_c, threshold)
    # Until the first draw this is a placeholder; it is the lasting placement only if it is everything.
    holds = np.full(library, rule.capacity == library)
    placed = Placement(
        np.arange(rule.capacity, dtype=np.uint32),
        holds,
        np.full(3, -np.inf),
        np.zeros(library),
        np.zeros(library + 1, np.uint32),
        np.zeros(library),
    )
    recent_hits = window.for_setup(setup) if lite else window.new(0, 0)
    banked = np.full(library, not lite)
    loads = Loads(slot(), slot(), slot(rule.capacity))
    counts = np.zeros(library), np.zeros(library)
    state = Bandit(rule, *counts, banked, recent_hits, placed, slot(), slot(), loads, setup.rng)

    def prefetches() -> int:
        return int(loads.total[0] + loads.latest[0] * ((state.steps[0] - 1) % rule.refresh))

    return Cache(_serve, state, lambda: int(np.count_nonzero(banked)), prefetches)


@kernel
def _serve(state: Bandit, requests: Requests, hits: Hits) -> None:
    rule, placed = state.rule, state.placed
    for t in range(len(requests.items)):
        item = requests.items[t]
        if rule.capacity == len(state.wins):
            hit = True
        elif state.steps[0] % rule.refresh == 0:
            _settle(state)
            state.loads.latest[0] = _place(state) * (state.steps[0] > 0)
            state.loads.total[0] += state.loads.latest[0] * rule.refresh
            hit = placed.holds[item]
        else:
            hit = _score(state, item) > placed.bars[np.int64(placed.holds[item])]
        hits[t], state.loads.requested[0] = hit, item
        state.owed[0] += hit or not rule.only_hits
        if hit:
            _learn_hit(state, item)
        state.steps[0] += 1
        if rule.halve_every and state.steps[0] % rule.halve_every == 0:
            _settle(state)
            for each in range(len(state.wins)):
                state.wins[each] /= 2
                state.trials[each] /= 2


@inlined
def _learn_hit(state: Bandit, item: Any) -> None:
    state.wins[item] += state.banked[item]
    if state.rule.lite:
        for entrant in window.push_for_bank(state.recent_hits, item, state.rule.capacity):
            if entrant != window.NOBODY and not state.banked[entrant]:
                state.banked[entrant] = True
                # It has no share in the trials that the placement earned before it entered.
                state.trials[entrant] = -state.owed[0] * state.placed.holds[entrant]


@inlined
def _settle(state: Bandit) -> None:
    for item in state.placed.items:
        state.trials[item] += state.owed[0] * state.banked[item]
    state.owed[0] = 0


@inlined
def _score(state: Bandit, item: Any) -> float:
    wins = state.wins[item]
    trials = max(state.trials[item], wins)
    if state.rule.thompson:
        return _thompson_score(state.rng, wins, trials - wins)
    estimate = wins / trials if trials > 0 else state.banked[item] / len(state.wins)
    return _side_information_score(state.rng, estimate, state.rule)


@inlined
def _thompson_score(rng: np.random.Generator, wins: float, losses: float) -> float:
    """-log(1 - X) for X from Beta(1 + wins, 1 + losses): the same order, and one cheap draw with no win."""
    if wins == 0:
        return rng.standard_exponential() / (1 + losses)
    return math.log1p(rng.standard_gamma(1 + wins) / rng.standard_gamma(1 + losses))


@inlined
def _side_information_score(rng: np.random.Generator, estimate: float, rule: Rule) -> float:
    """Positive inside A. Outside it, exponential clocks sample without replacement by weight."""
    if estimate >= rule.threshold:
        return estimate + (estimate + 1e-200) * _TIE_BREAK * rng.random()
    shortfall = rule.mu_c - estimate
    return -rng.standard_exponential() * (shortfall * shortfall + 1e-200)


@inlined
def _place(state: Bandit) -> int:
    """Returns how many items it prefetched."""
    placed, capacity = state.placed, state.rule.capacity
    for item in range(len(placed.scores)):
        placed.scores[item] = _score(state, item)
    # The top changes little from draw to draw, so only scores near the last one need sorting out.
    listed = _shortlist(placed, placed.bars[2])
    if listed <= capacity:
        listed = _shortlist(placed, -np.inf)
    margin = capacity + 8 + int(4 * math.sqrt(capacity))
    if listed > margin:
        placed.bars[2] = select(placed.shortlist_scores, listed, margin)
    best_outside = select(placed.shortlist_scores, min(listed, margin), capacity)
    worst_inside, ties = np.inf, 0
    for rank in range(capacity):
        worst_inside = min(worst_inside, placed.shortlist_scores[rank])
        ties += placed.shortlist_scores[rank] == best_outside
    placed.bars[0], placed.bars[1] = worst_inside, best_outside
    filled = entries = 0
    for entry in range(listed):
        candidate = placed.shortlist[entry]
        tied = placed.scores[candidate] == best_outside and ties > 0
        if tied or placed.scores[candidate] > best_outside:
            ties -= tied
            entries += (not placed.holds[candidate]) & (candidate != state.loads.requested[0])
            placed.shortlist[filled] = candidate
            filled += 1
    for item in placed.items:
        placed.holds[item] = False
    for rank in range(capacity):
        placed.items[rank] = placed.shortlist[rank]
        placed.holds[placed.items[rank]] = True
    return entries


@inlined
def _shortlist(placed: Placement, floor: float) -> int:
    listed = 0
    for item in range(len(placed.scores)):
        placed.shortlist[listed] = item
        listed += placed.scores[item] >= floor
    for entry in range(listed):
        placed.shortlist_scores[entry] = placed.scores[placed.shortlist[entry]]
    return listed
