"""nginx 1.22's proxy cache with `max_size`, on a clock of whole seconds.

A store evicts nothing, and a stale file is fetched again in place. The cache manager wakes at least every ten
seconds, and removes the least recent file while the total is too large or that file has been `inactive`.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...core.accesses import DELETE, EXPIRE, READ
from ...core.quantities import SECOND
from ..batches import HIT, IDLE, Answers, Events
from ..contract import Server, Setup, built_in
from ..listing import GIB, KIB, MIB, Directive, listed_in
from ..parameters import Bytes, Duration
from ..structures import objects
from ..structures.machine import Records, Slot, inlined, kernel, slot

BLOCK = 4096
_LONGEST_SLEEP = 10
_PARAMETERS = (
    Duration("inactive", 600, "seconds without a request after which a file goes", minimum=1, maximum=1e10),
    Bytes("overhead", 428, "bytes that an object costs beside its body", minimum=0, maximum=1 << 30),
)


class Nginx(NamedTuple):
    files: Records
    load: Slot
    peak: Slot
    wakes: Slot
    """The second in which the manager next wakes; 0 before the first request."""
    capacity: int
    inactive: int
    overhead: int


def _in_full(size: str, parameters: Mapping[str, Any], ttl: float | None) -> list[str]:
    """The first line is a part of `proxy_cache_path`."""
    return [f"{size} inactive={parameters['inactive']}s", *([f"proxy_cache_valid {math.ceil(ttl)}s;"] if ttl else [])]


@listed_in(
    "servers",
    directive=Directive("max_size={}", {KIB: "k", MIB: "m", GIB: "g"}, BLOCK, _in_full),
    nanoseconds=lambda *_: 60,
)
@built_in("nginx", parameters=_PARAMETERS, weighs_bytes=True, counts_items=False)
def nginx(setup: Setup) -> Server:
    """nginx's proxy cache."""
    settings = setup.capacity, setup.parameters["inactive"], setup.parameters["overhead"]
    state = Nginx(objects.new(setup.library, 1), slot(), slot(), slot(), *settings)
    return Server(_serve, state, lambda: int(state.peak[0]))


@kernel
def _serve(state: Nginx, events: Events, answers: Answers) -> None:
    for t, item in enumerate(events.items):
        if not objects.begin(state.files, events, t):
            continue
        file, now, op = state.files[item], events.times[t], events.ops[t]
        second = now // SECOND
        state.wakes[0] = state.wakes[0] or second
        while state.wakes[0] <= second:
            _manage(state, second)
        # It is still fresh in the second when exactly its TTL has passed.
        expiry = (second + events.ttls[t] // SECOND + 1) * SECOND if events.ttls[t] else objects.NEVER
        is_fresh = file["held"] and now < file["expiry"]
        if op == EXPIRE:
            file["expiry"] = expiry if is_fresh else file["expiry"]
            continue
        if op == READ:
            is_idle = file["idled"] and now < file["expiry"]
            answers[t] = HIT if is_fresh else IDLE if is_idle else objects.cause_of_miss(file, now)
        if file["held"]:
            _remove(state, item)
        if op == DELETE:
            objects.outdate(file)
            continue
        if op != READ or not is_fresh:
            objects.describe(file, events, t, expiry)
        file["held"], file["idled"], file["touched"] = True, False, second
        objects.link(state.files, item, len(state.files) - 1)
        state.load[0] += _cost(state, item)
        state.peak[0] = max(state.peak[0], state.load[0])


@inlined
def _manage(state: Nginx, coming: int) -> None:
    """One waking. Those before the second of the `coming` request that would find nothing to do are passed over."""
    ring, now, turns_inactive = len(state.files) - 1, state.wakes[0], objects.NEVER
    while objects.oldest(state.files, ring) != ring:
        item = objects.oldest(state.files, ring)
        if state.files[item]["touched"] + state.inactive <= now:
            state.files[item]["idled"] = True
        elif state.load[0] <= state.capacity:
            turns_inactive = state.files[item]["touched"] + state.inactive
            break
        _remove(state, item)
    state.wakes[0] = min(turns_inactive, now + ((coming - now) // _LONGEST_SLEEP + 1) * _LONGEST_SLEEP)


@inlined
def _cost(state: Nginx, item: Any) -> Any:
    return -(-(state.files[item]["size"] + state.overhead) // BLOCK) * BLOCK


@inlined
def _remove(state: Nginx, item: Any) -> None:
    state.files[item]["held"] = False
    state.load[0] -= _cost(state, item)
    objects.unlink(state.files, item)
