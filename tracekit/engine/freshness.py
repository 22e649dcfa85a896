"""Expiry and writes, as one layer over any policy: it says what is held, and this says what is fresh."""

import numpy as np
from numpy.typing import NDArray

from ..core.accesses import CHANGE, DELETE, EXPIRE, READ, WRITE
from ..policies.batches import EXPIRED, FIRST, HIT, NO_ROOM, STALE, Answers, Events, Hits
from ..policies.structures.machine import kernel, prefetch, zeros
from ..policies.structures.objects import NEVER, flags_of, sets_expiry, stores_nothing
from .loop import Serve

_NOT_FETCHED, _DELETED = 0, 1
_AHEAD = 64


def with_freshness(library: int, serve_uses: Serve, capacity: int) -> Serve:
    """`serve_uses` is given requests and stores alone. `capacity` turns its stack distances, if any, into hits."""
    expiries = zeros(library, np.int64)

    def serve(events: Events) -> Answers:
        held = serve_uses(events.part(events.ops <= WRITE) if events.ops.max() > WRITE else events)
        answers = np.zeros(len(events.items), np.uint8)
        _answer(events, held if held.dtype == np.bool_ else held < capacity, expiries, answers)
        return answers

    return serve


@kernel
def _answer(events: Events, held: Hits, expiries: NDArray[np.int64], answers: Answers) -> None:
    use = 0
    for t in range(len(events.items)):
        prefetch(expiries, events.items[np.uint64(min(t + _AHEAD, len(answers) - 1))])
        item, op, now, ttl = events.items[t], events.ops[t], events.times[t], events.ttls[t]
        expiry, renewed, flags = expiries[item], now + ttl if ttl else NEVER, flags_of(events, t)
        if op == READ:
            # What was only prefetched has no age, so it is fresh only where nothing expires.
            is_held, is_fresh = held[np.uint64(use)], (now < expiry) | ((expiry == _NOT_FETCHED) & (ttl == 0))
            gone = FIRST * (expiry == _NOT_FETCHED) + (expiry != _NOT_FETCHED) * (STALE + (NO_ROOM - STALE) * is_fresh)
            answers[t] = is_held * (HIT if is_fresh else EXPIRED) + (not is_held) * gone
            expiries[item] = expiry if is_held & (now < expiry) else renewed
            if flags and answers[t] != HIT and stores_nothing(flags, False):
                expiries[item] = _DELETED
        elif op == DELETE:
            expiries[item] = _DELETED
        elif op == EXPIRE:
            expiries[item] = renewed if now < expiry and sets_expiry(flags, expiry, renewed) else expiry
        elif not flags:
            expiries[item] = renewed
        elif held[np.uint64(use)] and now < expiry:
            expiries[item] = expiry if flags & CHANGE or stores_nothing(flags, True) else renewed
        else:
            expiries[item] = _DELETED if stores_nothing(flags, False) else renewed
        use += op <= WRITE
