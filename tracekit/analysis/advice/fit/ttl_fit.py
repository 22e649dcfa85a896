"""Each object's TTL, as a posterior. Each group of URLs has a mix of TTLs, found by expectation-maximisation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....policies.batches import EXPIRED, HIT
from ....policies.structures.machine import kernel
from ..changes import ROUND_DURATIONS, round_duration
from ..log.cache_log import CacheLog, Floats
from ..log.logged_objects import MISS
from ..log.query_parameters import families
from ..servers import HttpServer
from .idle_times import IdleTimes
from .ttl_evidence import SLIP, Expiry, histories, log_likelihoods, still_held

LONG = 1e9
"""Stands for any TTL that is far longer than the log."""
_LESS_ROUND = (4, 7, 25, 40, 45, 50, 75, 90, 100, 150, 210, 240, 360, 420, 480, 720, 1500, 2400, 2700, 5400)
_CANDIDATES = sorted({*ROUND_DURATIONS, *_LESS_ROUND})
_BEYOND_THE_LOG = (1, 3)
"""In lengths of the log. Such TTLs can hardly be told apart, so few are tried."""
_UNCACHEABLE_SHARE, _LONG_SHARE = 0.15, 0.35
_USUAL_WEIGHT = 5
_ROUNDS = 40
_SPANS = (200, 2.5, 1.2)
_OLD_COPY = 0.1
"""The chance that a copy is stale although its object has been idle for less than its TTL."""


class Openings(NamedTuple):
    """By object, all that speaks of its TTL."""

    groups: NDArray[np.uint32]
    outcomes: NDArray[np.uint8]
    """Of its first lookup."""
    fresh: NDArray[np.float32]
    """By candidate too: the chance that it had then been idle for less than that TTL."""
    later: NDArray[np.float32]
    """By candidate too: the likelihood of its later outcomes."""
    logs_expiry: bool


class TtlFit:
    def __init__(self, log: CacheLog, server: HttpServer, needless: Sequence[str]) -> None:
        """URLs that differ only in `needless` parameters have one TTL, which the busiest of them tells."""
        self._log, self.idle = log, IdleTimes(log)
        self.pace = self.idle.paces(log)
        family = families(log.keys, needless)
        self._spokesman = log.busiest(family)[family]
        beyond = {round_duration(log.seconds * factor) for factor in _BEYOND_THE_LOG}
        self.ttls = np.array([0, *(ttl for ttl in _CANDIDATES if ttl < log.seconds), *sorted(beyond), LONG])
        self.still_held = still_held(log, server)
        openings = self._openings(server)
        self.posterior = np.empty_like(openings.later)
        self._usual = np.full(len(self.ttls), (1 - _UNCACHEABLE_SHARE - _LONG_SHARE) / (len(self.ttls) - 2))
        self._usual[[0, -1]] = _UNCACHEABLE_SHARE, _LONG_SHARE
        mixes = np.tile(self._usual, (log.groups.max() + 1, 1))
        # A first miss may be put down to eviction or to a TTL, so the repeats have their say first.
        self._improve(mixes, openings._replace(outcomes=np.full_like(openings.outcomes, MISS)), self._held(0))
        self.eviction_gap = float(len(log))
        """The gap after which the cache lets go of an object, as the first lookups alone show it."""
        for span in _SPANS:
            gaps = self.eviction_gap * np.geomspace(1 / span, span, 13)
            self.eviction_gap = max(gaps, key=lambda gap: self._weigh(openings, self._held(gap), mixes)[0])
        self._improve(mixes, openings, self._held(self.eviction_gap))
        self.posterior = self.posterior[self._spokesman]
        self.likeliest = self.ttls[self.posterior.argmax(axis=1)]
        self.typical = self.draw(np.random.default_rng(0))
        """Unlike the likeliest, these have their group's mix where an object's own outcomes say little."""

    def draw(self, rng: np.random.Generator) -> Floats:
        passed = self.posterior.cumsum(axis=1) < rng.random((len(self.posterior), 1))[self._spokesman]
        return np.asarray(self.ttls[np.minimum(passed.sum(axis=1), len(self.ttls) - 1)])

    def _openings(self, server: HttpServer) -> Openings:
        log = self._log
        # nginx's copy is fresh in the last whole second, so it ends between that one and the next.
        lives = np.where(self.ttls > 0, self.ttls + 0.5, 0) if server.is_nginx else self.ttls
        later = log_likelihoods(histories(log, self.still_held), lives, Expiry(server.grace, server.logs_expiry))
        later -= later.max(axis=1, keepdims=True)
        fresh = np.empty_like(later)
        for candidate, life in enumerate(lives):
            fresh[:, candidate] = self._held(log.gap_after(life + server.grace))
        return Openings(log.groups, log.outcomes[log.first], fresh, np.exp(later, later), server.logs_expiry)

    def _held(self, gap: float | Floats) -> Floats:
        return 1 - self.idle.longer_than(gap, self._log.first, self.pace)

    def _improve(self, mixes: Floats, openings: Openings, held: Floats) -> None:
        for _ in range(_ROUNDS):
            counts = self._weigh(openings, held, mixes)[1]
            # A group of few objects leans on all the others, and a log of few on the usual mix.
            overall = counts.sum(axis=0) + _USUAL_WEIGHT * self._usual
            # A site has few TTLs, so one that explains nothing beyond chance must die out.
            counts[:, 1:-1] = np.maximum(0, counts[:, 1:-1] - 1)
            counts += overall / overall.sum()
            mixes[:] = counts / counts.sum(axis=1, keepdims=True)

    def _weigh(self, openings: Openings, held: Floats, mixes: Floats) -> tuple[float, Floats]:
        counts = np.zeros_like(mixes)
        return weigh_candidates(openings, held, mixes, self.posterior, counts), counts


@kernel
def weigh_candidates(
    openings: Openings, held: Floats, mixes: Floats, posterior: NDArray[np.float32], counts: Floats
) -> float:
    """Fills each object's posterior, adds it to its group's `counts`, and returns the log-likelihood of it all."""
    total, last = 0.0, mixes.shape[1] - 1
    for item, outcome in enumerate(openings.outcomes):
        group, evidence = openings.groups[item], 0.0
        for candidate in range(last + 1):
            fresh = min(held[item], openings.fresh[item, candidate])
            if candidate == 0:
                chance = SLIP**2 if outcome == HIT or outcome == EXPIRED else 1.0  # noqa: SIM109
            elif outcome == HIT:
                chance = max(SLIP, fresh)
            elif outcome == EXPIRED:
                chance = max(SLIP, held[item] - fresh + (_OLD_COPY * fresh if candidate < last else 0.0))
            else:
                chance = max(SLIP, 1 - (held[item] if openings.logs_expiry else fresh))
            posterior[item, candidate] = chance * openings.later[item, candidate] * mixes[group, candidate]
            evidence += posterior[item, candidate]
        for candidate in range(last + 1):
            posterior[item, candidate] /= evidence
            counts[group, candidate] += posterior[item, candidate]
        total += math.log(evidence)
    return total
