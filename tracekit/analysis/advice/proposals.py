"""The changes worth making, and the least change that reaches a target."""

import math
from bisect import bisect_left
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import reduce
from operator import or_

from ...core.advice import MemoryVerdict, PresentSettings
from ...parsers.io.cores import cores
from ...policies.listing import KIB
from .changes import Change, round_size
from .predictions import FEW_LOOKUPS, Prediction, Predictor
from .servers import zone_for

_WORTH, _WORTH_OF_MISSES, NOTHING = 0.005, 0.03, 0.001
_ENOUGH = 0.75
"""The share of a larger step's gain for which a smaller step is preferred."""
_INACTIVE_STEPS = (600, 3600, 6 * 3600, 86_400, 7 * 86_400, 30 * 86_400)
_MOST_PARAMETERS, _MOST_THREADS = 12, 4
_SLOW_LOOKUPS = 3_000_000
CURVE_FACTORS = [2 ** (half / 2) for half in range(-6, 7)]


def worthwhile_gain(hit_rate: float) -> float:
    return max(NOTHING, min(_WORTH, _WORTH_OF_MISSES * (1 - hit_rate)))


def first_worth_making(steps: list[Change], gains: list[float], worth: float) -> Change | None:
    least = max(worth, _ENOUGH * max(gains))
    return next((step for step, gain in zip(steps, gains, strict=True) if gain >= least), None)


def memory_verdict(gain: float, most: float, worth: float) -> MemoryVerdict:
    """From the likely and the highest gain of four times the size."""
    if gain >= worth:
        return "helps"
    if most < NOTHING:
        return "useless"
    return "helps little" if most < 2 * _WORTH else "unknown"


class Proposer:
    def __init__(self, predictor: Predictor, present: PresentSettings, needless: list[str], *, sizable: bool) -> None:
        self._predictor, self._gain, self._present, self._sizable = predictor, predictor.gain, present, sizable
        self._worth = worthwhile_gain(predictor.hit_rate)
        self._drop = Change(drop_params=tuple(needless[:_MOST_PARAMETERS])) if needless else None
        self._size = present.size or present.held_bytes or KIB

    def proposed(self) -> tuple[list[Prediction], Prediction | None]:
        """Those that are worth making alone, best first, and all that are worth making together."""
        if len(self._predictor.replayer.log) < FEW_LOOKUPS:
            return [], None
        alone = [each for steps in self._levers() if (each := self._step_worth_making(steps, Change()))]
        together = reduce(or_, alone, Change())
        for steps in self._levers():
            if not set(steps) & set(alone):
                together |= self._step_worth_making(steps, together) or Change()
        if not alone:  # Each of two limits may hide the other.
            together = self._pruned([steps[0] for steps in self._levers()], self._worth)
            alone = [together] if self._gain(together) >= self._worth else []
        best = sorted(alone, key=self._gain, reverse=True)
        adds = bool(best) and self._gain(together) >= self._gain(best[0]) + self._worth
        return list(map(self._predictor.predict, best)), self._predictor.predict(together) if adds else None

    def more_memory(self) -> MemoryVerdict:
        grown = self._predictor.predict(self._grown(4))
        return memory_verdict(grown.gain, grown.high - self._predictor.hit_rate, self._worth)

    def curve(self) -> list[Prediction]:
        """Around the present size, and down to where the cache would be too small for what it holds now."""
        factors = CURVE_FACTORS[::2] if len(self._predictor.replayer.log) > _SLOW_LOOKUPS else CURVE_FACTORS
        sizes = {self._size, *(self._rounded(self._size * factor) for factor in factors if factor != 1)}
        held = self._present.held_bytes or self._size
        sizes |= {round_size(held * factor) for factor in CURVE_FACTORS[::2] if held * factor < min(sizes)}
        with ThreadPoolExecutor(min(_MOST_THREADS, cores())) as threads:
            return list(threads.map(self._predictor.predict, (Change(size=size) for size in sorted(sizes))))

    def reaching(self, target: float) -> Prediction:
        """The least change that reaches it, or else the most that any does."""
        wanted = target - self._predictor.hit_rate
        if wanted <= 0:
            return self._predictor.predict(self._least_size(Change(), wanted, 1 / 256, 1))
        plain = [steps[0] for steps in self._levers() if not steps[0].size and not steps[0].ttl_factor]
        tried = [(plain, 1), (plain, 8), *(([*plain, Change(ttl_factor=ttl)], 8) for ttl in (2, 5, 10))]
        longest = [steps[-1] for steps in self._levers() if not steps[0].size and not steps[0].ttl_factor]
        for parts, growth in (*tried, ([*longest, Change(ttl_factor=10)], 64)):
            parts = [self._zone(growth) if part.keys_zone else part for part in parts]
            parts = [self._grown(growth), *parts] if self._can_grow and growth > 1 else parts
            if (most := self._gain(reduce(or_, parts, Change()))) >= wanted:
                change = self._pruned(parts, wanted)
                return self._predictor.predict(self._least_size(change, wanted, 1, growth) if change.size else change)
        return self._predictor.predict(self._pruned(parts, most - NOTHING))

    @property
    def _can_grow(self) -> bool:
        return self._sizable and self._present.size is not None

    def _levers(self) -> list[list[Change]]:
        """For each setting its steps, the smaller first. Those with the fewest side effects come first."""
        present = self._present
        longer = [each for each in _INACTIVE_STEPS if each >= 2 * (present.inactive or math.inf)][:2]
        levers = [
            [self._zone(1)] if present.keys else [],
            [self._grown(2), self._grown(4)] if self._can_grow else [],
            [Change(inactive=each) for each in longer],
            [self._drop] if self._drop else [],
            [Change(ttl_factor=2)],
        ]
        return [steps for steps in levers if steps]

    def _zone(self, growth: float) -> Change:
        """One that would not limit the cache at so many times its size, whatever `inactive` is."""
        larger = Change(
            size=self._size * (growth if self._present.size else max(8, growth)), inactive=_INACTIVE_STEPS[-1]
        )
        return Change(keys_zone=zone_for(max(self._present.keys or 0, self._predictor.keys_held(larger))))

    def _grown(self, factor: float) -> Change:
        return Change(size=self._rounded(self._size * factor))

    def _rounded(self, size: float) -> int:
        """Multiples of a setting are left as they are. Those of an estimate go to a half step of a power of two."""
        if self._present.size and not self._present.size_is_inferred:
            return int(size) if size % (64 * KIB) == 0 else round_size(size)
        power = 2 ** math.floor(math.log2(size))
        return round_size(size) if size < KIB**2 else int(round(2 * size / power) * power / 2)

    def _step_worth_making(self, steps: list[Change], beside: Change) -> Change | None:
        gains = [self._gain(beside | step) - self._gain(beside) for step in steps]
        return first_worth_making(steps, gains, self._worth)

    def _pruned(self, parts: list[Change], least_gain: float) -> Change:
        """Without the parts that it can do without, the last first."""
        for part in parts[::-1]:
            rest = [each for each in parts if each != part]
            parts = rest if self._gain(reduce(or_, rest, Change())) >= least_gain else parts
        return reduce(or_, parts, Change())

    def _least_size(self, change: Change, least_gain: float, smallest: float, largest: float) -> Change:
        """The change itself, if no size under `largest` times the present one will do."""
        if not self._sizable:
            return change
        factors = (2 ** (step / 8) for step in range(round(8 * math.log2(smallest)), round(8 * math.log2(largest))))
        sizes = sorted({round_size(self._size * factor) for factor in factors})
        steps = [replace(change, size=size) for size in sizes if size < self._size * largest]
        return [*steps, change][bisect_left(steps, True, key=lambda step: self._gain(step) >= least_gain)]
