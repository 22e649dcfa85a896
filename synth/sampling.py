"""Independent draws from a distribution, in batches. No draw depends on the batch size."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from .popularity import Rotation

BATCH = 1 << 19
Items = NDArray[np.uint32]
Weights = NDArray[np.float64]


class Sampler:
    """Draws indices in proportion to their weights, one uniform number a draw."""

    def __init__(self, weights: NDArray[np.float64]) -> None:
        self._cumulative = np.cumsum(weights)
        self._cumulative /= self._cumulative[-1]

    def draw(self, count: int, rng: np.random.Generator) -> NDArray[np.int64]:
        return np.searchsorted(self._cumulative, rng.random(count), side="right")

    def batches(self, count: int, rng: np.random.Generator) -> Iterator[NDArray[np.int64]]:
        for start in range(0, count, BATCH):
            yield self.draw(min(BATCH, count - start), rng)


def sample_rotating(
    by_rank: Weights, ids: Items, requests: int, rotation: Rotation | None, rng: np.random.Generator
) -> Iterator[Items]:
    """Requests for `ids`, which start out in rank order."""
    done = 0
    for ranks in Sampler(by_rank).batches(requests, rng):
        yield ids[rotation.holders(ranks, done) if rotation else ranks]
        done += len(ranks)


def sample_periods(periods: Iterable[tuple[Items, Weights]], each: int, rng: np.random.Generator) -> Iterator[Items]:
    """`each` requests from every period's items and weights in turn."""
    for items, weights in periods:
        for drawn in Sampler(weights).batches(each, rng):
            yield items[drawn]
