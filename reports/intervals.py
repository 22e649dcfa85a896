"""Means of repeated runs, with 95% Student's t intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = Sequence[float] | NDArray[np.int64] | NDArray[np.float64]


def half_width(values: Values) -> float | None:
    """None for a single run, which has no interval."""
    if len(values) < 2:
        return None
    from scipy.special import stdtrit

    return float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))


@dataclass(frozen=True)
class Mean:
    value: float
    half: float | None = None

    @classmethod
    def of(cls, values: Values) -> "Mean":
        return cls(float(np.mean(values)), half_width(values))

    def ties(self, other: "Mean") -> bool:
        """Whether the two intervals meet. A figure with no interval is a point."""
        return abs(self.value - other.value) <= (self.half or 0) + (other.half or 0) + 1e-12

    def plus_minus(self, decimals: int = 2) -> str:
        return "" if self.half is None else f"± {self.half:,.{decimals}f}"
