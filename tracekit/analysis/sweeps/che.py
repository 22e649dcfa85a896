"""Che's approximation of LRU (Che, Tung and Wang, 2002), which takes the requests to be independent.

An item stays for a fixed time after each request: that at which the expected contents fill the cache.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...core.experiments import UNLIMITED, AskedSize, Che
from ...engine.workloads import Workload

_MOST_NEWTON_STEPS = 200


def che_points(workload: Workload, marks: Sequence[int], sizes: Sequence[AskedSize]) -> list[Che]:
    """For each unit that has a curve: two sizes or more."""
    limited = [size for size in sizes if size.cache_size != UNLIMITED]
    units = [size.unit for size in limited]
    wanted = [size for size in limited if units.count(size.unit) > 1]
    if not wanted:
        return []
    counts, item_sizes = _demand(workload, marks[-1], sized=units.count("bytes") > 1)
    frequencies, members = np.unique(counts, return_counts=True)
    group = np.searchsorted(frequencies, counts[: len(item_sizes)])  # Needed only for bytes.
    points = []
    for size in wanted:
        fitting = room = members
        if size.unit == "bytes":
            fits = item_sizes <= size.cache_size
            fitting, room = np.bincount(group, fits), np.bincount(group, item_sizes * fits)
        present = fitting * _presence(frequencies, room, size.cache_size)
        steady, cold = (float(present @ requests) / marks[-1] for requests in (frequencies, frequencies - 1))
        points.append(Che(size.unit, size.cache_size, steady, None if marks[0] else cold))
    return points


def _demand(workload: Workload, end: int, *, sized: bool) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each requested item's count, and its mean size."""
    counts, volumes = np.zeros(workload.library, np.int64), np.zeros(workload.library * sized)
    for first in range(0, end, workload.batch_size):
        items, sizes = workload.batch(first // workload.batch_size, sized=sized)
        np.add.at(counts, items[: end - first], 1)
        if sized:
            np.add.at(volumes, items[: end - first], sizes[: end - first].astype(float))
    requested = counts > 0
    return counts[requested], volumes[requested] / counts[requested] if sized else volumes


def _presence(frequencies: NDArray[np.int64], room: NDArray[np.generic], capacity: int) -> NDArray[np.float64]:
    """The chance that an item of each frequency is cached. `room` is what all of that frequency would take."""
    weights, stay = room.astype(float), 0.0
    if weights.sum() <= capacity:
        return np.ones(len(frequencies))
    # The contents are concave in the stay, so Newton's steps from 0 rise to the root and never pass it.
    for _ in range(_MOST_NEWTON_STEPS):
        present = -np.expm1(-frequencies * stay)
        lacking = capacity - weights @ present
        if lacking <= 1e-10 * capacity:
            break
        stay += lacking / (weights * frequencies @ (1 - present))
    return np.asarray(present)
