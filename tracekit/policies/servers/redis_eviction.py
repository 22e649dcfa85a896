"""Before each command, Redis evicts while what is in use and what is coming exceed `maxmemory`.

It samples keys into a pool of the highest scores, and takes the highest that still exists.

Invariant: `pool` rises by score.
"""

from typing import Any

import numpy as np

from ..structures import expiry_queue
from ..structures.machine import inlined, prefetch
from .redis_keys import Redis, below, in_use, remove

ORDERS = ("lru", "lfu", "ttl", "random", "noeviction")
_BY_IDLE_TIME, _BY_COUNTER, _BY_EXPIRY, _AT_RANDOM, _NOT_AT_ALL = range(5)
POOL, FIRST_COUNT, _MOST_COUNT = 16, 5, 255
CANDIDATE = np.dtype([("score", "i8"), ("item", "i8")])


@inlined
def _counter(state: Redis, key: Any, second: int) -> Any:
    minutes, decay_time = second // 60 - key["used"] // 60, state.settings.decay_time
    return max(0, key["counter"] - (minutes // decay_time if decay_time > 1 else minutes * decay_time))


@inlined
def use(state: Redis, key: Any, second: int) -> None:
    if state.settings.order == _BY_COUNTER:
        counter = _counter(state, key, second)
        rises = below(state, max(0, counter - FIRST_COUNT) * state.settings.log_factor + 1) == 0
        key["counter"] = min(counter + rises, _MOST_COUNT)
    key["used"] = second


@inlined
def make_room(state: Redis, for_bytes: Any, for_keys: Any, second: int) -> bool:
    """False if the write must be refused."""
    settings = state.settings
    while (in_use(state) + for_bytes if settings.in_bytes else state.length[0] + for_keys) > settings.capacity:
        evictable = state.with_ttl[0] if settings.is_volatile else state.length[0]
        if evictable == 0 or settings.order == _NOT_AT_ALL:
            return False
        victim = _victim(state, evictable, second)
        if victim != expiry_queue.NOBODY:
            remove(state, victim)
    return True


@inlined
def _victim(state: Redis, evictable: Any, second: int) -> Any:
    if state.settings.order == _AT_RANDOM:
        return np.int64(state.keys[below(state, evictable)]["item"])
    for _ in range(state.settings.samples):
        key = state.keys[below(state, evictable)]
        if state.settings.order == _BY_IDLE_TIME:
            score = second - key["used"]
        elif state.settings.order == _BY_COUNTER:
            score = _MOST_COUNT - _counter(state, key, second)
        else:
            score = -state.objects[key["item"]]["expiry"]
        _offer(state, score, key["item"])
    while state.pooled[0]:
        state.pooled[0] -= 1
        item = state.pool[state.pooled[0]]["item"]
        if state.objects[item]["held"] and state.objects[item]["place"] < evictable:
            return item
    return expiry_queue.NOBODY


@inlined
def _offer(state: Redis, score: Any, item: Any) -> None:
    """It goes below its equals. A full pool loses its lowest."""
    pool, place = state.pool, state.pooled[0]
    if place < POOL:
        while place and pool[place - 1]["score"] >= score:
            pool[place] = pool[place - 1]
            place -= 1
        state.pooled[0] += 1
    elif score > pool[0]["score"]:
        place = 0
        while place + 1 < POOL and pool[place + 1]["score"] < score:
            pool[place] = pool[place + 1]
            place += 1
    else:
        return
    pool[place]["score"], pool[place]["item"] = score, item
    prefetch(state.objects, item)
    prefetch(state.key_lengths, item)
    prefetch(state.expiries.place_of, item)
