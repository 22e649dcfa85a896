"""The cells of a replay, and the table that their outcomes make."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import polars as pl

from ..errors import TracekitError, notice
from ..policies.catalogue import Choice
from ..policies.contract import EXPIRED, FIRST, HIT, NO_ROOM, STALE
from ..reports.measured import UNLIMITED, AskedSize, Replayed
from ..store.results import Results
from ..store.trace import Trace, count_all_keys
from ..sweep.conditions import Conditions
from ..sweep.running import admitted, failure_lines, policy_facts
from ..sweep.tasks import Cell, Outcomes, Stream, Task, cell_task
from ..sweep.workloads import StoredWorkload
from ..version import VERSION
from .commands import command
from .counted import Counted, counted_requests
from .quantities import LARGEST, Size
from .replay_settings import Settings

_COLUMNS = pl.Schema(
    {
        "trace": pl.String(),
        "policy": pl.String(),
        "cache_size": pl.Int64(),
        "unit": pl.String(),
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
        "ttl": pl.Float64(),
        "conditions": pl.String(),
        **dict.fromkeys(("expired", "first_misses", "stale_misses", "room_misses", "peak_bytes"), pl.Int64()),
        "logged_hit_rate": pl.Float64(),
        "lower_bound": pl.Boolean(),
        "sample": pl.Float64(),
        "parameters": pl.String(),
        "timeline": pl.List(pl.Int64),
    }
)


@dataclass(frozen=True)
class _Row:
    trace: Trace
    choice: Choice
    size: AskedSize
    counted: Counted
    conditions: Conditions
    task: Task

    @property
    def cache_size(self) -> int | None:
        return None if self.size.cache_size == UNLIMITED else self.size.cache_size


class ReplayPlan:
    def __init__(self, traces: dict[str, Trace], settings: Settings) -> None:
        """`traces` are keyed by their paths as the user gave them."""
        if not traces:
            raise TracekitError("There is no trace to replay. Give at least one.")
        self._rows: list[_Row] = []
        self._left_out: list[str] = []
        self._facts = {
            "kind": "replay",
            "tracekit_version": VERSION,
            "command": command(["replay", *traces], settings.choices, **settings.flags),
            "traces": [self._add(trace, settings).as_json() for trace in _named_apart(traces)],
            "policies": policy_facts(settings.choices),
            "left_out": self._left_out,
        }
        self.cells = [row.task for row in self._rows]

    def _add(self, trace: Trace, settings: Settings) -> Replayed:
        settings.check(trace, in_bytes=any(size.in_bytes for size in settings.sizes))
        demand, sizes = StoredWorkload(trace), _asked(settings.sizes, trace, settings.has_servers)
        counted = counted_requests(demand, settings)
        distinct = sorted({size[1:]: size for size in sizes}.values(), key=lambda size: size.cache_size)
        for unit in ("items", "bytes", "unlimited"):
            alike = [size for size in distinct if ("unlimited" if size.cache_size == UNLIMITED else size.unit) == unit]
            for size in alike:
                counted.scale.check(size.label, size.cache_size, size.unit == "bytes")
            if alike:
                where = trace.name + {"items": "", "bytes": " in bytes", "unlimited": " with no limit"}[unit]
                obstacle = partial(settings.obstacle, trace, demand, unit)
                for choice in admitted(settings.choices, obstacle, where, self._left_out):
                    self._rows += _rows(demand, settings, counted, choice, alike)
        if len(distinct) < len(sizes):
            notice(f"Some sizes come to the same number of items on {trace.name}; each is replayed once.")
        return Replayed(trace.name, trace._facts, counted.scale.marks, sizes)

    def results(self, outcomes: Outcomes) -> Results:
        records, failed = [], dict[str, list[str]]()
        for row in self._rows:
            (key,) = row.task.keys()
            if key in outcomes.cells:
                records.append(_record(row, outcomes.cells[key]))
            else:
                failed.setdefault(f"{row.choice.label} on {row.trace.name}", []).append(outcomes.failed[key])
        resolved = [
            {
                "trace": row.trace.name,
                "policy": row.choice.label,
                "cache_size": row.cache_size,
                **row.task.parameters,
            }
            for row in self._rows
            if row.task.parameters and row.task.run == 0 and row.conditions == self._rows[0].conditions
        ]
        facts = self._facts | {"parameters": resolved, "failures": failure_lines(failed)}
        return Results(pl.DataFrame(records, _COLUMNS), facts)


def _rows(
    demand: StoredWorkload, settings: Settings, counted: Counted, choice: Choice, sizes: list[AskedSize]
) -> Iterator[_Row]:
    trace, policy = demand.trace, choice.policy
    for conditions, size in product(settings.conditions, sizes):
        is_plain = conditions == Conditions() and not policy.is_server
        stream = Stream(trace, None, counted.scale.sampled_marks, None if is_plain else conditions)
        capacity, in_bytes = counted.scale.capacity(size.cache_size), size.unit == "bytes"
        if size.cache_size == UNLIMITED:
            keys = count_all_keys(trace) if conditions.writes == "store" else trace.library
            capacity, in_bytes = LARGEST if policy.is_server else keys, policy.is_server
        parameters = choice.resolve(capacity, demand)
        for run in range(settings.runs if policy.random else 1):
            task = cell_task(stream, choice, parameters, capacity, in_bytes, settings.seed, run)
            yield _Row(trace, choice, size, counted, conditions, task)


def _record(row: _Row, cell: Cell) -> dict[str, Any]:
    task, hits, cell, facts = row.task, row.counted.scale.hits(cell), row.counted.scale.whole(cell), row.trace._facts
    requests = row.counted.scale.marks[-1] - row.counted.scale.marks[0]
    counters = cell.counters[-1] if cell.counters else None
    whole = {name: value for name, value in task.parameters.items() if isinstance(value, int)}
    return {
        "trace": row.trace.name,
        "policy": row.choice.label,
        "cache_size": row.cache_size,
        "unit": row.size.unit,
        "run": task.run,
        "requests": requests,
        "hits": hits,
        "hit_rate": hits / requests,
        "byte_hit_rate": cell.hit_bytes / cell.all_bytes if cell.all_bytes else None,
        "counters": counters,
        "bank_percent": None if counters is None else 100 * counters / facts.whole_library,
        "window": whole.get("window"),
        "refresh": whole.get("refresh"),
        "seed": task.seed,
        "ttl": row.conditions.seconds,
        "conditions": row.conditions.in_words(),
        **_misses(row, cell, requests - hits),
        "peak_bytes": cell.peak_bytes,
        "logged_hit_rate": row.counted.logged_hit_rate,
        "lower_bound": row.choice.policy.prefetches and (bool(row.conditions.ttl) or row.conditions.writes != "ignore"),
        "sample": facts.sample and facts.sample.share,
        "parameters": json.dumps(task.parameters),
        "timeline": cell.hits,
    }


def _misses(row: _Row, cell: Cell, misses: int) -> dict[str, int | None]:
    """By cause. With no conditions nothing is stale, and a first request misses unless it was loaded ahead."""
    policy, scaled = row.choice.policy, row.counted.scale.count
    if cell.causes is None and (policy.observes == "partial" or policy.foresight == "popularity"):
        return {"expired": 0, "stale_misses": 0}
    causes = cell.causes or {HIT: 0, FIRST: row.counted.first_requests, STALE: 0, EXPIRED: 0, NO_ROOM: 0}
    first = min(scaled(causes[FIRST]), misses)
    stale = min(scaled(causes[STALE] + causes[EXPIRED]), misses - first)
    expired = min(scaled(causes[EXPIRED]), stale)
    return {"expired": expired, "first_misses": first, "stale_misses": stale, "room_misses": misses - first - stale}


def _asked(sizes: list[Size], trace: Trace, has_servers: bool) -> list[AskedSize]:
    """`unlimited` stands with the sizes in bytes, if there are any."""
    limited = [size for size in sizes if size.kind != "unlimited"]
    usual = "bytes" if (any(size.in_bytes for size in limited) if limited else has_servers) else "items"
    return [
        AskedSize(size.label, UNLIMITED, usual)
        if size.kind == "unlimited"
        else AskedSize(size.label, size.capacity(trace._facts.whole_library), "bytes" if size.in_bytes else "items")
        for size in sizes
    ]


def _named_apart(traces: dict[str, Trace]) -> list[Trace]:
    """Traces that share a name go by their paths."""
    names = [trace.name for trace in traces.values()]
    return [trace if names.count(trace.name) == 1 else replace(trace, name=path) for path, trace in traces.items()]
