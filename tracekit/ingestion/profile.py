"""What a trace looks like: its skew, its one-off requests, and how its popular set drifts."""

import numpy as np
from numpy.typing import NDArray

from ..core.trace_metadata import Profile, ZipfFit
from .spool import Spool

_BATCH = 1 << 20
_SLICES = 10
_RANKS_SHOWN = 60
_FIT_FROM_COUNT = 5


def profile(items: Spool, library: int) -> tuple[int, Profile]:
    """The number of distinct items requested, and their profile."""
    length = items.length
    slices = min(_SLICES, length)
    total = np.zeros(library, np.int64)
    # Few enough that a slice's counts can tell them from the rest.
    top = max(min(5, library), min(library // 50, length // slices // 100))
    tops = []
    for index in range(slices):
        counts = np.zeros(library, np.int64)
        begin, end = length * index // slices, length * (index + 1) // slices
        for start in range(begin, end, _BATCH):
            np.add.at(counts, items.read(start, min(_BATCH, end - start)), 1)
        requested = np.flatnonzero(counts)
        tops.append(requested[np.argsort(-counts[requested], kind="stable")[:top]])
        total += counts
    by_rank = -np.sort(-total[total > 0])
    ranks = np.unique(np.geomspace(1, len(by_rank), _RANKS_SHOWN).round().astype(np.int64))
    return len(by_rank), Profile(
        requested_once=int((by_rank == 1).sum()) / len(by_rank),
        demand_ceiling=1 - len(by_rank) / length,
        ranks=ranks.tolist(),
        counts=by_rank[ranks - 1].tolist(),
        zipf=_fit_zipf(ranks, by_rank[ranks - 1]),
        drift_top=top,
        drift=[len(np.intersect1d(tops[0], later)) / len(tops[0]) for later in tops],
    )


def _fit_zipf(ranks: NDArray[np.int64], counts: NDArray[np.int64]) -> ZipfFit | None:
    """Least squares on log-spaced ranks, so that the long tail does not outvote the head."""
    reliable = counts >= _FIT_FROM_COUNT
    if reliable.sum() < 3:
        return None
    slope, intercept = np.polyfit(np.log(ranks[reliable]), np.log(counts[reliable]), 1)
    alpha, first_count = round(-float(slope), 4) + 0.0, round(float(np.exp(intercept)), 4)
    return ZipfFit(alpha, first_count, last_rank=int(ranks[reliable][-1]))
