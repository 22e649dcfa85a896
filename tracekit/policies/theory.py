"""The paper's bounds on regret, in logarithms so that none overflows or underflows."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Problem:
    """Independent requests with known probabilities, after `t` of them."""

    popularity: NDArray[np.float64]
    """Largest first."""
    capacity: int
    t: int
    parameters: Mapping[str, Any]

    def mu(self, rank: int) -> float:
        return float(self.popularity[rank - 1]) if rank <= len(self.popularity) else 0.0

    @property
    def gap(self) -> float:
        return self.mu(self.capacity) - self.mu(self.capacity + 1)

    @property
    def log_pairs(self) -> float:
        """ln C(L - C)."""
        return math.log(self.capacity * (len(self.popularity) - self.capacity))


@dataclass(frozen=True)
class Bound:
    kind: Literal["upper", "lower"]
    log: float | None
    """The natural logarithm, or None with the reason in `note`."""
    note: str | None = None


def _bound(kind: Literal["upper", "lower"]) -> Callable[[Callable[[Problem], float]], Callable[[Problem], Bound]]:
    def wrap(formula: Callable[[Problem], float]) -> Callable[[Problem], Bound]:
        @wraps(formula)
        def bound(problem: Problem) -> Bound:
            if problem.capacity >= len(problem.popularity):
                return Bound(kind, None, "undefined: the cache holds the library")
            if problem.gap == 0:
                return Bound(kind, None, "undefined: Δ = 0") if kind == "upper" else Bound(kind, -math.inf, "Δ = 0")
            return Bound(kind, formula(problem))

        return bound

    return wrap


def _log_sum(*logs: float) -> float:
    return float(np.logaddexp.reduce(logs))


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


@_bound("upper")
def lfu(problem: Problem) -> float:
    """min(16 / Δ², 4C(L - C) / Δ)."""
    log_gap = math.log(problem.gap)
    return min(math.log(16) - 2 * log_gap, math.log(4) + problem.log_pairs - log_gap)


@_bound("lower")
def wlfu(problem: Problem) -> float:
    """Δ μ_(C+1)^w T."""
    window: int = problem.parameters["window"]
    return math.log(problem.gap) + window * _log(problem.mu(problem.capacity + 1)) + math.log(problem.t)


@_bound("upper")
def lfu_lite(problem: Problem) -> float:
    """C(L - C) w / p_C + 4C(L - C) / Δ."""
    chance = float(_nomination_chances(problem)[problem.capacity - 1])
    waiting = math.log(problem.parameters["window"]) - _log(chance)
    return problem.log_pairs + _log_sum(waiting, math.log(4) - math.log(problem.gap))


def lfu_lite_bank(problem: Problem) -> float:
    """The sum over i of 1 - (1 - p_i)^ceil(t / w)."""
    windows = -(-problem.t // problem.parameters["window"])
    with np.errstate(divide="ignore"):
        return float(-np.expm1(windows * np.log1p(-_nomination_chances(problem))).sum())


def _nomination_chances(problem: Problem) -> NDArray[np.float64]:
    """p_i = P(Binomial(w, μ_i) > μ_(C+1) w)."""
    from scipy.special import betainc

    window = problem.parameters["window"]
    most = math.floor(problem.mu(problem.capacity + 1) * window)
    return np.asarray(betainc(float(most + 1), float(window - most), problem.popularity), np.float64)


@_bound("upper")
def _cb_si(problem: Problem) -> float:
    """C(L - C) (2/Δ² + (4/Δ²)(4 + (32/Δ²) exp(-Δ²/8)))."""
    log_square = 2 * math.log(problem.gap)
    return problem.log_pairs - log_square + _log_sum(math.log(18), math.log(128) - log_square - problem.gap**2 / 8)


def cb_si(problem: Problem) -> Bound:
    bound, given = _cb_si(problem), problem.parameters
    proved = {"refresh": 1, "feedback": "steps", "mu_c": problem.mu(problem.capacity), "gap": problem.gap}
    departures = [name for name, value in proved.items() if given[name] != value]
    if bound.log is None or not departures:
        return bound
    return Bound(bound.kind, bound.log, f"for the exact process; this run differs in {', '.join(departures)}")


def cb_mps(_: Problem) -> Bound:
    return Bound("upper", None, "O((L - C) C log T), with no constant given")
