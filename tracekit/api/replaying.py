"""Traces × policies × sizes × runs, to a table of hits."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from ..errors import TracekitError, notice, require_at_least
from ..policies.catalogue import Catalogue, Choice
from ..reports.measured import AskedSize, Replayed
from ..store.outputs import AnyPath
from ..store.results import Results
from ..store.trace import Trace
from ..sweep.running import admitted, failure_lines, policy_facts, run_plan
from ..sweep.tasks import Cell, Outcomes, Stream, Task, cell_task
from ..sweep.workloads import StoredWorkload
from ..version import VERSION
from .commands import command, listed
from .opening import open_or_ingest
from .quantities import DEFAULT_SIZES, Size, parse_sizes, parse_warmup

_SEGMENTS = 100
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
        "parameters": pl.String(),
        "timeline": pl.List(pl.Int64),
    }
)


def replay(
    traces: AnyPath | Sequence[AnyPath],
    *,
    policies: str | Sequence[str] | None = None,
    sizes: str | int | Sequence[str | int] = DEFAULT_SIZES,
    output: AnyPath | None = None,
    seed: int = 0,
    runs: int = 1,
    warmup: str | int = 0,
    limit: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    plugins: Sequence[AnyPath] = (),
    force: bool = False,
) -> Results:
    """Replays traces, or raw logs, and gives a row for each trace, policy, size and run.

    With `output`, the results are stored, and the same call goes on from where a broken one stopped.
    """
    paths = [os.fspath(each) for each in ([traces] if isinstance(traces, str | os.PathLike) else traces)]
    settings = Settings(listed(policies), listed(sizes) or "", seed, runs, warmup, limit, plugins)

    def plan(scratch: ExitStack) -> ReplayPlan:
        return ReplayPlan({path: open_or_ingest(path, scratch) for path in paths}, settings)

    return run_plan(plan, output, force, jobs, scheduler)


class Settings:
    """Checked before any trace is opened, so that a typing slip costs no time."""

    def __init__(
        self,
        policies: str | None,
        sizes: str,
        seed: int = 0,
        runs: int = 1,
        warmup: str | int = 0,
        limit: int | None = None,
        plugins: Sequence[AnyPath] = (),
    ) -> None:
        require_at_least(0, seed=seed)
        require_at_least(1, runs=runs, limit=limit)
        self.sizes = parse_sizes(sizes)
        self.choices = Catalogue(plugins).choose(policies)
        self.seed, self.runs, self.warmup, self.limit = seed, runs, warmup, limit
        self.flags = {
            "policies": policies,
            "sizes": sizes,
            "seed": seed,
            "runs": runs,
            "warmup": warmup or None,
            "limit": limit,
        }


@dataclass(frozen=True)
class _Row:
    trace: Trace
    choice: Choice
    task: Task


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
        end = min(trace.requests, settings.limit or trace.requests)
        start = parse_warmup(settings.warmup, end, trace.name)
        segments = min(_SEGMENTS, end - start)
        stream = Stream(trace, None, tuple(start + (end - start) * n // segments for n in range(segments + 1)))
        demand = StoredWorkload(trace)
        for in_bytes in sorted({size.in_bytes for size in settings.sizes}):
            if in_bytes:
                _check_sizes_known(trace)
            capacities = sorted({size.capacity(trace.library) for size in settings.sizes if size.in_bytes == in_bytes})
            where = trace.name + " in bytes" * in_bytes
            for choice in admitted(settings.choices, demand, where, in_bytes, self._left_out):
                for capacity in capacities:
                    parameters = choice.resolve(capacity, demand)
                    self._rows += [
                        _Row(
                            trace,
                            choice,
                            cell_task(stream, choice, parameters, capacity, in_bytes, settings.seed, run),
                        )
                        for run in range(settings.runs if choice.policy.random else 1)
                    ]
        sizes = [_asked(size, trace) for size in settings.sizes]
        if len({(size.unit, size.cache_size) for size in sizes}) < len(sizes):
            notice(f"Some sizes come to the same number of items on {trace.name}; each is replayed once.")
        return Replayed(trace.name, trace._facts, list(stream.marks), sizes)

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
                "cache_size": row.task.capacities[0],
                **row.task.parameters,
            }
            for row in self._rows
            if row.task.parameters and row.task.run == 0
        ]
        facts = self._facts | {"parameters": resolved, "failures": failure_lines(failed)}
        return Results(pl.DataFrame(records, _COLUMNS), facts)


def _record(row: _Row, cell: Cell) -> dict[str, Any]:
    task, hits = row.task, sum(cell.hits)
    requests = task.stream.marks[-1] - task.stream.marks[0]
    counters = cell.counters[-1] if cell.counters else None
    whole = {name: value for name, value in task.parameters.items() if isinstance(value, int)}
    return {
        "trace": row.trace.name,
        "policy": row.choice.label,
        "cache_size": task.capacities[0],
        "unit": "bytes" if task.in_bytes else "items",
        "run": task.run,
        "requests": requests,
        "hits": hits,
        "hit_rate": hits / requests,
        "byte_hit_rate": cell.hit_bytes / cell.all_bytes if cell.all_bytes else None,
        "counters": counters,
        "bank_percent": None if counters is None else 100 * counters / row.trace.library,
        "window": whole.get("window"),
        "refresh": whole.get("refresh"),
        "seed": task.seed,
        "parameters": json.dumps(task.parameters),
        "timeline": cell.hits,
    }


def _asked(size: Size, trace: Trace) -> AskedSize:
    return AskedSize(size.label, size.capacity(trace.library), "bytes" if size.in_bytes else "items")


def _check_sizes_known(trace: Trace) -> None:
    if "size" not in trace._facts.columns:
        raise TracekitError(
            f"{trace.name} has no sizes, so a cache of bytes cannot be replayed on it. "
            "Give --sizes in items (1000, 2%), or ingest it with --size-column."
        )
    if trace._facts.format_version == 1:
        empty = trace.scan_requests().select((pl.col("size").fill_null(0) == 0).sum()).collect().item()
        if empty:
            notice(
                f"{empty:,} requests of {trace.name} count as 0 bytes, which makes a cache look better than it is: "
                "format_version 1 holds the size of each answer, and a 304 has none. Ingest it again from its log."
            )


def _named_apart(traces: dict[str, Trace]) -> list[Trace]:
    """Traces that share a name go by their paths."""
    names = [trace.name for trace in traces.values()]
    return [trace if names.count(trace.name) == 1 else replace(trace, name=path) for path, trace in traces.items()]
