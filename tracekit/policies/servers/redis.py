"""Redis 7.0 and Valkey 9.1, under any `maxmemory-policy`: what each command does to the keys."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.accesses import CHANGE, DELETE, EXPIRE, PROBE, READ
from ...core.advice import MAXMEMORY_POLICIES
from ...core.quantities import SECOND
from ..batches import HIT, Answers, Events
from ..contract import Parameter, Server, Setup, built_in
from ..listing import GIB, KIB, MIB, Directive, listed_in
from ..parameters import Duration
from ..structures import expiry_queue, objects
from ..structures.machine import inlined, kernel, slot, zeros
from . import redis_memory
from .redis_eviction import CANDIDATE, FIRST_COUNT, ORDERS, POOL, make_room, use
from .redis_expiry import run_cycles
from .redis_keys import KEY, LEAST_SLOTS, Configuration, Redis, in_use, put_in, remove, take_out, value_length
from .redis_memory import SLOT

_FULLEST, _COPIED_FROM = 1.618, 32 << 10
_SAMPLES = Parameter("samples", 5, "keys looked at for each eviction", minimum=1, maximum=64)
_SERVER = Parameter("server", "redis", "redis, or valkey, whose keys are smaller", choices=("redis", "valkey"))
_COUNTER = (
    Parameter("lfu_log_factor", 10, "how slowly a counter rises", minimum=0, maximum=1_000_000),
    Duration("lfu_decay_time", 1, "minutes for a counter to fall by 1; 0 is never", 0, 1 << 31, seconds=60),
)


def _in_full(size: str, parameters: Mapping[str, Any], _: float | None) -> list[str]:
    lines = [size, f"maxmemory-policy {parameters['maxmemory_policy']}", f"maxmemory-samples {parameters['samples']}"]
    return lines + [
        f"{each.name.replace('_', '-')} {parameters[each.name]}" for each in _COUNTER if each.name in parameters
    ]


def _policy(usual: str) -> Parameter:
    choices = tuple(name for name in MAXMEMORY_POLICIES if name.endswith("lfu") == usual.endswith("lfu"))
    return Parameter("maxmemory_policy", usual, ", ".join(choices), choices=choices)


_DIRECTIVE = Directive("maxmemory {}", {KIB: "kb", MIB: "mb", GIB: "gb"}, MIB, _in_full)


@listed_in("servers", directive=_DIRECTIVE, nanoseconds=lambda *_: 120)
@built_in("redis-lru", parameters=(_SAMPLES, _policy("allkeys-lru"), _SERVER), weighs_bytes=True, random=True)
def redis_lru(setup: Setup) -> Server:
    """Redis or Valkey with allkeys-lru, or another policy that keeps no counters."""
    return _start(setup)


@listed_in("servers", directive=_DIRECTIVE, nanoseconds=lambda *_: 120)
@built_in(
    "redis-lfu", parameters=(_SAMPLES, *_COUNTER, _policy("allkeys-lfu"), _SERVER), weighs_bytes=True, random=True
)
def redis_lfu(setup: Setup) -> Server:
    """Redis or Valkey with allkeys-lfu or volatile-lfu."""
    return _start(setup)


def _start(setup: Setup) -> Server:
    given, keyspace = setup.parameters, setup._demand.keyspace()
    scope, _, order = given["maxmemory_policy"].rpartition("-")
    settings = Configuration(
        *(setup.capacity, setup.in_bytes, given["samples"], ORDERS.index(order), scope == "volatile"),
        *(given.get("lfu_log_factor", 0), given.get("lfu_decay_time", 0), given["server"] == "valkey"),
        redis_memory.empty_bytes(given["server"], keyspace.commands),
        keyspace.sizes_include_keys,
    )
    state = Redis(
        settings,
        objects.new(setup.library, 1),
        expiry_queue.new(setup.library),
        keyspace.key_lengths,
        zeros(setup.library, KEY),
        np.zeros(POOL, CANDIDATE),
        length=slot(),
        with_ttl=slot(),
        dead=slot(),
        pooled=slot(),
        slots=slot(LEAST_SLOTS),
        load=slot(),
        peak=slot(settings.empty_bytes),
        next_cycle=slot(),
        luck=slot(),
        dice=setup.rng.integers(0, 1 << 63, 1, np.uint64),
    )
    return Server(_serve, state, lambda: int(state.peak[0]))


@kernel
def _serve(state: Redis, events: Events, answers: Answers) -> None:
    for t, item in enumerate(events.items):
        objects.fetch_ahead(state.key_lengths, events, t)
        objects.fetch_ahead(state.expiries.place_of, events, t)
        if not objects.begin(state.objects, events, t):
            continue
        entry, now, op, flags = state.objects[item], events.times[t], events.ops[t], objects.flags_of(events, t)
        second = now // SECOND
        run_cycles(state, now)
        make_room(state, 0, 0, second)
        if entry["held"] and (entry["expiry"] <= now or op == DELETE):
            remove(state, item)
        # A key is dead only when more than its TTL has passed.
        expiry = now + events.ttls[t] + 1 if events.ttls[t] else objects.NEVER
        if op == READ:
            answers[t] = HIT if entry["held"] else objects.cause_of_miss(entry, now)
        if op == DELETE:
            objects.outdate(entry)
        elif op != EXPIRE and not (op == READ and entry["held"]) and not objects.stores_nothing(flags, entry["held"]):
            _store(state, events, t, entry["expiry"] if entry["held"] and flags & CHANGE else expiry)
        elif entry["held"] and not flags & PROBE:
            use(state, state.keys[entry["place"]], second)
            if op == EXPIRE and objects.sets_expiry(flags, entry["expiry"], expiry):
                take_out(state, item)
                entry["expiry"] = expiry
                put_in(state, item)


@inlined
def _store(state: Redis, events: Events, t: int, expiry: int) -> None:
    item, second, settings = events.items[t], events.times[t] // SECOND, state.settings
    entry, size = state.objects[item], value_length(state, item, objects.size_of(events, t))
    collection = events.collections[t, np.int64(settings.is_valkey)] if len(events.collections) else 0
    value = redis_memory.value_bytes(size, collection)
    coming = value * (1 + (size >= _COPIED_FROM and not collection))
    if not make_room(state, coming, np.int64(not entry["held"]), second):
        if not entry["held"]:
            objects.describe(entry, events, t, expiry)
        return
    if entry["held"]:
        take_out(state, item)
        use(state, state.keys[entry["place"]], second)
    else:
        count, slots = state.length[0], state.slots[0]
        has_room = not settings.in_bytes or in_use(state) + 2 * SLOT * slots + value <= settings.capacity
        if count >= slots and (has_room or count > _FULLEST * slots):
            state.slots[0] *= 2
        entry["held"], entry["place"] = True, count
        state.keys[count]["item"], state.keys[count]["used"], state.keys[count]["counter"] = item, second, FIRST_COUNT
        state.length[0] += 1
    objects.describe(entry, events, t, expiry)
    state.keys[entry["place"]]["collection"] = collection
    put_in(state, item)
