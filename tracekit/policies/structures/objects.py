"""What every server keeps of an object, in linked queues, and the client that all of them have.

The client reads, and after a miss stores the object. Where the log has that store as a write, it is not made twice.

Invariant: queue q is a ring through record `library` + q, which is no item: the one newer than it is the oldest.
"""

from typing import Any

import numpy as np

from ...core.accesses import IF_ABSENT, IF_LATER, IF_PRESENT, IF_SOONER, NO_FILL, READ, WRITE
from ...core.quantities import SECOND
from ..batches import EXPIRED, FIRST, NO_ROOM, Events
from .machine import Records, inlined, prefetch, zeros

NEVER = 1 << 62
_NOT_STORED, _LONG_AGO = 0, 1
_AHEAD = 24
_OBJECT = np.dtype(
    [
        *((name, "i8") for name in ("size", "ttl", "expiry", "own_store_by", "touched")),
        *((name, "u4") for name in ("older", "newer", "place", "queue")),
        ("chunks", "u1"),
        *((name, "?") for name in ("held", "fetched", "active", "idled")),
    ],
    align=True,
)


def new(library: int, queues: int = 0) -> Records:
    """An object is dead from its `expiry` on. Its server has the use of all that comes after `own_store_by`."""
    objects = zeros(library + queues, _OBJECT)
    objects["older"][library:] = objects["newer"][library:] = np.arange(library, library + queues)
    return objects


@inlined
def fetch_ahead(per_item: Records, events: Events, t: int) -> None:
    prefetch(per_item, events.items[np.uint64(min(t + _AHEAD, len(events.items) - 1))])


@inlined
def begin(objects: Records, events: Events, t: int) -> bool:
    """False for the client's own store: a write of what a miss has just stored."""
    fetch_ahead(objects, events, t)
    entry = objects[events.items[t]]
    is_own = events.ops[t] == WRITE and events.times[t] < entry["own_store_by"]
    entry["own_store_by"] = 0
    return not (is_own and size_of(events, t) == entry["size"] and events.ttls[t] == entry["ttl"])


@inlined
def flags_of(events: Events, t: int) -> Any:
    return np.int64(events.flags[t]) if len(events.flags) else 0


@inlined
def stores_nothing(flags: Any, is_there: Any) -> bool:
    """Of a write, or of a read that missed."""
    return bool(flags & (NO_FILL | (IF_ABSENT if is_there else IF_PRESENT)))


@inlined
def sets_expiry(flags: Any, old: Any, new: Any) -> bool:
    """Of an `expire`, on a key that is there."""
    is_stopped = (flags & IF_LATER and new <= old) or (flags & IF_SOONER and new >= old)
    return not (is_stopped or stores_nothing(flags, old < NEVER))


@inlined
def size_of(events: Events, t: int) -> Any:
    """No server takes more than this, and sums of such sizes do not overflow."""
    return min(events.sizes[t], 1 << 40) if len(events.sizes) else 0


@inlined
def cause_of_miss(entry: Any, now: int) -> int:
    return FIRST if entry["expiry"] == _NOT_STORED else EXPIRED if entry["expiry"] <= now else NO_ROOM


@inlined
def describe(entry: Any, events: Events, t: int, expiry: int) -> None:
    """Takes note of a store, whether or not the server has room for it."""
    entry["size"], entry["ttl"], entry["expiry"] = size_of(events, t), events.ttls[t], expiry
    entry["own_store_by"] = events.times[t] + SECOND if events.ops[t] == READ else 0


@inlined
def outdate(entry: Any) -> None:
    """Its next miss is not a capacity miss."""
    entry["expiry"] = min(entry["expiry"], _LONG_AGO)


@inlined
def oldest(objects: Records, ring: Any) -> Any:
    """The ring itself, if it is empty."""
    return objects[ring]["newer"]


@inlined
def link(objects: Records, item: Any, ring: Any) -> None:
    """As the newest."""
    newest = objects[ring]["older"]
    objects[item]["older"], objects[item]["newer"] = newest, ring
    objects[newest]["newer"] = objects[ring]["older"] = item


@inlined
def unlink(objects: Records, item: Any) -> None:
    older, newer = objects[item]["older"], objects[item]["newer"]
    objects[older]["newer"], objects[newer]["older"] = newer, older
