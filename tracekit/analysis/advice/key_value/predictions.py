"""The hit rate after a change: the known rate, moved by the difference between two replays from one warm start."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from ....core.accesses import READ
from ....core.quantities import LARGEST
from ....policies.servers.redis_memory import empty_bytes
from ..changes import Change
from ..predictions import FEW_LOOKUPS, ROUGH, RateAfterChange
from .idle_model import Floats, Holding, IdleModel, local_heat
from .memory import ServerMemory
from .operations import KeyValueLog
from .outcomes import EVICTED, MISSED, NOT_SEEN_BEFORE, ReadOutcomes
from .present_server import PresentServer
from .warm_replay import ModelServer, WarmReplayer

_MOST_WORLDS, _EVENTS_IN_ALL_WORLDS = 4, 400_000
_MODEL_ERROR, _TAIL_ERROR, _PHASE_ERROR, _LEAST_MARGIN = 0.07, 0.12, 0.4, 0.006
_UNMEASURED_ERROR, _UNMEASURED_MARGIN, _UNMEASURED_MISSES = 0.15, 0.01, 0.15
_LEAST_ROOM, _LOOPING, _CLOCK_ERROR = 0.02, 1.2, 0.3
_SLICES = 20
_SURE = 1 - 1e-9


class Guess(NamedTuple):
    """At what the log does not show."""

    tail_factor: float
    tail_added: float
    depth: float
    """The power of the chance that a first read which hit would also hit in a smaller cache."""
    doubtful_fill: bool = True
    is_older: bool = False


_LIKELY, _LOW, _HIGH = Guess(1, 0, 1), Guess(0.3, 0, 1.7, doubtful_fill=False), Guess(1.4, 0.2, 0.45, is_older=True)


class PresentRate(NamedTuple):
    requests: int
    hits: int
    low: float
    high: float

    @property
    def rate(self) -> float:
        return self.hits / self.requests


@dataclass(frozen=True)
class KeyValuePrediction(RateAfterChange):
    size: float
    maxmemory_policy: str | None
    requests_spared: float
    bytes_spared: float
    is_extrapolated: bool
    is_measured: bool
    refuses_writes: bool


class KeyValuePredictor:
    def __init__(
        self,
        outcomes: ReadOutcomes,
        log: KeyValueLog,
        server: PresentServer,
        memory: ServerMemory,
        now: PresentRate,
        seed: int,
    ) -> None:
        self._log, self._server, self._memory, self.now, self._seed = log, server, memory, now, seed
        self._replayer = WarmReplayer(outcomes, log, seed, has_fine_clock=server.name == "memcached")
        firsts = self._replayer.firsts
        memory.fit(firsts.drop_nulls("is_hit"))
        self._first_items, self._first_times = firsts["item"].to_numpy(), firsts["time"].to_numpy()
        self._hit, self._missed = (firsts["is_hit"].eq_missing(each).to_numpy() for each in (True, False))
        self._worlds = max(1, min(_MOST_WORLDS, _EVENTS_IN_ALL_WORLDS // max(1, len(self._replayer))))
        self._misses_a_miss, self._reads_a_miss = _weights(outcomes.rows, log)
        model = memory.model
        self.touched_bytes = float(
            model.bytes_by_age(model.alive(memory.ttls), memory.evictable)[model.times <= model.seconds].sum()
        )
        self.unsteadiness = _unsteadiness(outcomes.rows)
        self.predict, self.gain, self._misses = cache(self._predict), cache(self._gain), cache(self._replayed)
        # The chances are large, and the worlds of one prediction need only two of them: before and after.
        self._holding, self._chances = cache(self._holding_under), lru_cache(2)(self._chances_of_being_held)

    def _after(self, change: Change) -> tuple[float, str | None, Floats]:
        """The size, the policy and each key's TTL. A size is of use only with a policy that evicts."""
        server, ttls = self._server, self._memory.ttls
        policy = change.maxmemory_policy or server.maxmemory_policy
        policy = "allkeys-lru" if policy == "noeviction" and not change.maxmemory_policy else policy
        ttls = np.full(len(ttls), change.ttl) if change.ttl else ttls * (change.ttl_factor or 1)
        return change.size or server.size or math.inf, policy, ttls

    def _model(self, guess: Guess) -> IdleModel:
        model = self._memory.model.with_tail(self._memory.age, guess.tail_factor, guess.tail_added)
        model.horizon = self._memory.farthest if guess.is_older else model.horizon
        return model

    def _holding_under(self, change: Change, guess: Guess) -> tuple[Holding, float]:
        return self._memory.holding(*self._after(change), self._model(guess))

    def _chances_of_being_held(self, change: Change, guess: Guess) -> Floats:
        """For each key, at its first use."""
        model, before, after = self._model(guess), self._holding(Change(), guess)[0], self._holding(change, guess)[0]
        both = np.minimum(before.chances, after.chances)
        was, will, stays = (
            model.chance(each, self._first_items, self._first_times) for each in (before.chances, after.chances, both)
        )
        hazards = [-np.log1p(-np.minimum(each, _SURE)) for each in (was, will, stays)]
        heat = local_heat(hazards[0], self._hit, self._missed)
        depth = guess.depth if after.age > model.seconds / 2 else math.sqrt(guess.depth)
        with np.errstate(invalid="ignore"):
            kept = np.where(
                was > 0, np.expm1(-heat * hazards[2]) / np.expm1(-heat * hazards[0]), after.age >= before.age
            )
        kept, gained = kept**depth, -np.expm1(heat * (hazards[2] - hazards[1])) * self._can_gain
        return np.asarray(np.select([self._hit, self._missed], [kept, gained], will * self._can_gain))

    @property
    def _can_gain(self) -> bool:
        """A server that was empty had no earlier keys at any size."""
        statistics = self._server.statistics
        return not (statistics and statistics.after and statistics.before.keys == 0)

    def _replayed(self, change: Change, guess: Guess, world: int) -> tuple[Floats, float]:
        """The misses by pattern, and their bytes."""
        log, (_, policy, ttls), model = self._log, self._after(change), self._memory.model
        chances, room = self._chances(change, guess), self._holding(change, guess)[1]
        held = np.random.default_rng((self._seed, world)).random(len(chances)) < chances
        evictable = self._memory.evictable_under(policy, ttls)[model.kind_of]
        servers = (
            (self._modelled(room, policy, world), evictable),
            (self._modelled(math.inf, policy, world), ~evictable),
        )
        missed = np.concatenate(
            [np.zeros(0, np.uint32)]
            + [
                self._replayer.misses(server, items, held, ttls, doubtful_fill=guess.doubtful_fill)
                for server, items in servers
                if items.any()
            ]
        )
        return log.by_pattern(missed), float(log.keys["size"].to_numpy()[missed].sum()) / log.share

    def _modelled(self, room: float, policy: str | None, world: int) -> ModelServer:
        share = self._log.share / self._memory.model.cost_factor
        # A short replay from empty would deal out memcached's pages badly, so an LRU of the same room stands in.
        name, parameters = self._server.model("allkeys-lru" if policy in (None, "noeviction") else policy)
        capacity = empty_bytes(str(parameters["server"]), 0) + room * share
        return ModelServer(name, int(min(capacity, LARGEST)), parameters, self._seed + world)

    def _difference(self, change: Change, guess: Guess) -> tuple[float, float, float]:
        """The gain in hit rate, and the requests and bytes that are spared."""
        worlds = range(self._worlds if guess is _LIKELY else (self._worlds + 1) // 2)
        pairs = [(self._misses(Change(), guess, world), self._misses(change, guess, world)) for world in worlds]
        spared = np.mean([before[0] - after[0] for before, after in pairs], axis=0) * self.now.requests / self._counted
        misses = self.now.requests - self.now.hits - spared @ self._misses_a_miss
        rate = 1 - misses / max(1, self.now.requests - spared @ self._reads_a_miss)
        return (
            rate - self.now.rate,
            float(spared.sum()),
            float(np.mean([before[1] - after[1] for before, after in pairs])),
        )

    @property
    def _counted(self) -> float:
        """The server's count is the larger where the log lacks some of its reads."""
        return min(self.now.requests, int(self._log.requests.sum()))

    def _gain(self, change: Change) -> float:
        return self._difference(change, _LIKELY)[0]

    def _predict(self, change: Change) -> KeyValuePrediction:
        memory, server, now, (size, policy, _) = self._memory, self._server, self.now, self._after(change)
        gain, requests, spared = self._difference(change, _LIKELY)
        gains = [gain, *(self._difference(change, guess)[0] for guess in (_LOW, _HIGH))]
        holding, room = self._holding(change, _LIKELY)
        is_tried = policy == self._after(Change())[1] and not change.ttl and not change.ttl_factor
        is_measured = (
            is_tried and (policy or "lru").endswith("lru") and not self._is_refusing and not memory.is_pinned_in_doubt
        )
        is_same = is_tried and size == server.size
        holds_all = math.isinf(holding.age) and math.isinf(memory.age) and memory.lost_keys == 0
        is_beyond = room > self.touched_bytes and not is_same and not holds_all
        error = _MODEL_ERROR + _TAIL_ERROR * is_beyond + _PHASE_ERROR * self.unsteadiness
        margin = error * abs(gain) + 2 * math.sqrt(abs(requests) / self._log.share) / now.requests
        margin += _LEAST_MARGIN * any(gains) + (0 if is_measured else _UNMEASURED_ERROR * abs(gain))
        margin += 0 if is_tried and not self._is_refusing else _UNMEASURED_MARGIN + _UNMEASURED_MISSES * (1 - now.rate)
        margin += max(ROUGH, 2 / math.sqrt(now.requests)) if now.requests < FEW_LOOKUPS else 0
        low, high = (
            (0, 0)
            if is_same
            else (gain - math.hypot(gain - min(gains), margin), gain + math.hypot(max(gains) - gain, margin))
        )
        if holding.age > memory.age:
            # The model then evicts almost at random, while a larger server comes nearer to LRU.
            high += _CLOCK_ERROR * abs(gain) if memory.outruns_its_clock else 0
            high = max(high, self._gain_from_a_loop(holding.age))
        if is_tried:  # More memory loses no hits, and less gains none.
            ends = (0, 1) if size >= (server.size or math.inf) else (-1, 0)
            gain, low, high = np.clip([gain, low, high], *ends).tolist()
        taken_since = memory.pinned_rise if policy == server.maxmemory_policy else 0
        refuses = math.isfinite(size) and room - taken_since < _LEAST_ROOM * size
        refuses |= policy == "noeviction" and math.isfinite(holding.age)
        may_refuse = refuses or (memory.is_pinned_in_doubt and size < (server.size or 0))
        rate, low, high = np.clip([now.rate + gain, 0 if may_refuse else now.low + low, now.high + high], 0, 1).tolist()
        is_rough, is_measured = high - low > ROUGH, is_measured or is_same
        return KeyValuePrediction(
            change, rate, low, high, is_rough, size, policy, requests, spared, is_beyond, is_measured, refuses
        )

    def _gain_from_a_loop(self, age: float) -> float:
        """A burst of keys that are new to the log may be a loop that comes round just too late for the present size."""
        within_reach = np.count_nonzero(self._missed & (self._first_times < age)) * self._can_gain
        return float(min(1, _LOOPING * self.unsteadiness) * within_reach / self._log.share / self.now.requests)

    @property
    def _is_refusing(self) -> bool:
        return bool(self._server.statistics and self._server.statistics.rise("refused_writes"))


def _weights(rows: pl.DataFrame, log: KeyValueLog) -> tuple[Floats, Floats]:
    """By pattern, how many misses and how many more reads the server counts for each miss of a replay."""

    def count(*conditions: pl.Expr | str) -> Floats:
        return log.by_pattern(rows.filter(*conditions)["item"].to_numpy()) * log.share

    for_room, repeats = MISSED & pl.col("outcome").is_in([NOT_SEEN_BEFORE, EVICTED]), pl.col("is_repeat")
    # Where a miss does not fill, the replay has the repeats itself.
    waiting = count(for_room, repeats, pl.col("is_fill").any().over("item")) / np.maximum(count(for_room, ~repeats), 1)
    hits = count(pl.col("op") == READ, ~MISSED, ~pl.col("is_sequel"))
    return 1 + waiting, count("is_echo") / np.maximum(count("is_fill"), 1) - count("is_sequel") / np.maximum(hits, 1)


def _unsteadiness(rows: pl.DataFrame) -> float:
    """From 0 to 1: how much the share of misses varies over the reads, beyond chance. A pause is no burst."""
    is_miss = rows.filter(op=READ).select(MISSED & ~pl.col("is_repeat")).to_series().to_numpy()
    counts = np.histogram(np.flatnonzero(is_miss), _SLICES, (0, max(len(is_miss), 1)))[0]
    return min(1, math.sqrt(max(0, counts.var() - counts.mean())) / max(1, counts.mean()))
