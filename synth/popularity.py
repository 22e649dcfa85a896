"""How likely each rank is, and which item holds it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


def zipf(items: int, alpha: float) -> NDArray[np.float64]:
    """Probabilities proportional to 1 / rank^alpha, the most popular first."""
    weights = np.arange(1, items + 1, dtype=np.float64) ** -alpha
    weights /= weights.sum()
    return weights


@dataclass(frozen=True)
class Rotation:
    """After every `period` requests, item r of the first `top` takes the rank of item r - `shift`."""

    period: int
    top: int
    shift: int

    def holders(self, ranks: NDArray[np.int64], first_request: int) -> NDArray[np.int64]:
        """The item that holds each rank, for consecutive requests counted from 0."""
        turns = np.arange(first_request, first_request + len(ranks)) // self.period % self.top
        moved = turns.astype(np.uint64) * np.uint64(self.shift % self.top) % np.uint64(self.top)
        return np.where(ranks < self.top, (ranks + moved.astype(np.int64)) % self.top, ranks)
