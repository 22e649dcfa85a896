"""Redis 7.0 with `allkeys-lru` or `allkeys-lfu`, holding strings.

Memory is counted as jemalloc gives it out. Before each command, Redis evicts while what is in use and what is coming
exceed `maxmemory`: it samples keys into a pool of the highest scores, and takes the highest that still exists. A dead
key goes when it is touched, or when a cycle that samples keys ten times a second finds it.

Invariant: the first `length` of `keys` are the keys held, each at its object's `place`, and `pool` rises by score.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.accesses import DELETE, EXPIRE, READ
from ...core.quantities import SECOND
from ...jit.intrinsics import leading_zeros
from ..batches import HIT, Answers, Events
from ..contract import Parameter, Server, Setup, built_in
from ..listing import GIB, KIB, MIB, Directive, listed_in
from ..structures import objects
from ..structures.machine import Records, Slot, inlined, kernel, slot, zeros

_EMPTY_SERVER, _ENTRY, _SLOT, _LEAST_SLOTS, _FULLEST = 960_000, 32, 8, 4, 1.618
_EMBEDDED, _COPIED_FROM = 44, 32 << 10
_POOL, _FIRST_COUNT, _MOST_COUNT = 16, 5, 255
_CYCLE, _CYCLE_SAMPLES, _MOST_IDLE_CYCLES = SECOND // 10, 20, 36_000
_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)  # Knuth's.
_KEY = np.dtype([("expiry", "i8"), ("used", "i8"), ("item", "u4"), ("counter", "i4")])
_CANDIDATE = np.dtype([("score", "i8"), ("item", "i8")])
_SAMPLES = Parameter("samples", 5, "keys looked at for each eviction", minimum=1, maximum=64)
_COUNTER = (
    Parameter("lfu_log_factor", 10, "how slowly a counter rises", minimum=0, maximum=1_000_000),
    Parameter("lfu_decay_time", 1, "minutes for a counter to fall by 1; 0 is never", minimum=0, maximum=1 << 31),
)


class Configuration(NamedTuple):
    capacity: int
    in_bytes: bool
    samples: int
    by_counter: bool
    log_factor: int
    decay_time: int


class Redis(NamedTuple):
    settings: Configuration
    objects: Records
    key_lengths: NDArray[np.uint32]
    keys: Records
    pool: Records
    length: Slot
    with_ttl: Slot
    pooled: Slot
    slots: Slot
    load: Slot
    """What the keys and their values take."""
    peak: Slot
    next_cycle: Slot
    dice: NDArray[np.uint64]
    """A linear congruential generator, since a call to NumPy's costs more than the sample that it picks."""


_DIRECTIVE = Directive("maxmemory {}", {KIB: "kb", MIB: "mb", GIB: "gb"}, least=MIB)


@listed_in("servers", directive=_DIRECTIVE, nanoseconds=lambda *_: 120)
@built_in("redis-lru", parameters=(_SAMPLES,), weighs_bytes=True, random=True)
def redis_lru(setup: Setup) -> Server:
    """Redis with allkeys-lru."""
    return _start(setup, False, 0, 0)


@listed_in("servers", directive=_DIRECTIVE, nanoseconds=lambda *_: 120)
@built_in("redis-lfu", parameters=(_SAMPLES, *_COUNTER), weighs_bytes=True, random=True)
def redis_lfu(setup: Setup) -> Server:
    """Redis with allkeys-lfu."""
    return _start(setup, True, setup.parameters["lfu_log_factor"], setup.parameters["lfu_decay_time"])


def _start(setup: Setup, by_counter: bool, log_factor: int, decay_time: int) -> Server:
    state = Redis(
        Configuration(setup.capacity, setup.in_bytes, setup.parameters["samples"], by_counter, log_factor, decay_time),
        objects.new(setup.library),
        setup._demand.key_lengths(),
        zeros(setup.library, _KEY),
        np.zeros(_POOL, _CANDIDATE),
        length=slot(),
        with_ttl=slot(),
        pooled=slot(),
        slots=slot(_LEAST_SLOTS),
        load=slot(),
        peak=slot(_EMPTY_SERVER),
        next_cycle=slot(),
        dice=setup.rng.integers(0, 1 << 63, 1, np.uint64),
    )
    return Server(_serve, state, lambda: int(state.peak[0]))


@kernel
def _serve(state: Redis, events: Events, answers: Answers) -> None:
    for t, item in enumerate(events.items):
        objects.fetch_ahead(state.key_lengths, events, t)
        if not objects.begin(state.objects, events, t):
            continue
        entry, now, op = state.objects[item], events.times[t], events.ops[t]
        second = now // SECOND
        _run_cycles(state, now)
        _make_room(state, 0, 0, second)
        if entry["held"] and entry["expiry"] <= now:
            _remove(state, item)
        # A key is dead only when more than its TTL has passed.
        expiry = now + events.ttls[t] + 1 if events.ttls[t] else objects.NEVER
        if op == READ:
            answers[t] = HIT if entry["held"] else objects.cause_of_miss(entry, now)
        if op == READ and entry["held"]:
            _use(state, state.keys[entry["place"]], second)
        elif op == DELETE:
            if entry["held"]:
                _remove(state, item)
            objects.outdate(entry)
        elif op == EXPIRE:
            if entry["held"]:
                _weigh(state, item, -1)
                entry["expiry"] = state.keys[entry["place"]]["expiry"] = expiry
                _weigh(state, item, 1)
        else:
            _store(state, events, t, expiry)


@inlined
def _store(state: Redis, events: Events, t: int, expiry: int) -> None:
    item, size, second = events.items[t], objects.size_of(events, t), events.times[t] // SECOND
    entry, value = state.objects[item], _value_bytes(size)
    fits = _make_room(state, value * (1 + (size >= _COPIED_FROM)), np.int64(not entry["held"]), second)
    if entry["held"]:
        _weigh(state, item, -1)
        _use(state, state.keys[entry["place"]], second)
    elif fits:
        count, slots = state.length[0], state.slots[0]
        has_room = not state.settings.in_bytes or _in_use(state) + 2 * _SLOT * slots + value <= state.settings.capacity
        if count >= slots and (has_room or count > _FULLEST * slots):
            state.slots[0] *= 2
        entry["held"], entry["place"] = True, count
        state.keys[count]["item"], state.keys[count]["used"], state.keys[count]["counter"] = item, second, _FIRST_COUNT
        state.length[0] += 1
    objects.describe(entry, events, t, expiry)
    if entry["held"]:
        state.keys[entry["place"]]["expiry"] = expiry
        _weigh(state, item, 1)


@inlined
def _remove(state: Redis, item: Any) -> None:
    entry = state.objects[item]
    _weigh(state, item, -1)
    state.length[0] -= 1
    state.keys[entry["place"]] = state.keys[state.length[0]]
    state.objects[state.keys[entry["place"]]["item"]]["place"] = entry["place"]
    entry["held"] = False
    if 10 * state.length[0] < state.slots[0]:
        while state.slots[0] > max(_LEAST_SLOTS, 2 * state.length[0] - 1):
            state.slots[0] //= 2


@inlined
def _weigh(state: Redis, item: Any, sign: int) -> None:
    has_ttl = state.objects[item]["expiry"] < objects.NEVER
    key = _string_bytes(np.int64(state.key_lengths[item])) + _ENTRY * (1 + has_ttl)
    state.load[0] += sign * (key + _value_bytes(state.objects[item]["size"]))
    state.with_ttl[0] += sign * has_ttl
    if sign > 0:
        state.peak[0] = max(state.peak[0], _in_use(state))


@inlined
def _in_use(state: Redis) -> Any:
    return _EMPTY_SERVER + state.load[0] + state.slots[0] * _SLOT * (1 + (state.with_ttl[0] > 0))


@inlined
def _allocated(size: Any) -> Any:
    """Four even steps in each doubling."""
    step = 16 << max(0, 57 - leading_zeros(size - 1))
    return 8 if size <= 8 else (size + step - 1) & -step


@inlined
def _string_bytes(length: Any) -> Any:
    return _allocated(length + 1 + (1 if length < 32 else 3 if length < 256 else 5 if length < 65_536 else 9))


@inlined
def _value_bytes(size: Any) -> Any:
    return _allocated(size + 20) if size <= _EMBEDDED else 16 + _string_bytes(size)


@inlined
def _counter(state: Redis, key: Any, second: int) -> Any:
    minutes, decay_time = second // 60 - key["used"] // 60, state.settings.decay_time
    return max(0, key["counter"] - (minutes // decay_time if decay_time > 1 else minutes * decay_time))


@inlined
def _use(state: Redis, key: Any, second: int) -> None:
    if state.settings.by_counter:
        counter = _counter(state, key, second)
        rises = _below(state, max(0, counter - _FIRST_COUNT) * state.settings.log_factor + 1) == 0
        key["counter"] = min(counter + rises, _MOST_COUNT)
    key["used"] = second


@inlined
def _below(state: Redis, count: Any) -> Any:
    state.dice[0] = state.dice[0] * _MULTIPLIER + _INCREMENT
    return (state.dice[0] >> np.uint64(32)) * np.uint64(count) >> np.uint64(32)


@inlined
def _any_key(state: Redis) -> Any:
    return state.keys[_below(state, state.length[0])]


@inlined
def _make_room(state: Redis, for_bytes: Any, for_keys: Any, second: int) -> bool:
    settings = state.settings
    while (_in_use(state) + for_bytes if settings.in_bytes else state.length[0] + for_keys) > settings.capacity:
        if state.length[0] == 0:
            return False
        for _ in range(settings.samples):
            key = _any_key(state)
            score = _MOST_COUNT - _counter(state, key, second) if settings.by_counter else second - key["used"]
            _offer(state, score, key["item"])
        while state.pooled[0]:
            state.pooled[0] -= 1
            if state.objects[state.pool[state.pooled[0]]["item"]]["held"]:
                _remove(state, state.pool[state.pooled[0]]["item"])
                break
    return True


@inlined
def _offer(state: Redis, score: Any, item: Any) -> None:
    """It goes below its equals. A full pool loses its lowest."""
    pool, place = state.pool, state.pooled[0]
    if place < _POOL:
        while place and pool[place - 1]["score"] >= score:
            pool[place] = pool[place - 1]
            place -= 1
        state.pooled[0] += 1
    elif score > pool[0]["score"]:
        place = 0
        while place + 1 < _POOL and pool[place + 1]["score"] < score:
            pool[place] = pool[place + 1]
            place += 1
    else:
        return
    pool[place]["score"], pool[place]["item"] = score, item


@inlined
def _run_cycles(state: Redis, now: int) -> None:
    """Of a silence of more than an hour, only the last hour is played."""
    state.next_cycle[0] = max(state.next_cycle[0], (now // _CYCLE - _MOST_IDLE_CYCLES) * _CYCLE)
    while state.next_cycle[0] <= now and state.with_ttl[0]:
        dead = 0
        for _ in range(_CYCLE_SAMPLES):
            if state.length[0]:
                key = _any_key(state)
                if key["expiry"] <= state.next_cycle[0]:
                    _remove(state, key["item"])
                    dead += 1
        if 10 * dead <= _CYCLE_SAMPLES:
            state.next_cycle[0] += _CYCLE
    state.next_cycle[0] = (now // _CYCLE + 1) * _CYCLE
