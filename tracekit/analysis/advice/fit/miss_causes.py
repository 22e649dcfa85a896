"""Why each logged miss missed, and the sums by group of URLs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....core.advice import MissCounts, UrlGroup
from ....core.quantities import SECOND
from ....policies.batches import EXPIRED, HIT, NO_ROOM
from ....policies.structures.machine import kernel
from ..log.cache_log import CacheLog, Floats
from ..log.logged_objects import LoggedObjects
from ..log.url_groups import UrlGroups
from ..servers import HttpServer
from .replays import Limits, LogReplayer
from .ttl_fit import TtlFit

NOT_SEEN, EVICTED, TOO_OLD, TOO_IDLE, UNCACHEABLE, NO_MISS = range(6)
"""In the order of `MissCounts`."""
_SURE = 0.9
_MUCH_OF_A_GROUP = 0.15


class LoggedLookups(NamedTuple):
    items: NDArray[np.uint32]
    times: NDArray[np.int64]
    outcomes: NDArray[np.uint8]


def found_stale(log: CacheLog, server: HttpServer, ttls: Floats) -> NDArray[np.bool_]:
    """The repeats that came after the TTL and the grace of the copy that the log last shows being stored."""
    lives, stale = (server.life(ttls) * SECOND).astype(np.int64), np.zeros(len(log), np.bool_)
    lookups, unknown = LoggedLookups(log.items, log.times, log.outcomes), np.full(len(ttls), -1)
    _find_stale(lookups, lives, round(server.grace * SECOND), unknown, stale)
    return stale


@kernel
def _find_stale(
    lookups: LoggedLookups, lives: NDArray[np.int64], grace: int, stored: NDArray[np.int64], stale: NDArray[np.bool_]
) -> None:
    for step, item in enumerate(lookups.items):
        now, is_first = lookups.times[step], stored[item] < 0
        age = now - max(stored[item], 0)
        stale[step] = not is_first and age >= lives[item] + grace
        if lookups.outcomes[step] != HIT or age >= lives[item]:
            stored[item] = now
        elif is_first:  # The copy is older than the log.
            stored[item] = 0


def miss_causes(replayer: LogReplayer, fit: TtlFit, limits: Limits) -> NDArray[np.uint8]:
    """By step. An object that was gone but would have been stale anyway counts as expired."""
    log, server, replayed = replayer.log, replayer.server, replayer.replay(fit.typical, limits)
    is_first, outcomes = log.previous < 0, log.outcomes
    causes = {
        NO_MISS: outcomes == HIT,
        UNCACHEABLE: np.where(is_first, (fit.posterior[:, 0] > _SURE)[log.items], (fit.likeliest == 0)[log.items]),
        NOT_SEEN: is_first & (outcomes != EXPIRED),
        TOO_OLD: (outcomes == EXPIRED) | found_stale(log, server, fit.likeliest),
        TOO_IDLE: (log.idle_seconds() >= limits.inactive) & (replayed.answers != NO_ROOM),
        EVICTED: ~fit.still_held & (replayed.full_at >= 0 or not server.is_nginx),
    }
    causes[UNCACHEABLE] &= outcomes != EXPIRED
    # What is left was not evicted, so it either was not stored, or expired where the log does not say so.
    rest = np.uint8(UNCACHEABLE if server.logs_expiry else TOO_OLD)
    return np.select(list(causes.values()), list(map(np.uint8, causes)), rest)


def summed_by_group(
    objects: LoggedObjects, groups: UrlGroups, log: CacheLog, fit: TtlFit, causes: NDArray[np.uint8]
) -> list[UrlGroup]:
    """The most misses first. Only the causes can come from a sample; the other figures are the whole log's."""
    count = len(groups.names)

    def summed(values: NDArray[np.int64] | Floats) -> NDArray[np.int64]:
        return np.bincount(groups.of_item, values, count).round().astype(np.int64)

    requests, hits, lookups = map(summed, (objects.requests, objects.hits, objects.lookups))
    missed_bytes = None if objects.sizes is None else summed((objects.requests - objects.hits) * 1.0 * objects.sizes)
    cells = np.bincount(log.groups[log.items] * (NO_MISS + 1) + causes, minlength=count * (NO_MISS + 1))
    sampled = cells.reshape(count, NO_MISS + 1)[:, :NO_MISS]
    found = []
    for group, ttls in enumerate(_ttls_shown(log, fit, count)):
        shares = sampled[group] if sampled[group].any() else sampled.sum(axis=0) + (np.arange(NO_MISS) == NOT_SEEN)
        misses = np.diff((shares.cumsum() / shares.sum() * (lookups[group] - hits[group])).round(), prepend=0)
        misses[UNCACHEABLE] += requests[group] - lookups[group]
        row = UrlGroup(
            group=groups.names[group],
            status=groups.statuses[group] or None,
            requests=int(requests[group]),
            hits=int(hits[group]),
            hit_rate=float(hits[group] / requests[group]),
            missed_bytes=None if missed_bytes is None else int(missed_bytes[group]),
            ttls=ttls,
            misses=MissCounts(*map(int, misses)),
        )
        found.append(row)
    return sorted(found, key=lambda each: each.hits - each.requests)


def _ttls_shown(log: CacheLog, fit: TtlFit, count: int) -> list[list[float]]:
    """Only objects whose own outcomes settle their TTL have a say."""
    likeliest = fit.posterior.argmax(axis=1)
    is_shown = (fit.posterior.max(axis=1) > _SURE) & (fit.likeliest > 0) & (fit.likeliest < log.seconds)
    weights = np.zeros((count, len(fit.ttls)))
    np.add.at(weights, (log.groups[is_shown], likeliest[is_shown]), log.lookups[is_shown])
    least = np.maximum(_MUCH_OF_A_GROUP * np.bincount(log.groups, log.lookups, count), 20)
    return [fit.ttls[row >= enough].tolist() for row, enough in zip(weights, least, strict=True)]
