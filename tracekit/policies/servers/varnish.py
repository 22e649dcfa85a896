"""Varnish 7.1 with `-s malloc,SIZE`, no grace and no keep.

An LRU in bytes. A hit moves an object only if `lru_interval` has passed since it last moved. An object whose TTL has
passed frees its room at once. A store evicts at most `nuke_limit` objects, and is given up if that is not enough.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ...core.accesses import DELETE, EXPIRE, READ
from ...core.quantities import SECOND
from ..batches import HIT, Answers, Events
from ..contract import Parameter, Server, Setup, built_in
from ..listing import GIB, KIB, MIB, Directive, listed_in
from ..parameters import Bytes, Duration
from ..structures import expiry_queue, objects
from ..structures.machine import Records, Slot, inlined, kernel, slot

_PARAMETERS = (
    Bytes("overhead", 224, "bytes that an object costs beside its body", minimum=0, maximum=1 << 30),
    Duration("lru_interval", 2.0, "seconds before a hit moves an object again", minimum=0, maximum=1e9),
    Parameter("nuke_limit", 50, "evictions that one store may make", minimum=0),
)


class Varnish(NamedTuple):
    objects: Records
    expiries: expiry_queue.ExpiryQueue
    load: Slot
    peak: Slot
    capacity: int
    overhead: int
    lru_interval: int
    nuke_limit: int


def _in_full(size: str, parameters: Mapping[str, Any], ttl: float | None) -> list[str]:
    changed = {each.name: parameters[each.name] for each in _PARAMETERS[1:] if parameters[each.name] != each.default}
    settings = ({"default_ttl": ttl} if ttl else {}) | {"default_grace": 0} | changed
    return [size, *(f"-p {name}={value:.10g}" for name, value in settings.items())]


_DIRECTIVE = Directive("-s malloc,{}", {KIB: "k", MIB: "m", GIB: "g"}, MIB, _in_full)


@listed_in("servers", directive=_DIRECTIVE, nanoseconds=lambda *_: 80)
@built_in("varnish", parameters=_PARAMETERS, weighs_bytes=True, counts_items=False)
def varnish(setup: Setup) -> Server:
    """Varnish's malloc storage."""
    given = setup.parameters
    settings = given["overhead"], round(given["lru_interval"] * SECOND), given["nuke_limit"]
    expiries = expiry_queue.new(setup.library)
    state = Varnish(objects.new(setup.library, 1), expiries, slot(), slot(), setup.capacity, *settings)
    return Server(_serve, state, lambda: int(state.peak[0]))


@kernel
def _serve(state: Varnish, events: Events, answers: Answers) -> None:
    for t, item in enumerate(events.items):
        if not objects.begin(state.objects, events, t):
            continue
        entry, now, op = state.objects[item], events.times[t], events.ops[t]
        while expiry_queue.due(state.expiries, state.objects, now) != expiry_queue.NOBODY:
            _drop(state, expiry_queue.due(state.expiries, state.objects, now))
        expiry = now + events.ttls[t] if events.ttls[t] else objects.NEVER
        if op == READ:
            answers[t] = HIT if entry["held"] else objects.cause_of_miss(entry, now)
        if op == READ and entry["held"]:
            if now - entry["touched"] >= state.lru_interval:
                objects.unlink(state.objects, item)
                objects.link(state.objects, item, len(state.objects) - 1)
                entry["touched"] = now
        elif op == EXPIRE:
            if entry["held"]:
                entry["expiry"] = expiry
                expiry_queue.remove(state.expiries, item)
                expiry_queue.add(state.expiries, item, expiry)
        else:
            if entry["held"]:
                _drop(state, item)
            if op == DELETE:
                objects.outdate(entry)
            else:
                objects.describe(entry, events, t, expiry)
                _store(state, item, now)


@inlined
def _store(state: Varnish, item: Any, now: int) -> None:
    entry, ring, evictions = state.objects[item], len(state.objects) - 1, 0
    while state.load[0] + entry["size"] + state.overhead > state.capacity:
        if evictions == state.nuke_limit or objects.oldest(state.objects, ring) == ring:
            return
        _drop(state, objects.oldest(state.objects, ring))
        evictions += 1
    entry["held"], entry["touched"] = True, now
    objects.link(state.objects, item, ring)
    expiry_queue.add(state.expiries, item, entry["expiry"])
    state.load[0] += entry["size"] + state.overhead
    state.peak[0] = max(state.peak[0], state.load[0])


@inlined
def _drop(state: Varnish, item: Any) -> None:
    state.objects[item]["held"] = False
    state.load[0] -= state.objects[item]["size"] + state.overhead
    objects.unlink(state.objects, item)
    expiry_queue.remove(state.expiries, item)
