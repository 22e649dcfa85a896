"""The genie holds a fixed top C: by true popularity where that is known, else by whole-trace counts."""

import numpy as np
from numpy.typing import NDArray

from .contract import Curve, Depths, Requests, Setup, built_in


@built_in("genie", groups=("baselines",), foresight="popularity", one_pass_from=1, prefetches=True, suits_sample=True)
def genie(setup: Setup) -> Curve:
    """The most popular items, known in advance."""
    rank_of = np.empty(setup.library, np.uint32)
    rank_of[setup._demand.best_first()] = np.arange(setup.library, dtype=np.uint32)
    return Curve(_measure, rank_of, prefetches=lambda: np.arange(1, setup.most_items + 1))


def _measure(rank_of: NDArray[np.uint32], requests: Requests, depths: Depths) -> None:
    rank_of.take(requests.items, out=depths)
