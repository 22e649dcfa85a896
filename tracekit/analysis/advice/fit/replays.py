"""Replays of a cache's log under given limits and TTLs, and how long such a cache holds an idle object."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ....core.quantities import SECOND
from ....engine.warm_cache import NO_COPY, CacheRules, WarmObjects, WarmReplay, replay_warm
from ....policies.structures.objects import NEVER
from ..log.cache_log import CacheLog, Floats
from ..servers import HttpServer
from .idle_times import IdleTimes

_LAST_PART = 0.4
_START = 1 << 60
"""Leaves room on the clock for all that happened before the log."""


@dataclass(frozen=True)
class Limits:
    """Of the whole cache, in bytes, keys and seconds."""

    size: float = math.inf
    keys: float = math.inf
    inactive: float = math.inf


@dataclass(frozen=True)
class Room:
    """By eviction gap, what the whole cache holds."""

    gaps: Floats
    size: Floats
    keys: Floats

    def size_at(self, gap: float) -> float:
        return float(np.interp(gap, self.gaps, self.size))

    def keys_at(self, gap: float) -> float:
        return float(np.interp(gap, self.gaps, self.keys))

    def gap_within(self, limits: Limits) -> float:
        pairs = (limits.size, self.size), (limits.keys, self.keys)
        return min(math.inf if most >= held[-1] else float(np.interp(most, held, self.gaps)) for most, held in pairs)


class LogReplayer:
    def __init__(self, log: CacheLog, server: HttpServer, idle: IdleTimes, paces: Floats) -> None:
        self.log, self.server, self._idle, self._paces = log, server, idle, paces
        self._costs, self._times = server.cost(log.sizes), log.times + _START

    def replay(self, ttls: Floats, limits: Limits, left: Floats | None = None, until_full: bool = False) -> WarmReplay:
        """`left` has the seconds for which the copy at each first lookup is still fresh, or NaN if there is none."""
        server, share, found = self.server, self.log.share, np.full(len(ttls), NO_COPY)
        if left is not None:
            has_copy = ~np.isnan(left)
            found[has_copy] = self._times[self.log.first[has_copy]] + _nanoseconds(left[has_copy])
        rules = CacheRules(
            size=int(min(limits.size * share, NEVER)),
            keys=max(1, int(min(limits.keys * share, NEVER))),
            inactive=int(min(limits.inactive * SECOND, NEVER)),
            grace=round(server.grace * SECOND),
            lru_interval=round(server.lru_interval * SECOND),
            has_manager=server.is_nginx,
            keeps_stale=server.logs_expiry,
        )
        objects = WarmObjects(self._costs, _nanoseconds(server.life(ttls)), found)
        return replay_warm(self.log.items, self._times, objects, rules, until_full=until_full)

    def eviction_gap(self, ttls: Floats, limits: Limits) -> float:
        """An empty cache first evicts when its first object has been idle for that gap."""
        if math.isinf(limits.size) and math.isinf(limits.keys):
            return math.inf
        replayed = self.replay(ttls, limits, until_full=True)
        return replayed.full_at if replayed.full_at >= 0 else self._room(ttls, limits, replayed).gap_within(limits)

    def room(self, ttls: Floats, limits: Limits) -> Room:
        return self._room(ttls, limits, self.replay(ttls, replace(limits, size=math.inf, keys=math.inf)))

    def _room(self, ttls: Floats, limits: Limits, unevicted: WarmReplay) -> Room:
        """Past the log's own length, objects go on arriving as they did in its last part, but ever fewer."""
        log, server, idle = self.log, self.server, self._idle
        stays = np.minimum(limits.inactive, np.full(len(ttls), np.inf) if server.logs_expiry else ttls + server.grace)
        is_late = (log.first >= (1 - _LAST_PART) * len(log)) & (ttls > 0) & (stays > log.seconds)
        # Objects that stay as long, and come back at about the same pace, are of one kind.
        kinds, which = np.unique(
            np.minimum(stays, 1e9)[is_late] + 1j * self._paces[is_late].round(1), return_inverse=True
        )
        growth = np.zeros((len(kinds), len(idle.gaps)))
        for number, kind in enumerate(kinds):
            distinct = idle.distinct(kind.imag, (1 - _LAST_PART / 2) * len(log))
            ends = np.interp([len(log), kind.real * log.rate], idle.gaps, distinct)
            growth[number] = (np.clip(distinct, *ends) - ends[0]) / (_LAST_PART * len(log))
        opening = idle.distinct(1, 0)
        opening = np.minimum(1, opening / np.interp(len(log), idle.gaps, opening))

        def curve(weights: Floats | None, peak: int) -> Floats:
            return np.asarray((peak * opening + np.bincount(which, weights, len(kinds)) @ growth) / log.share)

        costs = self._costs[is_late].astype(float)
        return Room(idle.gaps, curve(costs, unevicted.peak_bytes), curve(None, unevicted.peak_keys))


def _nanoseconds(seconds: Floats) -> NDArray[np.int64]:
    return (np.clip(seconds, -1e9, 1e9) * SECOND).astype(np.int64)
