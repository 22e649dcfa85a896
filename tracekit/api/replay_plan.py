"""The cells of a replay, and the table that their outcomes make."""

from dataclasses import replace
from functools import partial
from itertools import product

import polars as pl

from ..errors import TracekitError, notice
from ..reports.measured import UNLIMITED, AskedSize, Replayed
from ..store.results import Results
from ..store.trace import Trace
from ..sweep.admission import admitted, failure_lines, policy_facts
from ..sweep.conditions import Conditions
from ..sweep.tasks import Outcomes
from ..sweep.workloads import StoredWorkload
from ..version import VERSION
from .che import che_points
from .commands import command
from .counted import counted_requests
from .quantities import Size, parse_sizes
from .replay_settings import Settings
from .rows import COLUMNS, Row, record_of, rows_of


class ReplayPlan:
    def __init__(self, traces: dict[str, Trace], settings: Settings, sizes: str, *, for_report: bool) -> None:
        """`traces` are keyed by their paths as the user gave them."""
        if not traces:
            raise TracekitError("There is no trace to replay. Give at least one.")
        self._sizes, self._for_report = parse_sizes(sizes), for_report
        self._rows: list[Row] = []
        self._left_out: list[str] = []
        self._facts = {
            "kind": "replay",
            "tracekit_version": VERSION,
            "command": command(
                ["replay", *traces], settings.choices, **{"policies": None, "sizes": sizes} | settings.flags
            ),
            "traces": [self._add(trace, settings).as_json() for trace in _named_apart(traces)],
            "policies": policy_facts(settings.choices),
            "left_out": self._left_out,
        }
        self.cells = [row.task for row in self._rows]

    def _add(self, trace: Trace, settings: Settings) -> Replayed:
        given = [settings.in_blocks(size, trace) for size in self._sizes]
        settings.check(trace, in_bytes=any(size.in_bytes for size in given))
        demand, sizes = StoredWorkload(trace), _asked(given, trace, settings.has_servers)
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
                    for conditions, size in product(settings.conditions, alike):
                        self._rows += rows_of(demand, settings, counted, choice, conditions, size)
        if len(distinct) < len(sizes):
            notice(f"Some sizes come to the same number of items on {trace.name}; each is replayed once.")
        has_lru = any(choice.label == "lru" and not choice.plugin for choice in settings.choices)
        wants_che = self._for_report and has_lru and Conditions() in settings.conditions and not trace._facts.sample
        che = che_points(demand, counted.scale.marks, distinct) if wants_che else []
        return Replayed(trace.name, trace._facts, counted.scale.marks, sizes, che, settings.blocks)

    def results(self, outcomes: Outcomes) -> Results:
        records, failed = [], dict[str, list[str]]()
        for row in self._rows:
            if row.key in outcomes.cells:
                records.append(record_of(row, outcomes.cells[row.key]))
            else:
                failed.setdefault(f"{row.choice.label} on {row.trace.name}", []).append(outcomes.failed[row.key])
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
        return Results(pl.DataFrame(records, COLUMNS), facts)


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
