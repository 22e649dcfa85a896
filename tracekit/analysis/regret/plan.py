"""Regret: the genie's hits minus a policy's, on the same independent requests."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from ...core.errors import TracekitError
from ...core.experiments import Regret, RegretSetting, TraceName
from ...core.quantities import parse_sizes
from ...core.replay_options import RegretOptions
from ...core.rows import RegretRow
from ...engine.task import Counts, Stream, Task
from ...engine.workloads import DrawnWorkload, Draws, StoredWorkload
from ...execution.tasks import Finished
from ...ingestion.generators import check_zipf
from ...policies.batches import Demand
from ...policies.catalogue import Catalogue, Choice
from ...policies.listing import Listing
from ...policies.theory import Problem
from ...store.traces import TraceReader
from ..commands import command_line
from ..eligibility import LeftOut, Obstacle, eligible, failure_lines, require_few_enough, too_large
from ..intervals import Mean

_EVEN_CHECKPOINTS = 40
_FLOAT_DECADES = 300


class RegretPlan:
    def __init__(
        self,
        options: RegretOptions,
        catalogue: Catalogue,
        like: TraceReader | None = None,
        reading: Mapping[str, object] | None = None,
    ) -> None:
        items, requests, seed = like.metadata.library if like else options.items or 0, options.requests, options.seed
        alpha = None if like else 1.0 if options.alpha is None else float(options.alpha)
        check_zipf(items, alpha or 0)
        size, *others = parse_sizes(options.cache_size)
        if others or size.kind not in ("items", "share"):
            raise TracekitError("--cache-size takes one size, in items (10) or as a share of the objects (2%).")
        asked, left_out = catalogue.choose(options.policies), LeftOut()
        require_few_enough(options.runs * len(asked))
        capacity, self._marks = size.capacity(items), _checkpoints(requests)
        streams = [Stream(like, Draws(items, alpha, requests, seed, run), self._marks) for run in range(options.runs)]
        demand = DrawnWorkload(Draws(items, alpha, requests, seed, 0), StoredWorkload(like) if like else None)
        self._problem = problem = Problem(demand.frequencies(), capacity, requests, {})
        self._choices = eligible(asked, partial(_obstacle, demand), "these requests", left_out)

        def tasks(choice: Choice) -> list[Task]:
            parameters = choice.resolve(capacity, demand)
            return [Task.of(each, choice, parameters, capacity, False, seed, run) for run, each in enumerate(streams)]

        self._genie = tasks(Catalogue().choose("genie")[0])
        self._tasks = {choice.label: tasks(choice) for choice in self._choices}
        self.tasks = [*self._genie, *(task for each in self._tasks.values() for task in each)]
        source = {"like": os.fspath(options.like)} if options.like else {"items": items, "alpha": f"{alpha:.12g}"}
        common = {"cache_size": capacity, "requests": requests, "runs": options.runs, "seed": seed}
        policies = [choice.metadata for choice in self._choices]
        name, mu_c = TraceName(like.name, like.metadata.digest) if like else None, problem.mu(capacity)
        setting = RegretSetting(**common, items=items, alpha=alpha, mu_c=mu_c, gap=problem.gap, like=name)
        repeat = command_line(["regret"], policies, **source, **common, policies=options.policies, **reading or {})
        used = [{"policy": label, **each[0].parameters} for label, each in self._tasks.items()]
        self._regret = Regret(
            command=repeat, setting=setting, policies=policies, parameters=used, left_out=left_out.announced()
        )

    def checks(self, finished: Finished) -> list[Task]:
        return []

    def results(self, finished: Finished) -> Regret:
        rows, failed = list[RegretRow](), dict[str, list[str]]()
        for choice in self._choices:
            keys = [task.key for task in (*self._genie, *self._tasks[choice.label])]
            # A mean over only the runs that survived would be biased, so a policy needs them all.
            if errors := [finished.failed[key] for key in keys if key in finished.failed]:
                failed[choice.label] = errors
            else:
                counts = [finished.counts[key] for key in keys]
                rows += self._rows(choice, counts[: len(self._genie)], counts[len(self._genie) :])
        return replace(self._regret, rows=rows, failures=failure_lines(failed))

    def _rows(self, choice: Choice, genie: list[Counts], runs: list[Counts]) -> Iterator[RegretRow]:
        regrets = np.cumsum(np.subtract([run.hits for run in genie], [run.hits for run in runs]), axis=1)
        task = self._tasks[choice.label][0]
        whole = {name: value for name, value in task.parameters.items() if isinstance(value, int)}
        for index, t in enumerate(self._marks[1:]):
            regret = Mean.of(regrets[:, index])
            row = RegretRow(
                policy=choice.label,
                plugin=choice.plugin_file,
                t=t,
                regret=regret.value,
                low=regret.low,
                high=regret.high,
                window=whole.get("window"),
                refresh=whole.get("refresh"),
                runs=len(runs),
                regret_by_run=regrets[:, index].tolist(),
            )
            if counters := [run.counters[index] for run in runs if run.counters]:
                mean = Mean.of(counters)
                row = replace(row, counters=mean.value, counters_low=mean.low, counters_high=mean.high)
            if len(told := [run.prefetches[index] for run in runs if run.prefetches]) == len(runs):
                fetches = t - fmean(sum(run.hits[: index + 1]) for run in runs) + fmean(told)
                row = replace(row, prefetches=fmean(told), fetches=fetches, fetches_estimated=task.estimates_prefetches)
            yield _with_theory(row, choice.listing, replace(self._problem, t=t, parameters=task.parameters))


def _obstacle(demand: Demand, listing: Listing) -> Obstacle | None:
    policy = listing.policy
    lacks = {"times": listing.needs_times, "prompts": policy.needs_prompts, "sizes": not policy.counts_items}
    lacking = next((what for what, holds in lacks.items() if holds), None)
    return Obstacle(f"needs {lacking}", "Replay a trace through it") if lacking else too_large(demand, policy)


def _checkpoints(requests: int) -> tuple[int, ...]:
    """Evenly spaced, T/2 and T among them, and at 1, 2 and 5 times each power of ten from 100."""
    even = {requests * step // _EVEN_CHECKPOINTS for step in range(_EVEN_CHECKPOINTS + 1)}
    round_numbers = {digit * 10**power for power in range(2, 19) for digit in (1, 2, 5)}
    return tuple(sorted(even | {t for t in round_numbers if t < requests}))


def _with_theory(row: RegretRow, listing: Listing, problem: Problem) -> RegretRow:
    if listing.expected_counters:
        row = replace(row, expected_counters=listing.expected_counters(problem))
    if listing.bound is None:
        return row
    bound = listing.bound(problem)
    decades = math.nan if bound.log is None else bound.log / math.log(10)
    value = 10**decades if abs(decades) < _FLOAT_DECADES or decades == -math.inf else None
    log10 = decades if math.isfinite(decades) else None
    return replace(row, bound_kind=bound.kind, bound=value, bound_log10=log10, bound_note=bound.note)
