"""Traces × policies × sizes × runs, to a table of hits."""

import json
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

from ..errors import TracekitError, notice, require_at_least
from ..policies.catalogue import Catalogue, Choice
from ..policies.contract import Demand, Policy
from ..reports.measured import AskedSize, Replayed
from ..store.outputs import AnyPath
from ..store.results import Results
from ..store.trace import Trace
from ..sweep.running import Obstacle, admitted, failure_lines, policy_facts, run_plan, too_large
from ..sweep.tasks import Cell, Outcomes, Stream, Task, cell_task
from ..sweep.workloads import StoredWorkload
from ..version import VERSION
from .commands import command, listed
from .opening import Needs, open_or_ingest
from .quantities import DEFAULT_SIZES, Size, parse_sizes, parse_warmup
from .scaling import Scale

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
        "sample": pl.Float64(),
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
    profile: bool = True,
) -> Results:
    """Replays traces, or raw logs, and gives a row for each trace, policy, size and run.

    With `output`, the results are stored, and the same call goes on from where a broken one stopped.
    Otherwise `profile=False` spares a raw log the profile and the digest, which only a report shows.
    """
    paths = [os.fspath(each) for each in ([traces] if isinstance(traces, str | os.PathLike) else traces)]
    settings = Settings(listed(policies), listed(sizes) or "", seed, runs, warmup, limit, plugins)

    def plan(scratch: ExitStack) -> ReplayPlan:
        needs = Needs(times=False, profile=profile or output is not None, folder=scheduler is not None)
        return ReplayPlan({path: open_or_ingest(path, scratch, needs) for path in paths}, settings)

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
    size: int
    scale: Scale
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
        length = trace._facts.whole_requests
        end = min(length, settings.limit or length)
        start = parse_warmup(settings.warmup, end, trace.name)
        segments = min(_SEGMENTS, end - start)
        scale = Scale(trace, [start + (end - start) * n // segments for n in range(segments + 1)])
        stream, demand = Stream(trace, None, scale.sampled_marks), StoredWorkload(trace)
        sizes = [_asked(size, trace) for size in settings.sizes]
        for unit in sorted({size.unit for size in sizes}, reverse=True):
            if in_bytes := unit == "bytes":
                _check_sizes_known(trace)
            labels = {size.cache_size: size.label for size in sizes if size.unit == unit}
            for size, label in labels.items():
                scale.check(label, size, in_bytes)
            obstacle = partial(_obstacle, trace, demand, in_bytes)
            for choice in admitted(settings.choices, obstacle, trace.name + " in bytes" * in_bytes, self._left_out):
                for size in sorted(labels):
                    capacity = scale.capacity(size)
                    task = partial(cell_task, stream, choice, choice.resolve(capacity, demand), capacity, in_bytes)
                    runs = range(settings.runs if choice.policy.random else 1)
                    self._rows += [_Row(trace, choice, size, scale, task(settings.seed, run)) for run in runs]
        if len({(size.unit, size.cache_size) for size in sizes}) < len(sizes):
            notice(f"Some sizes come to the same number of items on {trace.name}; each is replayed once.")
        return Replayed(trace.name, trace._facts, scale.marks, sizes)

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
                "cache_size": row.size,
                **row.task.parameters,
            }
            for row in self._rows
            if row.task.parameters and row.task.run == 0
        ]
        facts = self._facts | {"parameters": resolved, "failures": failure_lines(failed)}
        return Results(pl.DataFrame(records, _COLUMNS), facts)


def _record(row: _Row, cell: Cell) -> dict[str, Any]:
    task, hits, cell, facts = row.task, row.scale.hits(cell), row.scale.whole(cell), row.trace._facts
    requests = row.scale.marks[-1] - row.scale.marks[0]
    counters = cell.counters[-1] if cell.counters else None
    whole = {name: value for name, value in task.parameters.items() if isinstance(value, int)}
    return {
        "trace": row.trace.name,
        "policy": row.choice.label,
        "cache_size": row.size,
        "unit": "bytes" if task.in_bytes else "items",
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
        "sample": facts.sample and facts.sample.share,
        "parameters": json.dumps(task.parameters),
        "timeline": cell.hits,
    }


def _obstacle(trace: Trace, demand: Demand, in_bytes: bool, policy: Policy) -> Obstacle | None:
    if in_bytes and not policy.weighs_bytes:
        return Obstacle("cannot weigh bytes", "Give --sizes in items")
    if trace._facts.sample and not policy.suits_sample:
        return Obstacle("cannot be scaled to a sample of the keys", "Ingest the log without --sample")
    return too_large(demand, policy)


def _asked(size: Size, trace: Trace) -> AskedSize:
    return AskedSize(size.label, size.capacity(trace._facts.whole_library), "bytes" if size.in_bytes else "items")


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
