"""How long objects lie idle between requests, also past what the log is long enough to show.

A repeat ends a gap of known length. A first request ends one that is only known to be longer than the log so far,
so it is censored there. Past most of the log's length, the curve goes on as a power law.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..log.cache_log import CacheLog, Floats

_SEEN, _TAIL_FROM, _CLASS_FROM = 0.8, 0.25, 0.05
"""Shares of the log's length."""
_FARTHEST = 10_000
"""In lengths of the log, where the power law ends. A site has only so many objects, and with no end, the gain of a
larger cache comes out too small."""
_FLATTEST, _STEEPEST = 0.01, 10
_POINTS = 600
_PRIOR_REPEATS = 2


class IdleTimes:
    """`hazard` is cumulative: the share of the gaps that are longer than x is exp(-hazard(x))."""

    def __init__(self, log: CacheLog) -> None:
        ends, is_repeat = _gaps(log)
        at_risk = np.bincount(ends, minlength=len(log))[::-1].cumsum()[::-1]
        measured = np.cumsum(np.bincount(ends[is_repeat], minlength=len(log)) / np.maximum(at_risk, 1))
        seen = int(_SEEN * len(log))
        rise = measured[seen] - measured[int(_TAIL_FROM * len(log))]
        power = max(_FLATTEST, rise / math.log(_SEEN / _TAIL_FROM))
        self.gaps = np.unique(np.r_[0, seen, np.geomspace(1, _FARTHEST * len(log), _POINTS).round()])
        tail = (np.maximum(self.gaps, seen + 1) / (seen + 1)) ** -min(power, _STEEPEST)
        beyond = -np.log(np.maximum((tail - tail[-1]) / (1 - tail[-1]), 1e-300))
        # It must rise at every point, to have an inverse.
        self._hazard = measured[np.minimum(self.gaps, seen).astype(int)] + beyond + 1e-9 * np.log1p(self.gaps)

    def hazard(self, gaps: Any) -> Floats:
        return np.asarray(np.interp(gaps, self.gaps, self._hazard))

    def distinct(self, pace: float, since: float) -> Floats:
        """By `gaps`, how many objects so many lookups ask for, if every lookup up to `since` is for a new one."""
        longer = self.longer_than(self.gaps, since, pace)
        return np.concatenate([[0], np.cumsum(np.diff(self.gaps) * (longer[1:] + longer[:-1]) / 2)])

    def paces(self, log: CacheLog) -> Floats:
        """By object, the factor on the hazard of long gaps.

        It is found for each group's URLs with a query and those without, since one with a click id never comes back.
        """
        classes = 2 * log.groups.astype(np.intp) + log.keys.str.contains("?", literal=True).to_numpy()
        ends, is_repeat = _gaps(log)
        is_long = ends > _CLASS_FROM * len(log)
        of_step = classes[log.items[is_long]]
        exposure = self.hazard(np.arange(len(log)))[ends[is_long]] - self.hazard(_CLASS_FROM * len(log))
        repeats, expected = (np.bincount(of_step, each, classes.max() + 1) for each in (is_repeat[is_long], exposure))
        return np.asarray(((repeats + _PRIOR_REPEATS) / (expected + _PRIOR_REPEATS))[classes])

    def longer_than(self, gaps: Any, since: Any, pace: float | Floats) -> Floats:
        """The chance of that, for gaps that are known to be longer than `since`."""
        chance = np.exp(-pace * np.maximum(0, self.hazard(gaps) - self.hazard(since)))
        return np.where(np.isinf(gaps), 0, chance)

    def draw(self, shortest: Any, longest: Any, pace: Floats, rng: np.random.Generator) -> Floats:
        within = rng.random(len(pace)) * (1 - self.longer_than(longest, shortest, pace))
        hazards = self.hazard(shortest) - np.log1p(-within) / pace
        return np.asarray(np.clip(np.interp(hazards, self._hazard, self.gaps, right=np.inf), shortest, longest))


def _gaps(log: CacheLog) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    return np.arange(len(log), dtype=np.int32) - np.maximum(log.previous, 0), log.previous >= 0
