"""What a log's own outcomes show of the limits of its cache."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ....policies.batches import IDLE, NO_ROOM
from ..changes import round_duration
from ..log.logged_objects import MISS
from .miss_causes import found_stale
from .replays import Limits, LogReplayer
from .ttl_fit import TtlFit

_SPANS = (np.geomspace(1 / 512, 1, 10), np.geomspace(0.6, 1.67, 7), np.geomspace(0.92, 1.09, 7))
_CLEARLY, _FEWEST = 0.75, 12
_LOGGED_LATE = 3
_LAST_MOMENTS, _FEW_GONE = 0.9, 0.1


def is_clearly_fewer(errors: float, others: float) -> bool:
    return errors < _CLEARLY * others - _FEWEST


def is_ruled_out(errors: float, least: float) -> bool:
    return errors > 3 * (least + _FEWEST)


class LimitEvidence:
    """Limits are judged by how many repeats their replay gets wrong about whether the object was still there."""

    def __init__(self, replayer: LogReplayer, fit: TtlFit) -> None:
        log, server = replayer.log, replayer.server
        self._replayer, self._ttls = replayer, fit.typical
        is_cacheable, self._gone = (fit.typical > 0)[log.items], log.outcomes == MISS
        self._telling = is_cacheable & (log.previous >= 0)
        self.repeats = int(np.count_nonzero(self._telling))
        if not server.logs_expiry:
            self._telling &= ~self._gone | ~(fit.still_held | found_stale(log, server, fit.typical))
        held_for = np.sort(log.idle_seconds()[~self._gone])
        self.longest_idle = float(held_for[-min(_LOGGED_LATE, len(held_for))]) if len(held_for) else 0.0
        """In seconds, after which objects were still held."""
        self.errors = cache(self._errors)

    def _errors(self, limits: Limits) -> int:
        answers = self._replayer.replay(self._ttls, limits).answers
        return int(np.count_nonzero(self._telling & (((answers == NO_ROOM) | (answers == IDLE)) != self._gone)))

    def best(self, name: str, base: Limits, most: float) -> Limits:
        """`base` with the size, or the number of keys, that has the fewest errors."""
        value = max(most, 1.0)
        for span in _SPANS:
            tried = [float(each) for each in value * span]
            errors = np.array([self.errors(replace(base, **{name: each})) for each in tried])
            # Where several are as good, the truth lies among them.
            value = float(np.median(np.array(tried)[errors == errors.min()]))
        return replace(base, **{name: value})

    def ends_sharply(self, inactive: float) -> bool:
        """Whether objects are all held until just before it. An eviction age comes and goes with the traffic."""
        idle = self._replayer.log.idle_seconds()
        last_moments = self._gone[self._telling & (idle >= _LAST_MOMENTS * inactive - 2) & (idle < inactive - 1)]
        return len(last_moments) >= _FEWEST and bool(last_moments.mean() < _FEW_GONE)

    def best_inactive(self, limits: Limits) -> tuple[float, int]:
        """The `inactive` that best explains the log, with these limits or alone, and its errors."""

        def errors(inactive: float) -> int:
            return min(self.errors(Limits(inactive=inactive)), self.errors(replace(limits, inactive=inactive)))

        # nginx may remove an object in the very second in which it turns inactive, or only after it.
        seconds = max(1.0, math.floor(self.longest_idle))
        exact, rounded = min(seconds, seconds + 1, key=errors), round_duration(seconds)
        best = exact if is_clearly_fewer(errors(exact), errors(rounded)) else rounded
        return best, errors(best)
