"""How well each candidate TTL explains the outcomes that each object had after its first.

The time at which a copy was stored is not always logged: it may lie before the log, or at a hit in grace. So it is
kept as a few weighted intervals, which each outcome narrows.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....core.quantities import SECOND
from ....policies.batches import EXPIRED, HIT
from ....policies.structures.machine import Records, inlined, kernel
from ..log.cache_log import CacheLog, Floats
from ..log.logged_objects import MISS
from ..servers import HttpServer

SLIP = 1e-3
"""The likelihood of an outcome that a TTL cannot explain."""
_ENOUGH_MISSES = 60
"""An object's lookups after so many misses would only cost time."""
_MOST_INTERVALS = 16
_BLUR = 0.5
"""In seconds, how far a logged time may be from the true one."""
_WITNESSES = 3
_INTERVAL = np.dtype([("earliest", "f8"), ("latest", "f8"), ("weight", "f8")])


class Histories(NamedTuple):
    """The lookups of one object after another."""

    starts: NDArray[np.int64]
    seconds: Floats
    outcomes: NDArray[np.uint8]
    still_held: NDArray[np.bool_]


class Expiry(NamedTuple):
    grace: float
    is_logged: bool


def still_held(log: CacheLog, server: HttpServer) -> NDArray[np.bool_]:
    """The repeats whose object an LRU cannot have evicted, since objects that were used before it outlasted it.

    One such witness would do in theory, but a slow download is logged late and would bear false witness.
    """
    held = np.zeros(len(log), np.bool_)
    slack = round((server.lru_interval + 1) * SECOND) if server.lru_interval else 0
    _find_still_held(log.times, log.previous, log.outcomes, slack, np.full(_WITNESSES, np.iinfo(np.int64).max), held)
    return held


@kernel
def _find_still_held(
    times: NDArray[np.int64],
    previous: NDArray[np.int32],
    outcomes: NDArray[np.uint8],
    slack: int,
    earliest: NDArray[np.int64],
    held: NDArray[np.bool_],
) -> None:
    for step in range(len(times) - 1, -1, -1):
        used = times[previous[step]] if previous[step] >= 0 else -1 - slack
        held[step] = previous[step] >= 0 and used - slack > earliest[-1]
        if outcomes[step] != MISS:
            for place in range(len(earliest)):
                earliest[place], used = min(earliest[place], used), max(earliest[place], used)


def histories(log: CacheLog, held: NDArray[np.bool_]) -> Histories:
    starts, order = np.r_[0, np.cumsum(log.lookups)], np.empty(len(log), np.int32)
    _sort_by_object(log.items, starts.copy(), order)
    misses = np.cumsum(log.outcomes[order] != HIT, dtype=np.int32)
    is_needed = misses - misses[starts[:-1]].repeat(log.lookups) <= _ENOUGH_MISSES
    starts, order = np.r_[0, np.cumsum(is_needed, dtype=np.int32)][starts].astype(np.int64), order[is_needed]
    return Histories(starts, log.times[order] / SECOND, log.outcomes[order], held[order])


@kernel
def _sort_by_object(items: NDArray[np.uint32], places: NDArray[np.int64], order: NDArray[np.int32]) -> None:
    for step, item in enumerate(items):
        order[places[item]] = step
        places[item] += 1


def log_likelihoods(known: Histories, lives: Floats, expiry: Expiry) -> NDArray[np.float32]:
    """By object and candidate. `lives` are the seconds for which a copy is fresh, and 0 is uncacheable."""
    result = np.zeros((len(known.starts) - 1, len(lives)), np.float32)
    _fill_likelihoods(known, lives, expiry, np.zeros(_MOST_INTERVALS, _INTERVAL), result)
    return result


@kernel
def _fill_likelihoods(
    known: Histories, lives: Floats, expiry: Expiry, stored: Records, result: NDArray[np.float32]
) -> None:
    for item in range(len(result)):
        begin, end = known.starts[item], known.starts[item + 1]
        for candidate, life in enumerate(lives if end - begin > 1 else lives[:0]):
            if life:
                result[item, candidate] = _of_cacheable(known, begin, end, life, expiry, stored)
            else:
                found = 0
                for outcome in known.outcomes[begin + 1 : end]:
                    found += outcome != MISS
                result[item, candidate] = found * math.log(SLIP)


@inlined
def _of_cacheable(known: Histories, begin: int, end: int, life: float, expiry: Expiry, stored: Records) -> float:
    now, total = known.seconds[begin], 0.0
    count = _add(stored, 0, now, 1.0)
    if known.outcomes[begin] == HIT and now < life + expiry.grace:
        stored[0]["earliest"], stored[0]["latest"] = now - life - expiry.grace - _BLUR, _BLUR
    for place in range(begin + 1, end):
        now, outcome = known.seconds[place], known.outcomes[place]
        if outcome == HIT and now - life <= stored[0]["earliest"]:
            continue
        alive = _weight_since(stored, count, now - life - expiry.grace)
        if outcome == HIT:
            chance = alive
        elif outcome == EXPIRED or (known.still_held[place] and not expiry.is_logged):
            chance = 1 - alive
        else:
            chance = 0.0 if known.still_held[place] else 1.0
        total += math.log(max(chance, SLIP)) if chance < 1 else 0.0
        if outcome == HIT and alive > SLIP:
            count = _after_hit(stored, count, now, life, alive)
        else:
            count = _add(stored, 0, now, 1.0)
    return total


@inlined
def _weight_since(stored: Records, count: int, moment: float) -> float:
    weight = 0.0
    for place in range(count):
        each = stored[place]
        weight += each["weight"] * min(1.0, max(0.0, (each["latest"] - moment) / (each["latest"] - each["earliest"])))
    return weight


@inlined
def _after_hit(stored: Records, count: int, now: float, life: float, alive: float) -> int:
    """The copy was fresh, or else it was in grace and has been stored anew. The earliest interval stays first."""
    kept, fresh = 0, 0.0
    for place in range(count):
        earliest, latest = max(stored[place]["earliest"], now - life), stored[place]["latest"]
        weight = stored[place]["weight"] * (latest - earliest) / (latest - stored[place]["earliest"]) / alive
        if weight > 1e-9:
            stored[kept]["earliest"], stored[kept]["latest"], stored[kept]["weight"] = earliest, latest, weight
            kept, fresh = kept + 1, fresh + weight
    return _add(stored, kept, now, 1 - fresh) if fresh < 1 - 1e-9 else kept


@inlined
def _add(stored: Records, count: int, now: float, weight: float) -> int:
    """With no room left, the latest interval is stretched."""
    if count == len(stored):
        stored[count - 1]["latest"] = now + _BLUR
        stored[count - 1]["weight"] += weight
        return count
    stored[count]["earliest"], stored[count]["latest"], stored[count]["weight"] = now - _BLUR, now + _BLUR, weight
    return count + 1
