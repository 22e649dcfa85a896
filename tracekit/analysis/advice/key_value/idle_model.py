"""How long keys lie idle between uses, and so which of them a warm cache of any size would hold.

The keys of one pattern that have a TTL are one kind, and the others another. A kind's idle times are estimated by
survival analysis, in which a key's first use is censored at the time since the log began. Past the log's length, the
hazard follows its trend. A cache evicts at about one idle time: that at which the keys used since then fill it.
"""

import math
from copy import copy
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....core.accesses import CHANGE, DELETE, EXPIRE, PROBE, WRITE
from .operations import KeyValueLog, has

Floats = NDArray[np.float64]
_SHORTEST, _LONGEST, _STEPS_A_DECADE = 1e-4, 1e4, 24
"""The first two are in lengths of the log."""
_KNOWN_TO, _SLOPE_FROM, _SLOPE_AT = 0.5, 0.2, 0.38
_USUAL_BEND, _BEND_TRUST, _MOST_BEND, _BEND_SPAN = 0.5, 0.5, 0.8, 6
_PERSISTENCE = 0.25
_PRIOR_REPEATS, _SLOPE_DOUBT, _COUNT_DOUBT = 10, 0.7, 0.03
_FACTORS = np.geomspace(1 / 16, 16, 41)
_LEAST_SLOPE, _MOST_SLOPE = 0.03, 4.0
_TTLS_A_KIND = 9
_BLOCK, _HEAT_PRIOR, _HEAT_ROUNDS = 100, 5, 8


class Holding(NamedTuple):
    """By kind and idle time, the chance that a key is still held. The idle time at which keys are evicted is `age`."""

    chances: Floats
    age: float


class IdleModel:
    def __init__(self, rows: pl.DataFrame, log: KeyValueLog) -> None:
        """`rows` have their history."""
        self.seconds = max(log.seconds, 1e-3)
        decades = round(math.log10(_LONGEST / _SHORTEST))
        self.edges = np.append(0, self.seconds * np.geomspace(_SHORTEST, _LONGEST, decades * _STEPS_A_DECADE + 1))
        self.times, self._step = (self.edges[1:] + self.edges[:-1]) / 2, math.log(10) / _STEPS_A_DECADE
        self.kind_of = (2 * log.keys["pattern"] + (log.keys["ttl"] > 0)).to_numpy()
        self._kinds = 2 * len(log.patterns)
        self.has_ttl = np.arange(self._kinds) % 2 == 1
        uses = rows.filter(pl.col("op") != DELETE, ~has(PROBE))
        self._fit_the_log(uses)
        keys, costs = self._counted(uses["item"].unique()), log.keys["cost"].to_numpy()
        self.costs = self._counted(uses["item"].unique(), costs) / np.maximum(keys, 1)
        self._pace = self._counted(uses["item"]) / log.share / self.seconds
        last = rows.filter(~has(PROBE)).unique("item", keep="last")
        dated = last.filter((pl.col("op") == EXPIRE) | ((pl.col("op") == WRITE) & ~has(CHANGE)))
        self._renewed = self._counted(dated["item"]) / np.maximum(keys, 1)
        self._deleted = self._counted(last.filter(op=DELETE)["item"]) / np.maximum(self._counted(last["item"]), 1)
        self.horizon = math.inf
        """No key was used longer ago than this."""
        self.softness = 6.0
        self.cost_factor = 1.0

    def _counted(self, items: pl.Series, weights: NDArray[np.int64] | None = None) -> Floats:
        chosen = items.to_numpy()
        return np.bincount(self.kind_of[chosen], None if weights is None else weights[chosen], self._kinds).astype(
            float
        )

    def _binned(self, items: pl.Series, times: pl.Series) -> Floats:
        bins = np.minimum(np.searchsorted(self.edges, times.to_numpy(), "right"), len(self.times)) - 1
        places = self.kind_of[items.to_numpy()] * len(self.times) + bins
        return np.bincount(places, minlength=self._kinds * len(self.times)).reshape(self._kinds, -1).astype(float)

    def _fit_the_log(self, uses: pl.DataFrame) -> None:
        repeats, firsts = uses.drop_nulls("gap"), uses.filter(pl.col("gap").is_null())
        ended, censored = self._binned(repeats["item"], repeats["gap"]), self._binned(firsts["item"], firsts["time"])
        at_risk = (ended + censored)[:, ::-1].cumsum(axis=1)[:, ::-1] - censored / 2
        self._known_hazards = -np.log(np.maximum(1 - ended / np.maximum(at_risk, 0.5), 1e-9))
        late = self.times >= _SLOPE_FROM * self.seconds
        counts, exposures = ended[:, late].sum(axis=1), (at_risk - ended / 2)[:, late].sum(axis=1) * self._step
        common = np.clip((counts.sum() + 0.5) / (exposures.sum() + 1), _LEAST_SLOPE, _MOST_SLOPE)
        local = (counts + _PRIOR_REPEATS) / (exposures + _PRIOR_REPEATS / common)
        # Where the keys are finitely many, the slope grows with the idle time.
        early = ~late & (self.times >= _SLOPE_FROM * self.seconds / 10)
        before = (ended[:, early].sum() + 0.5) / ((at_risk - ended / 2)[:, early].sum() * self._step + 1)
        bend = (1 - _BEND_TRUST) * _USUAL_BEND + _BEND_TRUST * np.clip(
            math.log(common / before, _BEND_SPAN), 0, _MOST_BEND
        )
        growth = (self.times / (_SLOPE_AT * self.seconds)) ** bend
        self._local = self._slopes = np.clip(local[:, None] * growth, _LEAST_SLOPE, _MOST_SLOPE)

    def _survival(self, slopes: Floats) -> Floats:
        """At each edge, the share of uses that come after a longer idle time."""
        hazards = np.where(self.times <= _KNOWN_TO * self.seconds, self._known_hazards, slopes * self._step)
        survival = np.exp(-hazards.cumsum(axis=-1))
        return np.concatenate([np.ones_like(survival[..., :1]), survival], axis=-1)

    def alive(self, ttls: Floats) -> Floats:
        """By kind and idle time, the chance that a key has been neither deleted nor expired. `ttls` are by key."""
        found = pl.DataFrame({"kind": self.kind_of, "ttl": np.where(ttls > 0, ttls, math.inf)}).group_by("kind")
        places = (np.arange(_TTLS_A_KIND) + 0.5) / _TTLS_A_KIND
        typical = found.agg(pl.col("ttl").sort().gather((pl.lit(pl.Series(places)) * pl.len()).cast(pl.Int64)))
        lives = np.full((self._kinds, _TTLS_A_KIND, 1), 1e30)
        lives[typical["kind"].to_numpy(), :, 0] = np.minimum(typical["ttl"].to_list(), 1e30)
        # Where the last use did not set the expiry time, the key was of any age by then.
        aged = np.clip((lives - self.times) / np.minimum(lives, self.horizon), 0, 1)
        renewed = self._renewed[:, None, None]
        return np.asarray(
            (renewed * (self.times < lives) + (1 - renewed) * aged).mean(1) * (1 - self._deleted[:, None])
        )

    def keys_by_age(self, alive: Floats) -> Floats:
        """By kind and idle time, how many keys a cache with no limit would hold."""
        survival = self._survival(self._slopes)
        spans = np.diff(np.minimum(self.edges, self.horizon))
        return np.asarray(self._pace[:, None] * (survival[:, 1:] + survival[:, :-1]) / 2 * alive * spans)

    def bytes_by_age(self, alive: Floats, kinds: NDArray[np.bool_]) -> Floats:
        return np.asarray(self.cost_factor * (self.costs * kinds) @ self.keys_by_age(alive))

    def age_of(self, room: float, alive: Floats, evictable: NDArray[np.bool_]) -> float:
        held = self._kept(self.times[:, None]) @ self.bytes_by_age(alive, evictable)
        return float(np.interp(room, held, self.times, left=0, right=math.inf))

    def _kept(self, age: Floats | float) -> Floats:
        """Eviction samples its keys, so it has no sharp edge."""
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(1 / (1 + (self.times / age) ** self.softness))

    def holding(self, age: float, alive: Floats, evictable: NDArray[np.bool_]) -> Holding:
        within = np.clip((self.horizon - self.edges[:-1]) / np.diff(self.edges), 0, 1)
        return Holding(alive * np.where(evictable[:, None], self._kept(age), 1) * within, age)

    def fit_the_tail(self, firsts: pl.DataFrame, holding: Holding) -> None:
        """The first reads that hit tell how idle times go on between the log's length and the cache's age."""
        counts, hits = self._binned(firsts["item"], firsts["time"]), self._counted(firsts.filter("is_hit")["item"])
        is_past = self.times > self.seconds
        tried = np.clip(self._local * np.where(is_past, _FACTORS[:, None, None], 1), _LEAST_SLOPE, _MOST_SLOPE)
        survival = self._survival(tried)
        held = (-np.diff(survival) * holding.chances)[..., ::-1].cumsum(axis=-1)[..., ::-1]
        expected = (counts * held / np.maximum(survival[..., :-1], 1e-300)).sum(axis=-1)
        total = counts.sum(axis=1)
        variance = 1 + hits * (1 - hits / np.maximum(total, 1)) + (_COUNT_DOUBT * total) ** 2
        misfit = (expected - hits) ** 2 / variance + (np.log(_FACTORS)[:, None] / _SLOPE_DOUBT) ** 2
        weights = np.exp((misfit.min(axis=0) - misfit) / 2)[..., None]
        fitted = np.exp((weights * np.log(tried)).sum(axis=0) / weights.sum(axis=0))
        # A steep stretch may be one loop over the keys, which says little of what lies past it.
        beyond = self._local * (fitted / self._local) ** _PERSISTENCE
        self._slopes = np.where(self.times > holding.age, beyond, fitted)

    def with_tail(self, age: float, factor: float, added: float) -> Self:
        """Another guess at what neither the log nor the present cache shows."""
        other = copy(self)
        other._slopes = np.where(self.times > max(age, self.seconds), factor * self._slopes + added, self._slopes)
        return other

    def chance(self, chances: Floats, items: NDArray[np.uint32], times: Floats) -> Floats:
        """That a key is held when the log first uses it."""
        survival, kinds = self._survival(self._slopes), self.kind_of[items]
        held = (-np.diff(survival) * chances)[:, ::-1].cumsum(axis=1)[:, ::-1]
        bins = np.minimum(np.searchsorted(self.edges, times, "right"), len(self.times)) - 1
        return np.asarray(held[kinds, bins] / np.maximum(survival[kinds, bins], 1e-300))


def local_heat(hazards: Floats, hit: NDArray[np.bool_], missed: NDArray[np.bool_]) -> Floats:
    """A factor on each first read's hazard. Traffic comes in phases, so it is fitted to the read's neighbours.

    Where they all hit, they were likely used just before the log. Where they all miss, they are likely new.
    """
    block, heat = np.arange(len(hazards)) // _BLOCK, np.ones(len(hazards))
    for _ in range(_HEAT_ROUNDS):
        whole = np.clip(heat * hazards, 1e-6, 50)
        exposure = hazards * (missed + hit * (1 / whole - 1 / np.expm1(whole)))
        heat = ((np.bincount(block, hit) + _HEAT_PRIOR) / (np.bincount(block, exposure) + _HEAT_PRIOR))[block]
    return heat
