"""memcached 1.6 with `-m`, on a clock of whole seconds.

An item takes a chunk of the smallest class that holds it. A class takes pages of 1 MiB while there are any, its first
even past the limit, and then evicts among its own items. Those pass from HOT to WARM if they are hit twice, and
otherwise to COLD. Once a second, a page may move from a class of old items to one that is evicting young ones.

Invariant: class c's queues are the rings 3c, 3c + 1 and 3c + 2, and `chunks` counts what each ring's items take.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.accesses import CHANGE, DELETE, EXPIRE, READ
from ...core.quantities import SECOND
from ..batches import HIT, Answers, Events
from ..contract import Parameter, Server, Setup, built_in
from ..listing import MIB, Directive, listed_in
from ..structures import expiry_queue, objects
from ..structures.machine import Records, Slot, inlined, kernel, slot, zeros

_PAGE, HEADER, _LEAST_CHUNK, _LARGEST_CHUNK, _MOST_CLASSES = 1 << 20, 59, 96, 1 << 19, 63
_HOT, _WARM, _COLD = range(3)
_VIEW = 30
_CLASS = np.dtype([(name, "i8") for name in ("per_page", "pages", "evicted", "grew")])
_AGE, _EVICTIONS, _EVICTING, _CHANGING = range(4)
_FACTOR = Parameter("factor", 1.25, "the growth of chunks from class to class", minimum=1.01, maximum=100)


class Memcached(NamedTuple):
    objects: Records
    expiries: expiry_queue.ExpiryQueue
    key_lengths: NDArray[np.uint32]
    """Beside the sizes, so 0 where those include them."""
    chunk_sizes: NDArray[np.int64]
    classes: Records
    """`evicted` and `grew` count within the current second."""
    chunks: NDArray[np.int64]
    history: NDArray[np.int64]
    """By second, in a ring, and by class: the four figures that move pages. The last row has their sums."""
    held: NDArray[np.uint32]
    """The first `length` are the items held, each at its `place`."""
    length: Slot
    pages: Slot
    spare_pages: Slot
    second: Slot
    uptime: Slot
    capacity: int
    rng: np.random.Generator


def _in_full(size: str, parameters: Mapping[str, Any], _: float | None) -> list[str]:
    return [size if parameters["factor"] == _FACTOR.default else f"{size} -f {parameters['factor']:g}"]


@listed_in("servers", directive=Directive("-m {}", {MIB: ""}, 2 * MIB, _in_full), nanoseconds=lambda *_: 120)
@built_in("memcached", parameters=(_FACTOR,), weighs_bytes=True, counts_items=False, random=True)
def memcached(setup: Setup) -> Server:
    """memcached's slabs and segmented LRU."""
    chunk_sizes = chunks_by_class(setup.parameters["factor"])
    classes = np.zeros(len(chunk_sizes), _CLASS)
    classes["per_page"] = _PAGE // chunk_sizes
    keyspace = setup._demand.keyspace()
    state = Memcached(
        objects.new(setup.library, 3 * len(classes)),
        expiry_queue.new(setup.library),
        np.zeros_like(keyspace.key_lengths) if keyspace.sizes_include_keys else keyspace.key_lengths,
        chunk_sizes,
        classes,
        np.zeros(3 * len(classes), np.int64),
        np.zeros((_VIEW + 1, len(classes), 4), np.int64),
        zeros(setup.library, np.uint32),
        length=slot(),
        pages=slot(),
        spare_pages=slot(),
        second=slot(),
        uptime=slot(),
        capacity=setup.capacity,
        rng=setup.rng,
    )
    return Server(_serve, state, lambda: int(state.pages[0]) * _PAGE)


def chunks_by_class(factor: float) -> NDArray[np.int64]:
    sizes, size = list[int](), _LEAST_CHUNK
    while size < _LARGEST_CHUNK / factor and len(sizes) < _MOST_CLASSES - 1:
        sizes.append(-(-size // 8) * 8)
        size = int(sizes[-1] * factor)
    return np.array([*sizes, _LARGEST_CHUNK])


@kernel
def _serve(state: Memcached, events: Events, answers: Answers) -> None:
    for t, item in enumerate(events.items):
        objects.fetch_ahead(state.key_lengths, events, t)
        if not objects.begin(state.objects, events, t):
            continue
        entry, now, op = state.objects[item], events.times[t], events.ops[t]
        second = now // SECOND
        state.second[0], flags = state.second[0] or second, objects.flags_of(events, t)
        while state.second[0] < second:
            _tick(state)
            if second - state.second[0] >= _VIEW:
                _pass_silence(state, second)
        expiry = (second - -events.ttls[t] // SECOND) * SECOND if events.ttls[t] else objects.NEVER
        if op == READ:
            answers[t] = HIT if entry["held"] else objects.cause_of_miss(entry, now)
        if op == READ and entry["held"]:
            _hit(state, item)
        elif op == EXPIRE:
            if entry["held"] and objects.sets_expiry(flags, entry["expiry"], expiry):
                entry["expiry"] = expiry
                expiry_queue.remove(state.expiries, item)
                expiry_queue.add(state.expiries, item, expiry)
        elif op == DELETE or not objects.stores_nothing(flags, entry["held"]):
            if entry["held"]:
                expiry = entry["expiry"] if flags & CHANGE else expiry
                _free(state, item)
            if op == DELETE:
                objects.outdate(entry)
            else:
                objects.describe(entry, events, t, expiry)
                _store(state, item)


@inlined
def _hit(state: Memcached, item: Any) -> None:
    entry = state.objects[item]
    if entry["fetched"] and not entry["active"]:
        entry["active"], entry["touched"] = True, state.second[0]
        if entry["queue"] % 3 == _COLD:
            _move(state, item, entry["queue"] - _COLD + _WARM)
    entry["fetched"] = True


@inlined
def _store(state: Memcached, item: Any) -> None:
    entry = state.objects[item]
    length = entry["size"] + state.key_lengths[item] + HEADER
    if length > _PAGE:
        return
    kind = 0
    for chunk in state.chunk_sizes[:-1]:
        kind += chunk < length
    slabs, entry["chunks"] = state.classes[kind], 1 + (length > _LARGEST_CHUNK)
    while _free_chunks(state, kind) < entry["chunks"]:
        if state.spare_pages[0] or slabs["pages"] == 0 or state.pages[0] * _PAGE < state.capacity:
            state.pages[0] += state.spare_pages[0] == 0
            state.spare_pages[0] = max(state.spare_pages[0] - 1, 0)
            slabs["pages"], slabs["grew"] = slabs["pages"] + 1, 1
        else:
            queue = _COLD if state.chunks[3 * kind + _COLD] else _HOT if state.chunks[3 * kind + _HOT] else _WARM
            _free(state, _oldest(state, 3 * kind + queue))
            slabs["evicted"] += 1
    entry["held"], entry["fetched"], entry["touched"] = True, False, state.second[0]
    entry["place"], state.held[state.length[0]] = state.length[0], item
    state.length[0] += 1
    _join(state, item, 3 * kind + _HOT)
    expiry_queue.add(state.expiries, item, entry["expiry"])
    _juggle(state, kind)


@inlined
def _juggle(state: Memcached, kind: int) -> None:
    total = _used_chunks(state, kind)
    for queue, percent, tenths in ((_HOT, 20, 2), (_WARM, 40, 20)):
        ring = 3 * kind + queue
        while state.chunks[ring]:
            item = _oldest(state, ring)
            if state.objects[item]["active"]:
                _move(state, item, 3 * kind + _WARM)
            elif 100 * state.chunks[ring] > percent * total or (
                10 * _age(state, ring) > tenths * _age(state, 3 * kind + _COLD)
            ):
                _move(state, item, 3 * kind + _COLD)
            else:
                break


@inlined
def _tick(state: Memcached) -> None:
    state.second[0] += 1
    state.uptime[0] += 1
    _expire(state)
    row, sums, evictions = state.history[state.uptime[0] % _VIEW], state.history[_VIEW], 0
    for kind in range(len(state.classes)):
        slabs = state.classes[kind]
        if slabs["pages"]:
            _juggle(state, kind)
            evicting = np.int64(slabs["evicted"] > 0)
            figures = (_age(state, 3 * kind + _COLD), slabs["evicted"], evicting, evicting | slabs["grew"])
            for figure in range(4):
                sums[kind, figure] += figures[figure] - row[kind, figure]
                row[kind, figure] = figures[figure]
            slabs["evicted"] = slabs["grew"] = 0
            evictions += sums[kind, _EVICTIONS]
    _move_a_page(state, row, sums, evictions)


@inlined
def _expire(state: Memcached) -> None:
    while expiry_queue.due(state.expiries, state.objects, state.second[0] * SECOND) != expiry_queue.NOBODY:
        _free(state, expiry_queue.due(state.expiries, state.objects, state.second[0] * SECOND))


@inlined
def _pass_silence(state: Memcached, until: int) -> None:
    """In one step, since it leaves no eviction in view. Every class hands back its spare pages."""
    state.uptime[0] += until - state.second[0]
    state.second[0] = until
    _expire(state)
    for kind in range(len(state.classes)):
        if state.classes[kind]["pages"]:
            _juggle(state, kind)
            while _has_spare_page(state, kind):
                _hand_back(state, kind)
            age = _age(state, 3 * kind + _COLD)
            for row in range(_VIEW + 1):
                for figure in range(4):
                    state.history[row, kind, figure] = 0
                state.history[row, kind, _AGE] = age if row < _VIEW else _VIEW * age


@inlined
def _has_spare_page(state: Memcached, kind: int) -> Any:
    return 2 * _free_chunks(state, kind) > 5 * state.classes[kind]["per_page"]


@inlined
def _hand_back(state: Memcached, kind: int) -> None:
    state.classes[kind]["pages"] -= 1
    state.spare_pages[0] += 1


@inlined
def _move_a_page(state: Memcached, latest: NDArray[np.int64], sums: NDArray[np.int64], evictions: int) -> None:
    giver = taker = -1
    for kind in range(len(state.classes)):
        slabs, age = state.classes[kind], sums[kind, _AGE]
        if _has_spare_page(state, kind) and sums[kind, _CHANGING] == 0:
            _hand_back(state, kind)
            return
        if slabs["pages"] > 2 and (giver < 0 or age > sums[giver, _AGE]):
            giver = kind
        is_short = 2 * sums[kind, _EVICTING] > _VIEW or 4 * sums[kind, _EVICTIONS] > evictions
        if is_short and (taker < 0 or age < sums[taker, _AGE]):
            taker = kind
    if min(giver, taker) < 0 or state.uptime[0] <= _VIEW or not latest[taker, _EVICTING]:
        return
    if 5 * sums[taker, _AGE] < 4 * sums[giver, _AGE]:
        state.classes[giver]["pages"] -= 1
        state.classes[taker]["pages"] += 1
        state.classes[taker]["grew"] = 1
        _lose_at_random(state, giver)


@inlined
def _lose_at_random(state: Memcached, kind: int) -> None:
    while _free_chunks(state, kind) < 0:
        item = state.held[np.uint64(state.rng.random() * state.length[0])]
        if state.objects[item]["queue"] // 3 == kind:
            _free(state, item)


@inlined
def _used_chunks(state: Memcached, kind: int) -> Any:
    return state.chunks[3 * kind] + state.chunks[3 * kind + 1] + state.chunks[3 * kind + 2]


@inlined
def _free_chunks(state: Memcached, kind: int) -> Any:
    return state.classes[kind]["pages"] * state.classes[kind]["per_page"] - _used_chunks(state, kind)


@inlined
def _oldest(state: Memcached, ring: Any) -> Any:
    return objects.oldest(state.objects, len(state.key_lengths) + ring)


@inlined
def _age(state: Memcached, ring: Any) -> Any:
    """Of its oldest item; 0 if it has none."""
    return state.second[0] - state.objects[_oldest(state, ring)]["touched"] if state.chunks[ring] else 0


@inlined
def _join(state: Memcached, item: Any, ring: Any) -> None:
    entry = state.objects[item]
    entry["queue"], entry["active"] = ring, False
    state.chunks[ring] += entry["chunks"]
    objects.link(state.objects, item, len(state.key_lengths) + ring)


@inlined
def _leave(state: Memcached, item: Any) -> None:
    state.chunks[state.objects[item]["queue"]] -= state.objects[item]["chunks"]
    objects.unlink(state.objects, item)


@inlined
def _move(state: Memcached, item: Any, ring: Any) -> None:
    _leave(state, item)
    _join(state, item, ring)


@inlined
def _free(state: Memcached, item: Any) -> None:
    _leave(state, item)
    state.length[0] -= 1
    place, last = state.objects[item]["place"], state.held[state.length[0]]
    state.held[place], state.objects[last]["place"], state.objects[item]["held"] = last, place, False
    expiry_queue.remove(state.expiries, item)
