"""What a cache loads beside its misses."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from ..policies.contract import Cache, Curve, Server
from .tasks import Cell, Task


class Prefetches:
    """Reads a cache's account when the warm-up ends, and wherever it is wanted after that."""

    def __init__(self, cache: Cache | Curve | Server, task: Task, library: int) -> None:
        self._cache, self._task, self._library = cache, task, library
        self._before: list[int] | None = [0] * len(task.capacities)
        self._readings: list[list[int] | None] = []

    def begin(self) -> None:
        self._before = self._so_far()

    def read(self) -> None:
        self._readings.append(self._so_far())

    def added_to(self, cells: list[Cell]) -> list[Cell]:
        if self._before is None or None in self._readings:
            return cells
        by_size = (np.array(self._readings, object) - self._before).T.tolist()
        return [replace(cell, prefetches=counts) for cell, counts in zip(cells, by_size, strict=True)]

    def _so_far(self) -> list[int] | None:
        cache, capacities = self._cache, self._task.capacities
        if isinstance(cache, Cache) and cache.prefetches:
            count = cache.prefetches()
            return [int(count)] if isinstance(count, Integral) else None
        if isinstance(cache, Curve) and cache.prefetches:
            return list(map(int, cache.prefetches()[np.minimum(capacities, self._library) - 1]))
        return None if self._task.plugin else [0] * len(capacities)
