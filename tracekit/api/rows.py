"""A row of a replay: the cell to run for it, and its record once that is done."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from ..policies.catalogue import Choice
from ..policies.contract import EXPIRED, FIRST, HIT, NO_ROOM, STALE, Derived, typical_items
from ..reports.measured import UNLIMITED, AskedSize
from ..store.trace import Trace, count_all_keys
from ..sweep.conditions import Conditions
from ..sweep.tasks import Cell, Stream, Task, cell_task
from ..sweep.workloads import StoredWorkload
from .counted import Counted
from .quantities import LARGEST
from .replay_settings import Settings

COLUMNS = pl.Schema(
    {
        "trace": pl.String(),
        "policy": pl.String(),
        "plugin": pl.String(),
        "cache_size": pl.Int64(),
        "unit": pl.String(),
        **dict.fromkeys(("cache_tokens", "cache_bytes"), pl.Int64()),
        "run": pl.Int64(),
        "requests": pl.Int64(),
        "hits": pl.Int64(),
        "hit_rate": pl.Float64(),
        "byte_hit_rate": pl.Float64(),
        "counters": pl.Int64(),
        "bank_percent": pl.Float64(),
        "window": pl.Int64(),
        "refresh": pl.Int64(),
        "seed": pl.Int64(),
        "prefetches": pl.Int64(),
        "fetches": pl.Int64(),
        "fetches_estimated": pl.Boolean(),
        "ttl": pl.Float64(),
        "conditions": pl.String(),
        **dict.fromkeys(("expired", "first_misses", "stale_misses", "room_misses", "peak_bytes"), pl.Int64()),
        "logged_hit_rate": pl.Float64(),
        **dict.fromkeys(("lower_bound", "upper_bound"), pl.Boolean()),
        "sample": pl.Float64(),
        "parameters": pl.String(),
        "timeline": pl.List(pl.Int64),
    }
)


@dataclass(frozen=True)
class Row:
    trace: Trace
    choice: Choice
    size: AskedSize
    counted: Counted
    conditions: Conditions
    task: Task

    @property
    def key(self) -> str:
        return self.task.keys()[0]

    @property
    def cache_size(self) -> int | None:
        return None if self.size.cache_size == UNLIMITED else self.size.cache_size


def rows_of(
    demand: StoredWorkload,
    settings: Settings,
    counted: Counted,
    choice: Choice,
    conditions: Conditions,
    size: AskedSize,
) -> Iterator[Row]:
    """One for each run."""
    trace, policy = demand.trace, choice.policy
    is_plain = conditions == Conditions() and not policy.is_server
    stream = Stream(trace, None, counted.scale.sampled_marks, None if is_plain else conditions)
    capacity, in_bytes = counted.scale.capacity(size.cache_size), size.unit == "bytes"
    if size.cache_size == UNLIMITED:
        in_bytes = policy.is_server
        capacity = LARGEST if in_bytes else policy.room_for(keys_held(trace, conditions))
    in_items = capacity
    if in_bytes and any(isinstance(each, Derived) and each.name not in choice.given for each in policy.parameters):
        median = conditions.object_size or demand.median_size()
        in_items = typical_items(capacity, median, keys_held(trace, conditions))
    parameters = choice.resolve(in_items, demand)
    for run in range(settings.runs if policy.random else 1):
        task = cell_task(stream, choice, parameters, capacity, in_bytes, settings.seed, run)
        yield Row(trace, choice, size, counted, conditions, task)


def keys_held(trace: Trace, conditions: Conditions) -> int:
    """By a cache with no limit."""
    return count_all_keys(trace) if conditions.writes == "store" else trace.library


def record_of(row: Row, cell: Cell) -> dict[str, Any]:
    task, hits, cell, facts = row.task, row.counted.scale.hits(cell), row.counted.scale.whole(cell), row.trace._facts
    requests = row.counted.scale.marks[-1] - row.counted.scale.marks[0]
    counters = cell.counters[-1] if cell.counters else None
    prefetches = row.choice.policy.prefetches or any(cell.prefetches or ())
    whole = {name: value for name, value in task.parameters.items() if isinstance(value, int)}
    return {
        "trace": row.trace.name,
        "policy": row.choice.label,
        "plugin": row.choice.plugin and row.choice.plugin.file,
        "cache_size": row.cache_size,
        "unit": row.size.unit,
        **(row.counted.blocks.worth(row.cache_size) if row.size.unit == "items" else {}),
        "run": task.run,
        "requests": requests,
        "hits": hits,
        "hit_rate": hits / requests,
        "byte_hit_rate": cell.hit_bytes / cell.all_bytes if cell.all_bytes and not row.choice.policy.is_bound else None,
        "counters": counters,
        "bank_percent": None if counters is None else 100 * counters / facts.whole_library,
        "window": whole.get("window"),
        "refresh": whole.get("refresh"),
        "seed": task.seed,
        **_fetches(row, cell, requests - hits),
        "ttl": row.conditions.seconds,
        "conditions": row.conditions.in_words(),
        **_misses(row, cell, requests - hits),
        "peak_bytes": cell.peak_bytes,
        "logged_hit_rate": row.counted.logged_hit_rate,
        "lower_bound": prefetches and row.conditions.can_outdate,
        "upper_bound": row.choice.policy.is_bound,
        "sample": facts.sample and facts.sample.share,
        "parameters": json.dumps(task.parameters),
        "timeline": cell.hits,
    }


def _fetches(row: Row, cell: Cell, misses: int) -> dict[str, int | bool]:
    if cell.prefetches is None:
        return {}
    prefetches = row.counted.scale.count(cell.prefetches[-1])
    estimated = row.task.estimates_prefetches or row.trace._facts.sample is not None
    return {"prefetches": prefetches, "fetches": misses + prefetches, "fetches_estimated": estimated}


def _misses(row: Row, cell: Cell, misses: int) -> dict[str, int | None]:
    """By cause. With no conditions nothing is stale, and a first request misses unless it was loaded ahead."""
    policy, scaled = row.choice.policy, row.counted.scale.count
    if cell.causes is None and (policy.observes == "partial" or policy.foresight == "popularity"):
        return {"expired": 0, "stale_misses": 0}
    causes = cell.causes or {HIT: 0, FIRST: row.counted.first_requests, STALE: 0, EXPIRED: 0, NO_ROOM: 0}
    first = min(scaled(causes[FIRST]), misses)
    stale = min(scaled(causes[STALE] + causes[EXPIRED]), misses - first)
    expired = min(scaled(causes[EXPIRED]), stale)
    return {"expired": expired, "first_misses": first, "stale_misses": stale, "room_misses": misses - first - stale}
