"""One way that things may have stood when the log began: each object's TTL, and the copy that the cache had of it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...policies.batches import EXPIRED, HIT
from .changes import Change
from .fit.present_limits import Reading
from .fit.replays import LogReplayer
from .fit.ttl_fit import TtlFit
from .log.cache_log import CacheLog, Floats
from .log.logged_objects import MISS
from .servers import HttpServer

_PHASES = 4
_HAIR = 1e-6


@dataclass(frozen=True)
class World:
    """By object."""

    ttls: Floats
    phases: Floats
    """The share of its TTL that the copy had used up at its last request before the log."""
    gaps: Floats
    """From that request to its first in the log."""
    shortest: Floats
    longest: Floats
    """The gaps that its first logged outcome allows."""


def draw_world(replayer: LogReplayer, fit: TtlFit, reading: Reading, rng: np.random.Generator) -> tuple[World, float]:
    """Also gives the eviction gap of its cache."""
    log, server, ttls, limits = replayer.log, replayer.server, fit.draw(rng), reading.after(Change())
    eviction_gap, outcomes = replayer.eviction_gap(ttls, limits), log.outcomes[log.first]
    since_start = log.first + reading.uptime
    held_until = np.minimum(np.minimum(eviction_gap, since_start), log.gap_after(limits.inactive))

    def allowed(phases: Floats) -> tuple[Floats, Floats]:
        fresh_until = log.gap_after((1 - phases) * server.life(ttls) + server.grace)
        gone_from = held_until if server.logs_expiry else np.minimum(held_until, fresh_until)
        since = np.select([outcomes == HIT, outcomes == EXPIRED], [log.first, fresh_until], gone_from)
        until = np.select(
            [outcomes == HIT, outcomes == EXPIRED], [np.minimum(held_until, fresh_until), held_until], np.inf
        )
        return np.maximum(since, log.first), until

    phases = _draw_phases(log, fit, allowed, rng)
    since, until = allowed(phases)
    shortest, longest = np.minimum(since * (1 + _HAIR) + _HAIR, until), until * (1 - _HAIR)
    gaps = fit.idle.draw(shortest, longest, fit.pace, rng)
    # The real cache held these for longer than the model's would, so they were near their eviction.
    is_late = (outcomes != MISS) & (log.first >= eviction_gap)
    gaps[is_late] = eviction_gap * rng.uniform(0.8, 1, np.count_nonzero(is_late))
    ends = gaps, np.minimum(shortest, gaps), np.maximum(longest, gaps)
    return World(ttls, phases, *(np.where(each > since_start, math.inf, each) for each in ends)), eviction_gap


def _draw_phases(
    log: CacheLog, fit: TtlFit, allowed: Callable[[Floats], tuple[Floats, Floats]], rng: np.random.Generator
) -> Floats:
    """A copy is new after a miss, and of any age after a hit. Each phase is weighed by the first logged outcome."""
    count = len(log.first)
    after_miss = (np.bincount(log.items[log.outcomes != HIT], minlength=count) + 1) / (log.lookups + 1)
    chosen, total = np.ones(count), np.zeros(count)
    for number in range(_PHASES + 1):
        phases = (number - rng.random(count)) / _PHASES if number else np.zeros(count)
        longer = [fit.idle.longer_than(gaps, log.first, fit.pace) for gaps in allowed(phases)]
        weight = np.maximum(0, longer[0] - longer[1]) * ((1 - after_miss) / _PHASES if number else after_miss)
        total += weight
        chosen = np.where(rng.random(count) * total < weight, phases, chosen)
    return np.where((total > 0) | (log.outcomes[log.first] == EXPIRED), chosen, 0)


def freshness_left(
    log: CacheLog, server: HttpServer, world: World, gaps: Floats, eviction_gap: float | Floats, inactive: float
) -> Floats:
    """For how many seconds the copy at each first lookup is still fresh. NaN where there is none."""
    is_held = np.isfinite(gaps) & (gaps <= np.minimum(eviction_gap, log.gap_after(inactive))) & (world.ttls > 0)
    return np.where(is_held, (1 - world.phases) * server.life(world.ttls) - log.idle_for(gaps), np.nan)


def hits_at_first(server: HttpServer, left: Floats) -> NDArray[np.int8]:
    return (left + server.grace > 0).astype(np.int8)
