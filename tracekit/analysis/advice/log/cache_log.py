"""The lookups that the model is fitted to: all of a log's, or those of a sample of its URLs if it is long."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....core.quantities import SECOND
from ....engine.clock import Clock
from ....engine.workloads import StoredWorkload
from ....ingestion.access_spool import ids_by_appearance
from ....policies.structures.machine import kernel
from ....store.traces import ROW_GROUP, TraceReader
from ..servers import HttpServer
from .logged_objects import PASSED, LoggedObjects, batches_of
from .query_parameters import families, without_parameters

MOST_OBJECTS, _MOST_LOOKUPS, _VERY_MANY_LOOKUPS = 200_000, 2_000_000, 20_000_000
_WANTED_FAMILIES, _LEAST_FAMILIES = 12_000, 1000
"""The URLs that a sample should keep, and those that it keeps however long the log is."""
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class CacheLog:
    """Objects are numbered in order of first appearance. A step is one lookup, and a gap is a count of steps."""

    items: NDArray[np.uint32]
    times: NDArray[np.int64]
    """Nanoseconds since the first."""
    outcomes: NDArray[np.uint8]
    keys: pl.Series
    sizes: NDArray[np.int64]
    groups: NDArray[np.uint32]
    share: float

    def __len__(self) -> int:
        return len(self.items)

    @property
    def seconds(self) -> float:
        return float(self.times[-1]) / SECOND + 1

    @property
    def rate(self) -> float:
        return len(self) / self.seconds

    @cached_property
    def previous(self) -> NDArray[np.int32]:
        """The step of the object's last lookup, or -1."""
        _link(self.items, np.full(len(self.keys), -1, np.int32), previous := np.empty(len(self), np.int32))
        return previous

    @cached_property
    def first(self) -> NDArray[np.intp]:
        """By object, the step of its first lookup."""
        return np.flatnonzero(self.previous < 0)

    @cached_property
    def first_seconds(self) -> Floats:
        return self.times[self.first] / SECOND

    @cached_property
    def lookups(self) -> NDArray[np.intp]:
        return np.bincount(self.items)

    def idle_seconds(self) -> Floats:
        """By step. For a first lookup it is the least that it can be."""
        return (self.times - self.times[np.maximum(self.previous, 0)]) / SECOND

    def gap_after(self, seconds: Any) -> Floats:
        """By object, the gap before its first lookup if it had been idle for so long, at the log's mean rate."""
        return np.asarray(self.first + np.maximum(0, seconds - self.first_seconds) * self.rate)

    def idle_for(self, gaps: Floats) -> Floats:
        return self.first_seconds + np.maximum(0, gaps - self.first) / self.rate

    def busiest(self, number: NDArray[Any]) -> NDArray[np.intp]:
        """Given a number for each object, the object with the most lookups for each number."""
        busiest, by_lookups = np.zeros(number.max() + 1, np.intp), np.argsort(self.lookups, kind="stable")
        busiest[number[by_lookups]] = by_lookups  # Of repeated indices, the last one stands.
        return busiest

    def merged(self, names: Sequence[str]) -> tuple["CacheLog", NDArray[np.intp]]:
        """The log as a cache would see it without these parameters, and each object's new number."""
        leaders, number = np.unique(families(self.keys, names), return_inverse=True)
        items, keys = number.astype(np.uint32)[self.items], without_parameters(self.keys.gather(leaders), names)
        return replace(self, items=items, keys=keys, sizes=self.sizes[leaders], groups=self.groups[leaders]), number


@kernel
def _link(items: NDArray[np.uint32], last: NDArray[np.int32], previous: NDArray[np.int32]) -> None:
    for step, item in enumerate(items):
        previous[step], last[item] = last[item], step


def sampled_objects(objects: LoggedObjects, droppable: Sequence[str], seed: int) -> tuple[NDArray[np.bool_], float]:
    """URLs that a change may merge are kept or left out together."""
    is_looked_up, lookups = objects.lookups > 0, int(objects.lookups.sum())
    share = min(1.0, MOST_OBJECTS / int(is_looked_up.sum()), _MOST_LOOKUPS / lookups)
    if share == 1:
        return np.ones(len(objects.keys), np.bool_), share
    slices = (without_parameters(keys, droppable) if droppable else keys for keys in objects.slices())
    lots = pl.concat([keys.hash(seed) for keys in slices])
    wanted = max(_LEAST_FAMILIES, _WANTED_FAMILIES * min(1, _VERY_MANY_LOOKUPS / lookups))
    share = min(1.0, max(share, wanted / lots.filter(is_looked_up).n_unique()))
    return (lots / 2.0**64 < share).to_numpy(), share


def read_cache_log(
    trace: TraceReader,
    server: HttpServer,
    objects: LoggedObjects,
    groups: NDArray[np.uint32],
    sample: tuple[NDArray[np.bool_], float],
) -> CacheLog:
    chosen, share = sample
    clock, parts = Clock(StoredWorkload(trace), None), []
    for start, items, outcomes in batches_of(trace):
        times, kept = clock.times(clock.ticks(start // ROW_GROUP, len(items))), chosen[items] & (outcomes != PASSED)
        parts.append((items[kept], times[kept], outcomes[kept]))
    items, times, outcomes = (np.concatenate(column) for column in zip(*parts, strict=True))
    new_id, count = ids_by_appearance([items], len(chosen))
    old_id = np.argsort(new_id)[:count]
    sizes = np.ones(count, np.int64) if objects.sizes is None else objects.sizes[old_id]
    if server.is_nginx:
        times -= times % SECOND
    elif trace.metadata.ticks_per_second == 1:
        times = _spread_over_their_seconds(times)
    keys = objects.keys.gather(old_id)
    return CacheLog(new_id[items], times - times[0], outcomes, keys, sizes, groups[old_id], share)


def _spread_over_their_seconds(times: NDArray[np.int64]) -> NDArray[np.int64]:
    starts = np.flatnonzero(np.diff(times, prepend=-1))
    counts = np.diff(starts, append=len(times))
    return np.asarray(times + (np.arange(len(times)) - starts.repeat(counts)) * (SECOND // counts).repeat(counts))
