"""Expiry and writes, as one layer over any policy: it says what is held, and this says what is fresh."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..parsers.accesses import DELETE, EXPIRE, READ, WRITE
from ..policies.contract import EXPIRED, FIRST, HIT, NO_ROOM, STALE, Answers, Events, Hits
from ..policies.structures.machine import kernel, prefetch, zeros
from ..policies.structures.objects import NEVER

_NOT_FETCHED, _DELETED = 0, 1
_AHEAD = 64


def with_freshness(library: int, holds: Callable[[Events], Hits]) -> Callable[[Events, Answers], None]:
    """`holds` is given the uses alone: requests and stores."""
    deadlines = zeros(library, np.int64)

    def serve(events: Events, answers: Answers) -> None:
        uses = events.part(events.ops <= WRITE) if events.ops.max() > WRITE else events
        _answer(events, holds(uses), deadlines, answers)

    return serve


@kernel
def _answer(events: Events, held: Hits, deadlines: NDArray[np.int64], answers: Answers) -> None:
    use = 0
    for t in range(len(events.items)):
        prefetch(deadlines, events.items[np.uint64(min(t + _AHEAD, len(answers) - 1))])
        item, op, now, ttl = events.items[t], events.ops[t], events.times[t], events.ttls[t]
        deadline, renewed = deadlines[item], now + ttl if ttl else NEVER
        if op == READ:
            # What was only prefetched has no age, so it is fresh only where nothing expires.
            is_held, is_fresh = held[np.uint64(use)], (now < deadline) | ((deadline == _NOT_FETCHED) & (ttl == 0))
            gone = FIRST * (deadline == _NOT_FETCHED) + (deadline != _NOT_FETCHED) * (
                STALE + (NO_ROOM - STALE) * is_fresh
            )
            answers[t] = is_held * (HIT if is_fresh else EXPIRED) + (not is_held) * gone
            deadlines[item] = deadline if is_held & (now < deadline) else renewed
        elif op == DELETE:
            deadlines[item] = _DELETED
        elif op != EXPIRE or now < deadline:
            deadlines[item] = renewed
        use += op <= WRITE
