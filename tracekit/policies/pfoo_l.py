"""PFOO-L (Berger, Beckmann and Harchol-Balter, 2018): an upper bound on the hits of demand caching in bytes.

To hit, an item must be held since its last request, which costs its size times that many requests. A cache has its
capacity times the number of requests to spend, and the bound spends that on the cheapest hits, wherever they fall. No
cache need be able to do so. An item costs the least size that it has had, and nothing larger than the cache can hit.

Costs are told apart to 12 bits, and rounded down, so that the bound stays one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .listing import listed_in
from .structures.machine import Records, Slot, fetch_ahead, inlined, kernel, size_of, slot, zeros

_USE = np.dtype([("time", "i8"), ("size", "i8")])
_DROPPED_BITS, _BEFORE_ONE = 52 - 12, (1023 << 12) - 1
_NEVER = 128 << 12
"""The class of a request that cannot hit. Class 0 costs nothing, and 1 is that of a cost of 1."""


class Costs(NamedTuple):
    last: Records
    now: Slot
    warmup: int
    capacity: int


class Budget(NamedTuple):
    costs: Costs
    dearest: int
    """The class of cost in which the budget runs out."""
    left: Slot
    """How many more of that class it pays for."""


@listed_in("baselines", is_bound=True)
@built_in("pfoo-l", offline="all requests", weighs_bytes=True, counts_items=False, suits_sample=True)
def pfoo_l(setup: Setup) -> Cache:
    """An upper bound on the hits of demand caching in bytes."""
    counted, counts = setup._counted, np.zeros(_NEVER + 1, np.int64)
    costs = Costs(zeros(setup.library, _USE), slot(), counted.start, setup.capacity)
    for items, sizes, nothing in setup._demand.requests():
        if (left := counted.stop - int(costs.now[0])) <= 0:
            break
        _count(costs, Requests(items[:left], sizes[:left] if setup.in_bytes else nothing, nothing), counts)
    budget, dearest, paid = setup.capacity * len(counted), _NEVER, 0
    classes = np.flatnonzero(counts[1:_NEVER]) + 1
    prices = ((classes + _BEFORE_ONE) << _DROPPED_BITS).view(np.float64)
    for each, price, count in zip(classes.tolist(), map(int, prices), counts[classes].tolist(), strict=True):
        if price * count > budget:
            dearest, paid = each, budget // price
            break
        budget -= price * count
    costs.last.fill(0)
    return Cache(_serve, Budget(costs._replace(now=slot()), dearest, slot(paid)))


@kernel
def _count(costs: Costs, requests: Requests, counts: NDArray[np.int64]) -> None:
    for t in range(len(requests.items)):
        counts[_class_of(costs, requests, t)] += 1


@kernel
def _serve(state: Budget, requests: Requests, hits: Hits) -> None:
    for t in range(len(requests.items)):
        cost = _class_of(state.costs, requests, t)
        is_last_paid = cost == state.dearest and state.left[0] > 0
        hits[t] = cost < state.dearest or is_last_paid
        state.left[0] -= is_last_paid


@inlined
def _class_of(costs: Costs, requests: Requests, t: int) -> Any:
    fetch_ahead(costs.last, requests, t)
    costs.now[0] += 1
    last, now = costs.last[requests.items[t]], costs.now[0]
    since, size = last["time"], last["size"]
    last["time"], last["size"] = now, min(size, size_of(requests, t)) if since else size_of(requests, t)
    if since == 0 or size > costs.capacity or now <= costs.warmup:
        return _NEVER
    cost = np.float64(size) * (now - max(since, costs.warmup))
    return max(0, (np.float64(cost).view(np.int64) >> _DROPPED_BITS) - _BEFORE_ONE)
