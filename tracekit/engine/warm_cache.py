"""An HTTP cache that is warm when its log begins, and whose objects each have a TTL of their own.

Its rules are those of the policies `nginx` and `varnish`, with nginx's `keys_zone` and Varnish's grace added. It
starts empty all the same: in an LRU, what was held before decides only whether first requests hit. So each object
brings the expiry time of the copy that its first request finds.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.quantities import SECOND
from ..policies.batches import EXPIRED, HIT, IDLE, NO_ROOM, Answers
from ..policies.structures import expiry_queue
from ..policies.structures.machine import Records, Slot, inlined, kernel, prefetch, slot, zeros
from ..policies.structures.objects import NEVER, link, oldest, unlink

NO_COPY = 0
_LONGEST_SLEEP = 10 * SECOND
_AHEAD = 24
_COPY = np.dtype(
    [
        *((name, "i8") for name in ("cost", "life", "expiry", "touched")),
        *((name, "u4") for name in ("older", "newer", "hits")),
        ("held", "?"),
        ("fate", "u1"),
    ],
    align=True,
)


class CacheRules(NamedTuple):
    """Times are in nanoseconds, and NEVER stands for no limit."""

    size: int
    keys: int
    inactive: int
    grace: int
    """For so long after its expiry time, an object still hits, and is fetched again meanwhile."""
    lru_interval: int
    has_manager: bool
    """Whether bytes are evicted only when nginx's cache manager wakes."""
    keeps_stale: bool


class WarmObjects(NamedTuple):
    """By object."""

    cost: NDArray[np.int64]
    life: NDArray[np.int64]
    """How long a new copy is fresh. 0 is uncacheable."""
    found: NDArray[np.int64]
    """The expiry time of the copy that its first request finds, or NO_COPY."""


class WarmReplay(NamedTuple):
    answers: Answers
    hits: NDArray[np.int64]
    """By object."""
    full_at: int
    """The request before which the first object was evicted for room, or else -1."""
    peak_bytes: int
    peak_keys: int


class _WarmCache(NamedTuple):
    copies: Records
    expiries: expiry_queue.ExpiryQueue
    rules: CacheRules
    load: Slot
    keys: Slot
    peak_bytes: Slot
    peak_keys: Slot
    wakes: Slot
    watermark: Slot
    """Once its zone has been full, nginx's manager keeps an eighth of it free."""
    evictions: Slot


def replay_warm(
    items: NDArray[np.uint32], times: NDArray[np.int64], objects: WarmObjects, rules: CacheRules, *, until_full: bool
) -> WarmReplay:
    """The times must not step back, and must be later than the grace is long."""
    count = len(objects.cost)
    copies = zeros(count + 1, _COPY)
    copies["cost"][:count], copies["life"][:count], copies["expiry"][:count] = objects
    copies["older"][count] = copies["newer"][count] = count
    copies["fate"] = NO_ROOM
    expiries = expiry_queue.new(0 if rules.keeps_stale else count)
    cache = _WarmCache(copies, expiries, rules, slot(), slot(), slot(), slot(), slot(times[0]), slot(NEVER), slot())
    answers = np.full(len(items), NO_ROOM, np.uint8)
    full_at = _replay(cache, items, times, answers, until_full)
    hits = copies["hits"][:count].astype(np.int64)
    return WarmReplay(answers, hits, full_at, int(cache.peak_bytes[0]), int(cache.peak_keys[0]))


@kernel
def _replay(
    cache: _WarmCache, items: NDArray[np.uint32], times: NDArray[np.int64], answers: Answers, until_full: bool
) -> int:
    copies, rules, full_at = cache.copies, cache.rules, -1
    for t, item in enumerate(items):
        prefetch(copies, items[np.uint64(min(t + _AHEAD, len(items) - 1))])
        now = times[t]
        while rules.has_manager and cache.wakes[0] <= now:
            _manage(cache, now)
        while not rules.keeps_stale and expiry_queue.due(cache.expiries, copies, now) != expiry_queue.NOBODY:
            _drop(cache, expiry_queue.due(cache.expiries, copies, now), EXPIRED)
        if copies[item]["life"]:
            answers[t] = _serve(cache, item, now)
        if cache.evictions[0] and full_at < 0:
            full_at = t
            if until_full:
                break
    return full_at


@inlined
def _serve(cache: _WarmCache, item: Any, now: int) -> Any:
    copy, rules, ring = cache.copies[item], cache.rules, len(cache.copies) - 1
    is_hit, is_fresh = now < copy["expiry"] + rules.grace, now < copy["expiry"]
    answer = HIT if is_hit else copy["fate"] if copy["expiry"] == NO_COPY else EXPIRED
    copy["hits"] += is_hit
    if copy["held"] and (rules.keeps_stale or is_fresh):
        if now - copy["touched"] >= rules.lru_interval:
            unlink(cache.copies, item)
            link(cache.copies, item, ring)
            copy["touched"] = now
        copy["expiry"] = copy["expiry"] if is_fresh else now + copy["life"]
        return answer
    if copy["held"]:
        _drop(cache, item, EXPIRED)
    _store(cache, item, now, copy["expiry"] if is_fresh else now + copy["life"])
    return answer


@inlined
def _store(cache: _WarmCache, item: Any, now: int, expiry: int) -> None:
    copy, rules, ring = cache.copies[item], cache.rules, len(cache.copies) - 1
    if cache.keys[0] >= rules.keys:
        cache.watermark[0] = rules.keys - rules.keys // 8
        _evict(cache)
    while not rules.has_manager and cache.load[0] + copy["cost"] > rules.size:
        if oldest(cache.copies, ring) == ring:
            copy["expiry"], copy["fate"] = NO_COPY, NO_ROOM
            return
        _evict(cache)
    copy["held"], copy["touched"], copy["expiry"] = True, now, expiry
    link(cache.copies, item, ring)
    if not rules.keeps_stale:
        expiry_queue.add(cache.expiries, item, expiry + rules.grace)
    cache.load[0] += copy["cost"]
    cache.keys[0] += 1
    cache.peak_bytes[0] = max(cache.peak_bytes[0], cache.load[0])
    cache.peak_keys[0] = max(cache.peak_keys[0], cache.keys[0])


@inlined
def _manage(cache: _WarmCache, coming: int) -> None:
    """One waking. Those before the `coming` request that would find nothing to do are passed over."""
    ring, now, turns_inactive = len(cache.copies) - 1, cache.wakes[0], NEVER
    while oldest(cache.copies, ring) != ring:
        item = oldest(cache.copies, ring)
        if cache.copies[item]["touched"] + cache.rules.inactive <= now:
            _drop(cache, item, IDLE)
        elif cache.load[0] > cache.rules.size or cache.keys[0] >= cache.watermark[0]:
            _evict(cache)
        else:
            turns_inactive = cache.copies[item]["touched"] + cache.rules.inactive
            break
    cache.wakes[0] = min(turns_inactive, now + ((coming - now) // _LONGEST_SLEEP + 1) * _LONGEST_SLEEP)


@inlined
def _evict(cache: _WarmCache) -> None:
    _drop(cache, oldest(cache.copies, len(cache.copies) - 1), NO_ROOM)
    cache.evictions[0] += 1


@inlined
def _drop(cache: _WarmCache, item: Any, fate: int) -> None:
    copy = cache.copies[item]
    copy["held"], copy["expiry"], copy["fate"] = False, NO_COPY, fate
    cache.load[0] -= copy["cost"]
    cache.keys[0] -= 1
    unlink(cache.copies, item)
    if not cache.rules.keeps_stale:
        expiry_queue.remove(cache.expiries, item)
