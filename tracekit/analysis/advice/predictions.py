"""The hit rate after a change: the logged rate, moved by the difference between two replays of the same world."""

import math
from dataclasses import astuple, dataclass, replace
from functools import cache
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.rows import ChangeRow
from .changes import Change, round_duration
from .fit.present_limits import PresentLimits, Reading
from .fit.replays import Limits, LogReplayer
from .fit.ttl_fit import LONG, TtlFit
from .log.cache_log import Floats
from .log.logged_objects import MISS
from .worlds import World, draw_world, freshness_left, hits_at_first

ROUGH = 0.05
"""A range that is wider than this gives no figure to plan by."""
FEW_LOOKUPS = 1000
_MOST_WORLDS, _LOOKUPS_IN_ALL_WORLDS = 5, 1_000_000
_MODEL_ERROR, _ERROR_WITH_HIDDEN_TTLS = 0.08, 0.25
"""As shares of the predicted difference."""
_TOLD_TTL = 0.5
"""In lengths of the log: the longest TTL that it tells from a longer one."""
_USUAL_MISFIT = 0.03


@dataclass(frozen=True)
class RateAfterChange:
    """What a prediction has for every kind of server."""

    change: Change
    hit_rate: float
    low: float
    high: float
    is_rough: bool

    def row(self, role: Any, typed: str | None, **others: Any) -> ChangeRow:
        """`typed` is the change as the user spelled it."""
        rates: dict[str, Any] = {"hit_rate": self.hit_rate, "low": self.low, "high": self.high, "rough": self.is_rough}
        return ChangeRow(role=role, change=typed or str(self.change), **rates, **self.change.columns(), **others)


@dataclass(frozen=True)
class Prediction(RateAfterChange):
    gain: float
    bytes_spared: float
    log_needed: float | None
    """In seconds, how long a log would make a rough one narrow. None where its length is not the cause."""


class _Difference(NamedTuple):
    """From the present, in hits of the sample."""

    hits: float
    fewest: float
    most: float
    hit_bytes: float
    noise: float
    horizon: float
    """In seconds, how far into the log first lookups are in doubt."""


class _Merged(NamedTuple):
    """A log without some parameters. `leaders` and `busiest` give an old object for each new one."""

    replayer: LogReplayer
    number: NDArray[np.intp]
    leaders: NDArray[np.intp]
    busiest: NDArray[np.intp]
    added_pace: Floats


class Predictor:
    def __init__(
        self, replayer: LogReplayer, fit: TtlFit, present: PresentLimits, totals: tuple[int, int, int], seed: int
    ) -> None:
        """`totals` are the whole log's requests, cacheable requests and hits."""
        self.replayer, self.fit, self.present = replayer, fit, present
        self._requests, self._cacheable, hits = totals
        self.hit_rate = hits / self._requests
        worlds = max(1, min(_MOST_WORLDS, _LOOKUPS_IN_ALL_WORLDS // len(replayer.log)))
        first, *others = present.readings
        self._likely = [_Baseline(self, first, (seed, number)) for number in range(worlds)]
        self._possible = [_Baseline(self, reading, (seed, 0)) for reading in others]
        self.predict, self.gain, self.merged = cache(self._predict), cache(self._gain), cache(self._merged)

    def _gain(self, change: Change) -> float:
        return self._share(fmean(each.difference(change).hits for each in self._likely))

    def _share(self, hits: float) -> float:
        return hits / self.replayer.log.share / self._requests

    def _predict(self, change: Change) -> Prediction:
        log, gain = self.replayer.log, self.gain(change)
        likely = _Difference(*np.mean([each.difference(change) for each in self._likely], axis=0))
        readings = [likely, *(each.difference(change) for each in self._possible)]
        misfit = max(0.0, self.present.misfit - _USUAL_MISFIT)
        model_error = _ERROR_WITH_HIDDEN_TTLS if self.present.hides_ttls else _MODEL_ERROR
        margin = (model_error + 3 * misfit) * abs(gain) + misfit / 2 + 2 * self._share(likely.noise)
        if len(log) < FEW_LOOKUPS and change != Change():
            margin += max(ROUGH, 2 / math.sqrt(len(log)))
        low, high = self._share(min(each.fewest for each in readings)), self._share(max(each.most for each in readings))
        low, high = gain - math.hypot(gain - low, margin), gain + math.hypot(high - gain, margin)
        ends = self.hit_rate + np.array([gain, max(low, min(0, gain)) if self._only_adds_room(change) else low, high])
        hit_rate, low, high = np.clip(ends, 0, self._cacheable / self._requests).tolist()
        is_rough, doubt = high - low > ROUGH or len(log) < FEW_LOOKUPS, self._share(likely.most - likely.fewest)
        # Only a log's opening is in doubt, so the doubt falls as the log grows past it.
        needed = max(min(likely.horizon, 100 * log.seconds), log.seconds) * doubt / (0.6 * ROUGH)
        needed = max(needed, 10 * FEW_LOOKUPS / log.rate) if len(log) < FEW_LOOKUPS else needed
        log_needed = round_duration(needed) if is_rough and needed > log.seconds else None
        spared = likely.hit_bytes / log.share
        return Prediction(change, hit_rate, low, high, is_rough, hit_rate - self.hit_rate, spared, log_needed)

    def _only_adds_room(self, change: Change) -> bool:
        if change.ttl or change.ttl_factor or change.drop_params:
            return False
        pairs = ((each.after(change), each.after(Change())) for each in self.present.readings)
        return all(new >= old for pair in pairs for new, old in zip(*map(astuple, pair), strict=True))

    def keys_held(self, change: Change) -> float:
        """If the zone had room for them."""
        limits = replace(self.present.readings[0].after(change), keys=math.inf)
        room = self.replayer.room(self.fit.typical, limits)
        return room.keys_at(room.gap_within(limits))

    def _merged(self, names: tuple[str, ...]) -> _Merged:
        log, fit = self.replayer.log, self.fit
        merged, number = log.merged(names)
        leaders = np.unique(number, return_index=True)[1]
        paces = fit.idle.paces(merged)
        replayer = LogReplayer(merged, self.replayer.server, fit.idle, paces)
        # An object's other URLs may have been requested before the log too, and more lately than its first one.
        is_affected = np.isin(merged.groups, merged.groups[np.bincount(number) > 1])
        added = np.where(is_affected, np.maximum(0, paces - fit.pace[leaders]), 0)
        return _Merged(replayer, number, leaders, log.busiest(number), added)


class _Baseline:
    """One world under one reading of the present limits."""

    def __init__(self, predictor: Predictor, reading: Reading, seed: tuple[int, int]) -> None:
        self._predictor, self._reading, self._seed = predictor, reading, seed
        self._limits, replayer = reading.after(Change()), predictor.replayer
        rng = np.random.default_rng(seed)
        self._world, self._eviction_gap = draw_world(replayer, predictor.fit, reading, rng)
        self._lots = rng.random(len(self._world.ttls))
        self._hits, self._first_hits = self._outcome(
            replayer, self._world, self._limits, self._eviction_gap, self._lots
        )
        self.difference = cache(self._difference)

    def _difference(self, change: Change) -> _Difference:
        replayer, world, limits = self._predictor.replayer, self._world, self._reading.after(change)
        hits_before = self._hits
        leaders: slice | NDArray[np.intp] = slice(None)
        if change.drop_params:
            merged = self._predictor.merged(change.drop_params)
            replayer, world = merged.replayer, self._merged_world(merged)
            hits_before, leaders = np.bincount(merged.number, hits_before).astype(float), merged.leaders
        first_before, lots = self._first_hits[:, leaders], self._lots[leaders]
        ttls = np.minimum(world.ttls * (change.ttl_factor or 1), LONG)
        world = replace(world, ttls=np.where(ttls > 0, change.ttl, 0) if change.ttl else ttls)
        eviction_gap = replayer.eviction_gap(world.ttls, limits)
        hits, first_hits = self._outcome(replayer, world, limits, eviction_gap, lots)
        gained, at_first = hits - hits_before, first_hits - first_before
        total = float(gained.sum())
        fewest = total + int((at_first.min(axis=0) - at_first[0]).sum())
        if (factor := change.ttl_factor or 1) < 1:  # A TTL that outlasts the log may do so only just.
            shortest = replace(world, ttls=np.minimum(world.ttls, replayer.log.seconds * factor))
            fewest = min(
                fewest, float((self._outcome(replayer, shortest, limits, eviction_gap, lots)[0] - hits_before).sum())
            )
        hidden = self._hidden_by_ttls(change, limits, eviction_gap)[leaders] & (first_before[0] == 0)
        most = total + int((np.where(hidden, 1, at_first.max(axis=0)) - at_first[0]).sum())
        held_for = min(
            max(eviction_gap, self._eviction_gap) / replayer.log.rate, max(limits.inactive, self._limits.inactive)
        )
        noise = math.sqrt(float(gained @ gained))
        return _Difference(total, fewest, most, float(gained @ (replayer.log.sizes * 1.0)), noise, held_for)

    def _outcome(
        self, replayer: LogReplayer, world: World, limits: Limits, eviction_gap: float, lots: Floats
    ) -> tuple[Floats, NDArray[np.int8]]:
        """Each object's hits, and whether its first lookup hits after the drawn gap, the shortest and the longest."""
        log, server = replayer.log, replayer.server
        left = freshness_left(log, server, world, world.gaps, eviction_gap, limits.inactive)
        doubted_gap = self._doubted(eviction_gap, lots)
        ends = [
            freshness_left(log, server, world, gaps, doubted_gap, limits.inactive)
            for gaps in (world.shortest, world.longest)
        ]
        first_hits = np.array([hits_at_first(server, each) for each in (left, *ends)])
        return replayer.replay(world.ttls, limits, left).hits.astype(float), first_hits

    def _hidden_by_ttls(self, change: Change, limits: Limits, eviction_gap: float) -> NDArray[np.bool_]:
        """The first misses that the change could help if their TTL, too long for the log to show, is not as drawn."""
        replayer, world = self._predictor.replayer, self._world
        log, server = replayer.log, replayer.server
        is_unknown = (world.ttls > _TOLD_TTL * log.seconds) & (log.outcomes[log.first] == MISS)
        is_longer = (change.ttl_factor or 0) > 1 or (change.ttl or 0) > log.seconds
        # Where expiry is not logged, any of them may have been held but stale.
        hidden = (is_longer and not server.logs_expiry) & (self._lots < self._eviction_gap / len(log) - 1)
        if not change.ttl:
            held_now = np.minimum(self._eviction_gap, log.gap_after(self._limits.inactive))
            held_then = np.minimum(self._doubted(eviction_gap, self._lots), log.gap_after(limits.inactive))
            hidden |= held_then > np.maximum(held_now, log.first)
        return np.asarray(is_unknown & hidden & np.isfinite(world.shortest))

    def _doubted(self, eviction_gap: float, lots: Floats) -> Floats:
        """A small change of the eviction gap puts few first lookups in doubt, and a factor of two puts all."""
        shorter, longer = sorted([eviction_gap, self._eviction_gap])
        return np.where((1 + lots) * shorter < longer, eviction_gap, self._eviction_gap)

    def _merged_world(self, merged: _Merged) -> World:
        world, first, idle = self._world, merged.replayer.log.first, self._predictor.fit.idle
        has_others = (merged.added_pace > 0) & (self._reading.uptime > 0)
        others = idle.draw(first, np.inf, merged.added_pace + 1e-12, np.random.default_rng((*self._seed, 1)))
        others[~has_others | (others >= first + self._reading.uptime)] = np.inf
        return World(
            world.ttls[merged.busiest],
            world.phases[merged.leaders],
            np.minimum(world.gaps[merged.leaders], others),
            np.minimum(world.shortest[merged.leaders], np.where(has_others, first, np.inf)),
            world.longest[merged.leaders],
        )
