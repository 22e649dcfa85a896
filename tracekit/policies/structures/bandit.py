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
from ...jit import draws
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
    shortlist: NDArray[np.uint32]
    scores: NDArray[np.float64]
    """Those of the shortlist."""
    reordered: NDArray[np.float64]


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
    standings: NDArray[np.float64]
    """All that an item's score needs of the two, kept up to date by `_restate`. It is NaN until the first request."""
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
    assert isinstance(setup.rng.bit_generator, np.random.SFC64)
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
        np.zeros(library + 1, np.uint32),
        np.zeros(library + 1),
        np.zeros(library),
    )
    recent_hits = window.for_setup(setup) if lite else window.new(0, 0)
    banked = np.full(library, not lite)
    loads = Loads(slot(), slot(), slot(rule.capacity))
    counts = np.zeros(library), np.zeros(library), np.full(library, np.nan)
    state = Bandit(rule, *counts, banked, recent_hits, placed, slot(), slot(), loads, setup.rng)

    def prefetches() -> int:
        return int(loads.total[0] + loads.latest[0] * ((state.steps[0] - 1) % rule.refresh))

    return Cache(_serve, state, lambda: int(np.count_nonzero(banked)), prefetches)


@kernel
def _serve(state: Bandit, requests: Requests, hits: Hits) -> None:
    rule, placed, library = state.rule, state.placed, len(state.wins)
    for t in range(len(requests.items)):
        item, step = requests.items[t], state.steps[0]
        is_halving = step > 0 and rule.halve_every > 0 and step % rule.halve_every == 0
        is_placing = step % rule.refresh == 0
        is_new = math.isnan(state.standings[0])
        if is_halving or is_placing:
            _settle(state)
        if is_halving or is_new:
            for each in range(library):
                state.wins[each] /= 2
                state.trials[each] /= 2
                _restate(state, np.uint32(each))
        hit = rule.capacity == library
        if not hit:
            # Between placements, only the item that is asked for gets a score.
            listed, floor = 0, placed.bars[2] if is_placing else -np.inf
            while listed <= rule.capacity * is_placing:
                listed = _shortlist(state, 0 if is_placing else item, library if is_placing else item + 1, floor)
                floor = -np.inf
            if is_placing:
                state.loads.latest[0] = _place(state, listed) * (step > 0)
                state.loads.total[0] += state.loads.latest[0] * rule.refresh
            hit = placed.holds[item] if is_placing else placed.scores[0] > placed.bars[np.int64(placed.holds[item])]
        hits[t], state.loads.requested[0] = hit, item
        state.owed[0] += hit or not rule.only_hits
        if hit:
            _learn_hit(state, item)
        state.steps[0] += 1


@inlined
def _learn_hit(state: Bandit, item: Any) -> None:
    state.wins[item] += state.banked[item]
    _restate(state, item)
    if state.rule.lite:
        for entrant in window.push_for_bank(state.recent_hits, item, state.rule.capacity):
            if entrant != window.NOBODY and not state.banked[entrant]:
                state.banked[entrant] = True
                # It has no share in the trials that the placement earned before it entered.
                state.trials[entrant] = -state.owed[0] * state.placed.holds[entrant]
                _restate(state, np.uint32(entrant))


@inlined
def _settle(state: Bandit) -> None:
    for item in state.placed.items:
        state.trials[item] += state.owed[0] * state.banked[item]
        _restate(state, item)
    state.owed[0] = 0


@inlined
def _restate(state: Bandit, item: Any) -> None:
    """Below 0 for an item whose score is one exponential draw.

    For CB-MPS it is 1 + losses, negative with no win. For CB-SI it is the estimate inside A, and outside it the
    negative of the squared shortfall, so that exponential clocks sample without replacement by weight.
    """
    wins, rule = state.wins[item], state.rule
    trials = max(state.trials[item], wins)
    if rule.thompson:
        state.standings[item] = (1 + (trials - wins)) * (1 if wins else -1)
    else:
        estimate = wins / trials if trials > 0 else state.banked[item] / len(state.wins)
        shortfall = rule.mu_c - estimate
        state.standings[item] = estimate if estimate >= rule.threshold else -(shortfall * shortfall + 1e-200)


@inlined
def _shortlist(state: Bandit, first: Any, end: Any, floor: float) -> int:
    """Scores some items, and lists those that reach the floor. If too few do, it leaves the generator as it was.

    CB-MPS's score is -log(1 - X) for X from Beta(1 + wins, 1 + losses): the same order, and one draw with no win.
    """
    placed, rng, thompson = state.placed, state.rng, state.rule.thompson
    words = before = draws.taken(rng)
    listed, least_odds = np.uint64(0), math.expm1(floor) * (1 - 1e-9) if floor > 0 else 0.0
    for item in range(np.uint64(first), np.uint64(end)):
        standing = state.standings[item]
        if standing < 0:
            score, words = draws.exponential(rng, words)
            score = score / -standing if thompson else score * standing
        elif thompson:
            won, words = draws.gamma(rng, words, 1 + state.wins[item])
            lost, words = draws.gamma(rng, words, standing)
            score = math.log1p(won / lost) if won / lost >= least_odds else -np.inf
        else:
            luck, words = draws.uniform(words)
            score = standing + (standing + 1e-200) * _TIE_BREAK * luck
        placed.shortlist[listed], placed.scores[listed] = item, score
        listed += np.uint64(score >= floor)
    draws.given_back(rng, words if listed > state.rule.capacity or floor == -np.inf else before)
    return int(np.int64(listed))


@inlined
def _place(state: Bandit, listed: int) -> int:
    """Holds the best of the shortlist. Returns how many items it prefetched."""
    placed, capacity = state.placed, state.rule.capacity
    for entry in range(listed):
        placed.reordered[entry] = placed.scores[entry]
    # The top changes little from draw to draw, so only scores near the last one need listing.
    # Over a block of steps it moves further.
    margin = capacity + 8 + int(4 * math.sqrt(capacity)) + (capacity // 2 if state.rule.refresh > 1 else 0)
    if listed > margin:
        placed.bars[2] = select(placed.reordered, listed, margin)
    best_outside = select(placed.reordered, min(listed, margin), capacity)
    worst_inside, ties = np.inf, 0
    for rank in range(capacity):
        worst_inside = min(worst_inside, placed.reordered[rank])
        ties += placed.reordered[rank] == best_outside
    placed.bars[0], placed.bars[1] = worst_inside, best_outside
    filled = entries = 0
    for entry in range(listed):
        candidate = placed.shortlist[entry]
        tied = (placed.scores[entry] == best_outside) & (ties > 0)
        enters = tied | (placed.scores[entry] > best_outside)
        entries += enters & (not placed.holds[candidate]) & (candidate != state.loads.requested[0])
        placed.shortlist[np.uint64(filled)] = candidate
        ties, filled = ties - tied, filled + enters
    for item in placed.items:
        placed.holds[item] = False
    for rank in range(capacity):
        placed.items[rank] = placed.shortlist[rank]
        placed.holds[placed.items[rank]] = True
    return entries
