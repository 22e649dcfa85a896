"""How much of a server's size is room for the keys that it can evict, now and after a change."""

import math
from statistics import fmean

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....policies.listing import MIB
from ....policies.servers.memcached import chunks_by_class
from ....policies.servers.redis_memory import empty_bytes
from .idle_model import Floats, Holding, IdleModel
from .operations import KeyValueLog
from .present_server import PresentServer

_CLIENT_BYTES = 200_000
_FULL, _ROUNDS = 0.95, 6
_MOST_COST_ERROR = 3
_AGE_BINDS = 1.1
_CLOCK_SECONDS = 3
_SHARP, _SOFT = 6.0, 1.2


class ServerMemory:
    """Fits the idle model to the server: what its keys cost, how far back they reach, and when it evicts them."""

    def __init__(self, model: IdleModel, log: KeyValueLog, server: PresentServer, commands: int) -> None:
        self.model, self._log, self._server, self._told = model, log, server, server.snapshot
        self.ttls = log.keys["ttl"].to_numpy()
        self.evictable = self.evictable_under(server.maxmemory_policy, self.ttls)
        told, size = self._told, server.size or math.inf
        self.own_bytes = 0.0
        if server.name != "memcached":
            self.own_bytes = (told and told.own_bytes) or empty_bytes(server.name, commands) + _CLIENT_BYTES
        self.held_bytes = None if told is None or told.used_bytes is None else max(0, told.used_bytes - self.own_bytes)
        self.lost_keys = None if told is None or told.evictions is None else told.evictions + told.refused_writes
        self._offset = 0.0
        self.is_full = math.isfinite(size) and self.lost_keys != 0
        if self.is_full and self.held_bytes is not None and server.name == "memcached":
            self._offset = (
                self.held_bytes - self._for_keys(size)
                if server.statistics and server.statistics.rise("evictions")
                else 0
            )
        self.pinned_bytes, self.age = 0.0, model.seconds
        self.pinned_rise = 0.0
        """`pinned_bytes` is the mean over the log, and by its end they took this much more."""
        self.is_pinned_in_doubt = (server.maxmemory_policy or "").startswith("volatile") and not (told and told.keys)
        self.fit(None)

    def evictable_under(self, policy: str | None, ttls: Floats) -> NDArray[np.bool_]:
        """By kind."""
        if not (policy or "").startswith("volatile"):
            return np.ones(len(self.model.has_ttl), np.bool_)
        return np.asarray(np.bincount(self.model.kind_of, ttls, len(self.model.has_ttl)) > 0)

    def _for_keys(self, size: float) -> float:
        if self._server.name != "memcached" or math.isinf(size):
            return size - self.own_bytes
        # Each slab class takes a page at least, and the rest are shared by demand.
        chunks, costs = (
            chunks_by_class(float(self._server.tuning.get("factor", 1.25))),
            self._log.keys["cost"].to_numpy(),
        )
        classes = np.minimum(np.searchsorted(chunks, costs), len(chunks) - 1)
        shares = np.bincount(classes, np.maximum(chunks[classes], costs)) / costs.sum()
        rooms = np.linspace(0, size, 200)
        taken = np.maximum(MIB, rooms[:, None] * shares[shares > 0] + MIB / 4).sum(axis=1)
        return max(float(np.interp(size, taken, rooms)), min(size, MIB / 2 / shares.max()))

    def room(self, size: float, evictable: NDArray[np.bool_], alive: Floats, model: IdleModel) -> float:
        same = (evictable == self.evictable) | (model.costs == 0)
        pinned = (
            0.0 if evictable.all() else self.pinned_bytes if same.all() else model.bytes_by_age(alive, ~evictable).sum()
        )
        offset = self._offset * min(1, size / (self._server.size or size)) if self._offset else 0
        return max(0, self._for_keys(size) + offset - pinned)

    def holding(self, size: float, policy: str | None, ttls: Floats, model: IdleModel) -> tuple[Holding, float]:
        """Also gives the room."""
        evictable, alive = self.evictable_under(policy, ttls), model.alive(ttls)
        room = self.room(size, evictable, alive, model)
        return model.holding(model.age_of(room, alive, evictable), alive, evictable), room

    def fit(self, firsts: pl.DataFrame | None) -> None:
        """`firsts` are the first reads of keys, with `is_hit`, once that is known."""
        model, size = self.model, self._server.size or math.inf
        for _ in range(_ROUNDS):
            model.horizon = math.inf
            alive = model.alive(self.ttls)
            pinned = self._pinned(alive)
            self.pinned_bytes = fmean(pinned)
            self.pinned_rise = pinned[-1] - self.pinned_bytes
            self.present_room = self.room(size, self.evictable, alive, model)
            self._calibrate(alive)
            self.farthest, model.horizon = self._horizons(alive)
            alive = model.alive(self.ttls)
            self.age = model.age_of(self.present_room, alive, self.evictable) if self.is_full else math.inf
            is_lru = (self._server.maxmemory_policy or "lru").endswith("lru") and self.age > _CLOCK_SECONDS
            model.softness = _SHARP if is_lru else _SOFT
            if firsts is not None:
                model.fit_the_tail(firsts, model.holding(self.age, alive, self.evictable))

    @property
    def outruns_its_clock(self) -> bool:
        """Redis tells idle times apart by whole seconds, and this one evicts within a few."""
        return self._server.name != "memcached" and self.age <= _CLOCK_SECONDS

    def _mean_cost(self, alive: Floats, age: float) -> float:
        keys = (self.model.keys_by_age(alive) * (self.model.times <= max(age, self.model.times[0]))).sum(axis=1)
        return float((keys * self.evictable) @ self.model.costs / max((keys * self.evictable).sum(), 1e-9))

    def _pinned(self, alive: Floats) -> list[float]:
        """Under a volatile policy, the keys with no TTL are a fixed cost. Gives it by each set of statistics."""
        statistics, model = self._server.statistics, self.model
        if self.evictable.all():
            return [0]
        cost = self._mean_cost(alive, self.age)
        told = [
            max(0, each.used_bytes - self.own_bytes - each.keys_with_ttl * cost)
            if each.keys != each.keys_with_ttl
            else 0
            for each in ((statistics.before, statistics.latest) if statistics else ())
            if each.keys_with_ttl is not None and each.used_bytes is not None
        ]
        return told or [float(model.bytes_by_age(alive, ~self.evictable)[model.times <= model.seconds].sum())]

    def _calibrate(self, alive: Floats) -> None:
        """The statistics give the mean cost of a key. Only in a full server are those the keys that the log uses."""
        model, told = self.model, self._told
        model.cost_factor = 1
        if not (self.is_full and told and told.keys and self.held_bytes and self.lost_keys):
            return
        if self.evictable.all() and (mean := self._mean_cost(alive, self.age)):
            model.cost_factor = float(
                np.clip(self.held_bytes / told.keys / mean, 1 / _MOST_COST_ERROR, _MOST_COST_ERROR)
            )

    def _horizons(self, alive: Floats) -> tuple[float, float]:
        """The most and the likely. A larger server could hold only what this one has evicted since it started."""
        model, told, statistics = self.model, self._told, self._server.statistics
        if told is None or statistics is None or self.lost_keys is None or self.held_bytes is None:
            return math.inf, math.inf
        reach = model.bytes_by_age(alive, self.evictable).cumsum()
        held = self.held_bytes - self.pinned_bytes
        most = held + self.lost_keys * model.cost_factor * self._mean_cost(alive, model.seconds)
        farthest = max(model.seconds, float(np.interp(most, reach, model.edges[1:], right=math.inf)))
        # Its age is in reads as well, since the traffic may have been faster before.
        in_reads = model.seconds * (told.hits + told.misses) / max(1, int(self._log.requests.sum()))
        age = max(max(told.uptime or 0, in_reads) - model.seconds / 2, model.seconds)
        binds = told.uptime is not None and np.interp(age, model.edges[1:], reach) > _AGE_BINDS * held
        return farthest, min(age, farthest) if binds else farthest
