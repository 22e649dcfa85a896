"""Regret: the genie's hits minus a policy's, on the same independent requests."""

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
import polars as pl

from ..arguments import Cluster, checked
from ..commas import check_commas
from ..errors import TracekitError, require_counts_from
from ..policies.catalogue import Catalogue, Choice
from ..policies.contract import Demand, Policy
from ..policies.theory import Problem
from ..reports.intervals import half_width
from ..store.outputs import AnyPath
from ..store.results import Results
from ..store.trace import Trace
from ..sweep.admission import Obstacle, admitted, failure_lines, policy_facts, require_few_enough, too_large
from ..sweep.running import run_plan
from ..sweep.tasks import Cell, Outcomes, Stream, Task, cell_task
from ..sweep.workloads import DrawnWorkload, Draws, StoredWorkload
from ..version import VERSION
from .commands import command, listed
from .generating import check_zipf
from .opening import Needs, open_whole
from .quantities import parse_sizes

_EVEN_CHECKPOINTS = 40
_FLOAT_DECADES = 300
_COLUMNS = pl.Schema(
    {
        "policy": pl.String(),
        "plugin": pl.String(),
        "t": pl.Int64(),
        **dict.fromkeys(("regret", "low", "high", "counters", "counters_low", "counters_high"), pl.Float64()),
        "expected_counters": pl.Float64(),
        "bound_kind": pl.String(),
        "bound": pl.Float64(),
        "bound_log10": pl.Float64(),
        "bound_note": pl.String(),
        "window": pl.Int64(),
        "refresh": pl.Int64(),
        "runs": pl.Int64(),
        "prefetches": pl.Float64(),
        "fetches": pl.Float64(),
        "fetches_estimated": pl.Boolean(),
        "regret_by_run": pl.List(pl.Int64),
    }
)


@checked
def regret(
    *,
    cache_size: int | str,
    items: int | None = None,
    alpha: float | None = None,
    like: AnyPath | None = None,
    requests: int = 100_000,
    runs: int = 10,
    policies: str | Sequence[str] | None = None,
    seed: int = 0,
    output: AnyPath | None = None,
    jobs: int | None = None,
    scheduler: str | Cluster | None = None,
    plugins: AnyPath | Sequence[AnyPath] = (),
    force: bool = False,
) -> Results:
    """Cumulative regret and counters, with a row for each policy and checkpoint.

    Requests are Zipf over `items`, with `alpha` 1 unless given, or follow the frequencies of the trace `like`.
    """
    if (like is None) == (items is None) or (like is not None and alpha is not None):
        raise TracekitError("Give either --items (with --alpha, if you wish) or --like TRACE.")

    def plan(scratch: ExitStack) -> RegretPlan:
        needs = Needs(folder=scheduler is not None)
        model = None if like is None else (os.fspath(like), open_whole(os.fspath(like), scratch, needs, "regret"))
        return RegretPlan(
            items=model[1].library if model else items or 0,
            alpha=None if model else 1.0 if alpha is None else float(alpha),
            cache_size=cache_size,
            requests=requests,
            runs=runs,
            policies=listed(policies),
            seed=seed,
            like=model,
            plugins=plugins,
        )

    return run_plan(plan, output, force, jobs, scheduler)


class RegretPlan:
    def __init__(
        self,
        *,
        items: int,
        alpha: float | None,
        cache_size: int | str,
        requests: int,
        runs: int,
        policies: str | None,
        seed: int,
        like: tuple[str, Trace] | None = None,
        plugins: AnyPath | Sequence[AnyPath] = (),
    ) -> None:
        check_zipf(items, alpha or 0)
        require_counts_from(1, requests=requests, runs=runs)
        require_counts_from(0, seed=seed)
        check_commas(cache_size, "--cache-size", takes_list=False)
        size, *others = parse_sizes(cache_size)
        if others or size.kind not in ("items", "share"):
            raise TracekitError("--cache-size takes one size, in items (10) or as a share of the library (2%).")
        asked = Catalogue(plugins).choose(policies)
        require_few_enough(runs * len(asked))
        self._capacity = size.capacity(items)
        self._marks = _checkpoints(requests)
        path, trace = like or (None, None)
        streams = [Stream(trace, Draws(items, alpha, requests, seed, run), self._marks) for run in range(runs)]
        demand = DrawnWorkload(Draws(items, alpha, requests, seed, 0), StoredWorkload(trace) if trace else None)
        self._popularity = demand.frequencies()
        left_out: list[str] = []
        self._choices = admitted(asked, partial(_obstacle, demand), "these requests", left_out)

        def tasks(choice: Choice) -> list[Task]:
            parameters = choice.resolve(self._capacity, demand)
            return [
                cell_task(each, choice, parameters, self._capacity, False, seed, run)
                for run, each in enumerate(streams)
            ]

        self._genie = tasks(Catalogue().choose("genie")[0])
        self._tasks = {choice.label: tasks(choice) for choice in self._choices}
        self.cells = [*self._genie, *(task for each in self._tasks.values() for task in each)]
        flags = {"like": path} if like else {"items": items, "alpha": f"{alpha:.12g}"}
        common = {"cache_size": self._capacity, "requests": requests, "runs": runs, "seed": seed}
        problem = Problem(self._popularity, self._capacity, requests, {})
        self._facts = {
            "kind": "regret",
            "tracekit_version": VERSION,
            "command": command(["regret"], self._choices, **flags, **common, policies=policies),
            "setting": common
            | {"items": items, "alpha": alpha, "mu_c": problem.mu(self._capacity), "gap": problem.gap}
            | {"like": trace and {"name": trace.name, "digest": trace.digest}},
            "policies": policy_facts(self._choices),
            "parameters": [{"policy": label, **each[0].parameters} for label, each in self._tasks.items()],
            "left_out": left_out,
        }

    def results(self, outcomes: Outcomes) -> Results:
        records, failed = [], dict[str, list[str]]()
        for choice in self._choices:
            keys = [task.keys()[0] for task in (*self._genie, *self._tasks[choice.label])]
            # A mean over only the runs that survived would be biased, so a policy needs them all.
            if errors := [outcomes.failed[key] for key in keys if key in outcomes.failed]:
                failed[choice.label] = errors
            else:
                cells = [outcomes.cells[key] for key in keys]
                records += self._records(choice, cells[: len(self._genie)], cells[len(self._genie) :])
        return Results(pl.DataFrame(records, _COLUMNS), self._facts | {"failures": failure_lines(failed)})

    def _records(self, choice: Choice, genie: list[Cell], cells: list[Cell]) -> list[dict[str, Any]]:
        regrets = np.cumsum(np.subtract([cell.hits for cell in genie], [cell.hits for cell in cells]), axis=1)
        counters = np.array([cell.counters for cell in cells]) if cells[0].counters else None
        parameters = self._tasks[choice.label][0].parameters
        whole = {name: parameters[name] for name in ("window", "refresh") if isinstance(parameters.get(name), int)}
        return [
            {
                "policy": choice.label,
                "plugin": choice.plugin and choice.plugin.file,
                "t": t,
                "runs": len(cells),
                "regret_by_run": regrets[:, index].tolist(),
                **whole,
            }
            | _mean_and_interval(regrets[:, index], "regret", "low", "high")
            | (
                {}
                if counters is None
                else _mean_and_interval(counters[:, index], "counters", "counters_low", "counters_high")
            )
            | _fetches(self._tasks[choice.label][0], cells, index, t)
            | _theory(choice, Problem(self._popularity, self._capacity, t, parameters))
            for index, t in enumerate(self._marks[1:])
        ]


def _obstacle(demand: Demand, policy: Policy) -> Obstacle | None:
    lacks = {
        "needs times": policy.is_server,
        "needs prompts": policy.needs_prompts,
        "needs sizes": not policy.counts_items,
    }
    reason = next((reason for reason, holds in lacks.items() if holds), None)
    return Obstacle(reason, "Replay a trace through it") if reason else too_large(demand, policy)


def _checkpoints(requests: int) -> tuple[int, ...]:
    """Evenly spaced, T/2 and T among them, and at 1, 2 and 5 times each power of ten from 100."""
    even = {requests * step // _EVEN_CHECKPOINTS for step in range(_EVEN_CHECKPOINTS + 1)}
    round_numbers = {digit * 10**power for power in range(2, 19) for digit in (1, 2, 5)}
    return tuple(sorted(even | {t for t in round_numbers if t < requests}))


def _mean_and_interval(values: Any, mean: str, low: str, high: str) -> dict[str, Any]:
    centre, half = float(np.mean(values)), half_width(values)
    return {mean: centre} if half is None else {mean: centre, low: centre - half, high: centre + half}


def _fetches(task: Task, cells: list[Cell], checkpoint: int, requests: int) -> dict[str, Any]:
    told = [cell.prefetches[checkpoint] for cell in cells if cell.prefetches]
    if len(told) < len(cells):
        return {}
    misses = requests - fmean(sum(cell.hits[: checkpoint + 1]) for cell in cells)
    return {"prefetches": fmean(told), "fetches": misses + fmean(told), "fetches_estimated": task.estimates_prefetches}


def _theory(choice: Choice, problem: Problem) -> dict[str, Any]:
    policy, fields = choice.policy, dict[str, Any]()
    if policy.expected_counters:
        fields["expected_counters"] = policy.expected_counters(problem)
    if policy.bound:
        bound = policy.bound(problem)
        fields |= {"bound_kind": bound.kind, "bound_note": bound.note}
        if bound.log is not None:
            decades = bound.log / math.log(10)
            fields["bound_log10"] = decades if math.isfinite(decades) else None
            fields["bound"] = 10**decades if abs(decades) < _FLOAT_DECADES or decades == -math.inf else None
    return fields
