"""Means of repeated runs, with 95% Student's t intervals, and which of them tie."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Contender = TypeVar("Contender")


@dataclass(frozen=True)
class Mean:
    value: float
    half: float | None = None
    """None for a single run, which has no interval."""

    @classmethod
    def of(cls, values: Sequence[float] | NDArray[Any]) -> "Mean":
        if len(values) < 2:
            return cls(float(values[0]))
        from scipy.special import stdtrit

        half = stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values))
        return cls(float(np.mean(values)), float(half))

    @property
    def low(self) -> float | None:
        return None if self.half is None else self.value - self.half

    @property
    def high(self) -> float | None:
        return None if self.half is None else self.value + self.half

    def ties(self, other: "Mean") -> bool:
        """Whether the two intervals meet. A figure with no interval is a point."""
        return abs(self.value - other.value) <= (self.half or 0) + (other.half or 0) + 1e-12

    def lead_over(self, other: "Mean") -> "Lead":
        return Lead(self.value - other.value, self.ties(other))


class Lead(NamedTuple):
    points: float
    is_tie: bool


def runs_to_tell(mean: Mean, runs: int) -> float:
    """About how many runs would part its interval from 0, were its value and its spread to stay."""
    from scipy.special import stdtrit

    spread = (mean.half or 0) / stdtrit(runs - 1, 0.975) * np.sqrt(runs)
    return max(2 * runs, float(2 * spread / mean.value) ** 2) if mean.value else float("inf")


def leaders(means: Mapping[Contender, Mean]) -> list[Contender]:
    """The highest, then those that tie with it."""
    order = sorted(means, key=lambda label: -means[label].value)
    return [label for label in order if means[label].ties(means[order[0]])]
