"""The state of a Redis server, and the memory that its keys take.

Invariant: the first `length` of `keys` are the keys held, each at its object's `place`, and the first `with_ttl` have
a TTL. Each of those waits in `expiries` or, once a cycle could find it dead, in the ring of `objects`, marked `idled`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..structures import expiry_queue, objects
from ..structures.machine import Records, Slot, inlined
from . import redis_memory
from .redis_memory import SLOT

LEAST_SLOTS = 4
KEY = np.dtype([("collection", "i8"), ("used", "i8"), ("item", "u4"), ("counter", "i4")])
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)  # Knuth's.


class Configuration(NamedTuple):
    capacity: int
    in_bytes: bool
    samples: int
    order: int
    is_volatile: bool
    log_factor: int
    decay_time: int
    is_valkey: bool
    empty_bytes: int
    sizes_include_keys: bool


class Redis(NamedTuple):
    settings: Configuration
    objects: Records
    expiries: expiry_queue.ExpiryQueue
    key_lengths: NDArray[np.uint32]
    keys: Records
    pool: Records
    length: Slot
    with_ttl: Slot
    dead: Slot
    pooled: Slot
    slots: Slot
    load: Slot
    """What the keys and their values take."""
    peak: Slot
    next_cycle: Slot
    luck: Slot
    """An exponential draw. Each sample of a cycle uses up its chance of being dead, and the one that ends it is."""
    dice: NDArray[np.uint64]
    """A linear congruential generator, since a call to NumPy's costs more than the sample that it picks."""


@inlined
def remove(state: Redis, item: Any) -> None:
    take_out(state, item)
    state.length[0] -= 1
    _trade_places(state, item, state.length[0])
    state.objects[item]["held"] = False
    if 10 * state.length[0] < state.slots[0]:
        while state.slots[0] > max(LEAST_SLOTS, 2 * state.length[0] - 1):
            state.slots[0] //= 2


@inlined
def put_in(state: Redis, item: Any) -> None:
    """Counts a key's bytes and its expiry time. `take_out` undoes that."""
    state.load[0] += _cost(state, item)
    if state.objects[item]["expiry"] < objects.NEVER:
        _trade_places(state, item, state.with_ttl[0])
        state.with_ttl[0] += 1
        expiry_queue.add(state.expiries, item, state.objects[item]["expiry"])
    state.peak[0] = max(state.peak[0], in_use(state))


@inlined
def take_out(state: Redis, item: Any) -> None:
    entry = state.objects[item]
    state.load[0] -= _cost(state, item)
    if entry["expiry"] < objects.NEVER:
        state.with_ttl[0] -= 1
        _trade_places(state, item, state.with_ttl[0])
        if entry["idled"]:
            entry["idled"] = False
            state.dead[0] -= 1
            objects.unlink(state.objects, item)
        else:
            expiry_queue.remove(state.expiries, item)


@inlined
def _trade_places(state: Redis, item: Any, place: Any) -> None:
    own = state.objects[item]["place"]
    if own != place:
        key, other = state.keys[own], state.keys[place]
        key["collection"], other["collection"] = other["collection"], key["collection"]
        key["used"], other["used"] = other["used"], key["used"]
        key["counter"], other["counter"] = other["counter"], key["counter"]
        key["item"], other["item"] = other["item"], item
        state.objects[key["item"]]["place"], state.objects[item]["place"] = own, place


@inlined
def value_length(state: Redis, item: Any, size: Any) -> Any:
    return max(0, size - np.int64(state.key_lengths[item])) if state.settings.sizes_include_keys else size


@inlined
def _cost(state: Redis, item: Any) -> Any:
    entry, settings = state.objects[item], state.settings
    value = value_length(state, item, entry["size"])
    key = entry["size"] - value if settings.sizes_include_keys else np.int64(state.key_lengths[item])
    collection = state.keys[entry["place"]]["collection"]
    return redis_memory.key_bytes(settings.is_valkey, key, value, collection, entry["expiry"] < objects.NEVER)


@inlined
def in_use(state: Redis) -> Any:
    tables = 0 if state.settings.is_valkey else state.slots[0] * SLOT * (1 + (state.with_ttl[0] > 0))
    return state.settings.empty_bytes + state.load[0] + tables


@inlined
def below(state: Redis, count: Any) -> Any:
    state.dice[0] = state.dice[0] * _MULTIPLIER + _INCREMENT
    return (state.dice[0] >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)
