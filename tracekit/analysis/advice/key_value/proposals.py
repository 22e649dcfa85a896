"""The changes worth making to a key-value server, and the least size that reaches a target."""

import math
from bisect import bisect_left

from ....core.advice import MemoryVerdict
from ....policies.listing import KIB, MIB
from ..changes import Change, round_size
from ..predictions import FEW_LOOKUPS
from ..proposals import CURVE_FACTORS, NOTHING, first_worth_making, memory_verdict, worthwhile_gain
from .memory import ServerMemory
from .predictions import KeyValuePrediction, KeyValuePredictor
from .present_server import PresentServer

_LEAST_SIZE = 2 * MIB
_MOSTLY_PINNED = 0.8


class KeyValueProposer:
    def __init__(self, predictor: KeyValuePredictor, server: PresentServer, memory: ServerMemory) -> None:
        self._predictor, self._server, self._memory = predictor, server, memory
        self._worth = worthwhile_gain(predictor.now.rate)
        self._is_limited = math.isfinite(server.size or math.inf)
        in_use = memory.own_bytes + (memory.held_bytes or predictor.touched_bytes)
        self.size = server.size if server.size and self._is_limited else self._sized(in_use).size or 0
        """The present one or, with no limit, what is in use."""

    def _sized(self, size: float) -> Change:
        unit = MIB if self._server.name == "memcached" else 64 * KIB
        return Change(
            size=max(_LEAST_SIZE, int(size) if size % unit == 0 else math.ceil(round_size(size) / unit) * unit)
        )

    def proposed(self) -> list[KeyValuePrediction]:
        """Best first. A policy that lets a full server go on taking writes is worth making whatever it gains."""
        predictor, policy, changes = self._predictor, self._server.maxmemory_policy, []
        if self._is_limited and predictor.now.requests >= FEW_LOOKUPS:
            steps = [self._sized(self.size * factor) for factor in (2, 4)]
            changes.append(first_worth_making(steps, list(map(predictor.gain, steps)), self._worth))
        is_stuck = policy == "noeviction" or self._memory.pinned_bytes > _MOSTLY_PINNED * (
            self.size - self._memory.own_bytes
        )
        if self._is_limited and is_stuck:
            changes.append(Change(maxmemory_policy="allkeys-lfu" if policy == "volatile-lfu" else "allkeys-lru"))
        return sorted(map(predictor.predict, filter(None, changes)), key=lambda each: -each.hit_rate)

    def more_memory(self) -> MemoryVerdict:
        if not self._is_limited:
            return "useless"
        grown, now = self._predictor.predict(self._sized(4 * self.size)), self._predictor.now
        return memory_verdict(grown.hit_rate - now.rate, grown.high - now.high, self._worth)

    def curve(self) -> list[KeyValuePrediction]:
        sizes = {self._sized(self.size * factor).size or 0 for factor in CURVE_FACTORS if factor != 1} | {self.size}
        found = (self._predictor.predict(Change(size=size)) for size in sorted(sizes))
        return [each for each in found if not each.refuses_writes]

    def reaching(self, target: float) -> KeyValuePrediction:
        """The least size that reaches it, or else the least that gains nearly all that any does."""
        predictor, wanted = self._predictor, target - self._predictor.now.rate
        powers = range(-64, 0) if wanted <= 0 else range(1, 49 if self._is_limited else 1)
        sizes = {self._sized(self.size * 2 ** (power / 8)).size or 0 for power in powers}
        steps = [
            Change(size=size) for size in sorted(sizes) if (size < self.size) == (wanted <= 0) and size != self.size
        ]
        if wanted > 0 and (most := predictor.gain(steps[-1]) if steps else 0) < wanted:
            steps, wanted = steps if most > NOTHING else [], most - NOTHING

        def reaches(step: Change) -> bool:
            return predictor.gain(step) >= wanted and (wanted > 0 or not predictor.predict(step).refuses_writes)

        return predictor.predict([*steps, Change()][bisect_left(steps, True, key=reaches)])
