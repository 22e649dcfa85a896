"""CB-FPS is Thompson sampling from the full posterior.

That is a flat Dirichlet prior, times μ_x for each hit on x, times 1 - μ(cache) for each miss. The
paper expands it into a mixture that grows exponentially. Here a turn of a Gibbs sampler imputes
each missed item given μ, then draws μ given all items. It takes `sweeps` turns per request at
first. A turn revisits every miss, so as those pile up the same work buys fewer turns, and in
the end less than one a request: hence the limits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .batches import Demand
from .contract import Cache, Hits, Parameter, Requests, Setup, built_in
from .listing import listed_in
from .structures.machine import Slot, inlined, kernel, slot
from .structures.selection import select

MOST_ITEMS = 200
MOST_REQUESTS = 20_000
_WORK_PER_SWEEP = 10_000
_WORK_PER_MISS = 8
_SWEEPS = Parameter("sweeps", 10, "Gibbs turns per request, while misses are few", minimum=1, maximum=1000)


class Posterior(NamedTuple):
    hits: NDArray[np.float64]
    """By item."""
    caches: NDArray[np.bool_]
    """A row for each distinct cache under which a miss was seen, and one to spare."""
    misses: NDArray[np.int64]
    """By row of `caches`."""
    distinct: Slot
    missed: Slot
    credit: Slot
    """Work allowed and not yet spent."""
    popularity: NDArray[np.float64]
    """The current draw of μ."""
    counts: NDArray[np.float64]
    scratch: NDArray[np.float64]
    held: NDArray[np.bool_]
    """What needs no prefetch: the last cache, and the last item requested. The learner never reads it."""
    prefetched: Slot
    capacity: int
    sweeps: int
    rng: np.random.Generator


def _limit(demand: Demand) -> str | None:
    if demand.library > MOST_ITEMS or demand.length > MOST_REQUESTS:
        return f"is limited to {MOST_ITEMS} items and {MOST_REQUESTS:,} requests"
    return None


@listed_in("partial", nanoseconds=lambda _, parameters: parameters["sweeps"] * _WORK_PER_SWEEP)
@built_in("cb-fps", prefetches=True, observes="partial", random=True, parameters=(_SWEEPS,), limit=_limit)
def cb_fps(setup: Setup) -> Cache:
    """Thompson sampling from the full posterior, by Monte Carlo; small cases only."""
    library, rows = setup.library, setup._demand.length + 1
    state = Posterior(
        np.zeros(library),
        np.zeros((rows, library), np.bool_),
        np.zeros(rows, np.int64),
        slot(),
        slot(),
        slot(),
        np.full(library, 1 / library),
        np.zeros(library),
        np.zeros(library),
        np.zeros(library, np.bool_),
        slot(),
        setup.most_items,
        setup.parameters["sweeps"],
        setup.rng,
    )
    return Cache(_serve, state, lambda: library, lambda: int(state.prefetched[0]))


@kernel
def _serve(state: Posterior, requests: Requests, hits: Hits) -> None:
    for t, item in enumerate(requests.items):
        work = max(_WORK_PER_SWEEP, state.distinct[0] * len(state.hits) + state.missed[0] * _WORK_PER_MISS)
        state.credit[0] += state.sweeps * _WORK_PER_SWEEP
        while state.credit[0] >= work:
            state.credit[0] -= work
            sweep(state)
        cache = state.caches[state.distinct[0]]
        _place(state, cache)
        for each in range(len(cache)):
            state.prefetched[0] += cache[each] and not state.held[each]
            state.held[each] = cache[each] or each == item
        hits[t] = cache[item]
        if hits[t]:
            state.hits[item] += 1
        else:
            _learn_miss(state)


@kernel
def sweep(state: Posterior) -> None:
    """One turn of the Gibbs sampler."""
    library, total = len(state.hits), 0.0
    for item in range(library):
        state.counts[item] = 1 + state.hits[item]
    for row in range(state.distinct[0]):
        _impute(state, state.caches[row], state.misses[row])
    for item in range(library):
        state.popularity[item] = state.rng.standard_gamma(state.counts[item])
        total += state.popularity[item]
    for item in range(library):
        state.popularity[item] /= total


@inlined
def _impute(state: Posterior, cache: NDArray[np.bool_], misses: int) -> None:
    """Shares the misses among the items outside the cache, in proportion to μ."""
    below, outside = state.scratch, 0.0
    for item in range(len(cache)):
        outside += 0.0 if cache[item] else state.popularity[item]
        below[item] = outside
    # One by one while that is the cheaper way; a binomial draw costs about as much as eight.
    if misses <= 8 * len(cache):
        for _ in range(misses):
            state.counts[_first_above(below, state.rng.random() * outside)] += 1
        return
    for item in range(len(cache) - 1, -1, -1):
        if misses and not cache[item]:
            taken = state.rng.binomial(misses, min(1.0, state.popularity[item] / below[item]))
            state.counts[item] += taken
            misses -= taken


@inlined
def _first_above(rising: NDArray[np.float64], value: float) -> int:
    low, length = 0, len(rising)
    while length > 1:
        half = length // 2
        low += half * (rising[low + half - 1] <= value)
        length -= half
    return low


@inlined
def _place(state: Posterior, cache: NDArray[np.bool_]) -> None:
    """Marks the top C of the current draw."""
    library = len(state.hits)
    for item in range(library):
        state.scratch[item] = state.popularity[item]
    cut_off = select(state.scratch, library, state.capacity - 1)
    for item in range(library):
        cache[item] = state.popularity[item] >= cut_off


@inlined
def _learn_miss(state: Posterior) -> None:
    spare, row, item = state.distinct[0], 0, 0
    while item < len(state.hits):
        if state.caches[row, item] == state.caches[spare, item]:
            item += 1
        else:
            row, item = row + 1, 0
    state.misses[row] += 1
    state.missed[0] += 1
    state.distinct[0] += row == spare
