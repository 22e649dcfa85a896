"""Runs the size searches in parallel, and gathers their answers."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import TracekitError, warn
from ...core.experiments import Interrupted, ReplayedTrace, SizesTried, Sizing
from ...core.replay_options import SizeOptions
from ...core.words import percent
from ...engine.lru_curve import LruCurve, lru_curve
from ...engine.workloads import StoredWorkload
from ...execution.sweep import Sweep
from ...policies.listing import Listing
from ...store.traces import TraceReader
from ..commands import command_line
from ..counted import counted_requests, rough_footprint
from ..eligibility import LeftOut, Obstacle, eligible, failure_lines
from ..replay_setup import ReplaySetup
from .size_search import PolicyFailedError, SizeSearch, SizingContext, Steps

_ROUND_TARGETS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)
_USEFUL_TARGETS = 3
_REPLAYS_PER_TARGET = 6
_POINTS_DRAWN = 120
_UNIT_FIXES = {"bytes": "Give --unit bytes", "items": "Give --unit items"}


class SizePlan:
    def __init__(self, path: str, trace: TraceReader, setup: ReplaySetup, options: SizeOptions) -> None:
        targets, unit, of_bytes = options.targets, options.unit, options.byte_hit_rate
        if setup.common.block_bytes:  # Each answer then comes in blocks, tokens and bytes.
            unit = "items"
        if not setup.has_sizes(trace) and (of_bytes or (unit == "bytes" and not trace.metadata.prompts)):
            raise TracekitError(
                f"{trace.name} has no sizes, which {'--byte-hit-rate' if of_bytes else '--unit bytes'} needs. "
                "Leave it out, give one --object-size for all, or ingest the log with --size-column."
            )
        self._trace, self._setup, self._targets, self._of_bytes = trace, setup, targets, of_bytes
        self._unit = unit or ("bytes" if setup.has_sizes(trace) else "items")
        setup.check(trace, in_bytes=self._unit == "bytes")
        demand, left_out = StoredWorkload(trace), LeftOut()
        self._counted = counted_requests(demand, setup.options)

        def obstacle(listing: Listing) -> Obstacle | None:
            if of_bytes and listing.is_bound:
                return Obstacle("is no bound on bytes hit", "Aim at the hit rate")
            return setup.obstacle(demand, self._unit, _UNIT_FIXES, listing)

        self._choices = eligible(setup.choices, obstacle, f"{trace.name} in {self._unit}", left_out)
        policies = [choice.metadata for choice in self._choices]
        flags = {"byte_hit_rate": of_bytes, "target": list(map(percent, targets)) if targets else None, "unit": unit}
        repeat = command_line(["size", path], policies, **flags, **vars(setup.options), **setup.reading)
        marks, used = self._counted.scale.marks, setup.options
        footprint = rough_footprint(trace, setup.common.object_size) if self._unit == "bytes" else None
        traces = [ReplayedTrace(trace.name, path, trace.metadata, marks, [], [], dict(setup.reading), footprint)]
        self._sizing = Sizing(
            command=repeat,
            options=used,
            traces=traces,
            policies=policies,
            left_out=left_out.announced(),
            warnings=setup.warnings,
        )
        self._searches: list[SizeSearch] = []

    def search(self, sweep: Sweep) -> Sizing:
        if sweep.finished.counts:
            warn(f"Resuming: {len(sweep.finished.counts):,} simulations are done already.")
        try:
            self._search(sweep)
        except KeyboardInterrupt:
            raise Interrupted([self._results()]) from None
        return self._results()

    def _search(self, sweep: Sweep) -> None:
        demand = sweep.replayer.workload(self._trace)
        curve = sweep.compilers.during(lambda: self._guide(demand))
        self._sizing = replace(self._sizing, lru_curve=_thinned(curve))
        context = SizingContext(demand, self._counted, self._unit, self._of_bytes, curve, sweep.finished)
        self._searches = [SizeSearch(context, one, each) for each in self._setup.scenarios for one in self._choices]
        rounds = _REPLAYS_PER_TARGET * len(self._targets or range(_USEFUL_TARGETS + 1))
        _in_parallel([each.find_ceiling() for each in self._searches], sweep, rounds)
        able, searches = [each for each in self._searches if not each.errors], []
        for search in able:
            alike = [each.ceiling for each in able if each.scenario == search.scenario and each.on_demand]
            searches += [search.answer(each) for each in self._targets or _useful(max(alike, default=search.ceiling))]
            if self._targets is None and search.ceiling:
                searches.append(search.answer(_knee(search.ceiling), is_knee=True))
        _in_parallel(searches, sweep, rounds)

    def _results(self) -> Sizing:
        rows = [each.answers[key] for each in self._searches for key in sorted(each.answers)]
        failed: dict[str, list[str]] = {}
        for each in self._searches:
            if each.errors:
                failed.setdefault(f"{each.choice.label} on {self._trace.name}", []).extend(each.errors)
        tried = [SizesTried(each.choice.label, each.scenario, sorted(each.rates.items())) for each in self._searches]
        return replace(self._sizing, rows=rows, replayed=tried, failures=failure_lines(failed))

    def _guide(self, demand: StoredWorkload) -> LruCurve:
        marks, whole = self._counted.scale.sampled_marks, self._counted.scale.marks
        one_size, in_bytes = self._setup.common.object_size, self._unit == "bytes"
        by_size, by_share = in_bytes and not one_size, self._of_bytes and not one_size
        curve = lru_curve(demand, marks[0], marks[-1], in_bytes=by_size, of_bytes=by_share)
        if in_bytes and one_size:
            curve = LruCurve(curve.sizes * float(one_size), curve.rates)
        if sample := self._trace.metadata.sample:
            misses = (1 - curve.rates) * (marks[-1] - marks[0]) / sample.share / (whole[-1] - whole[0])
            curve = LruCurve(curve.sizes / sample.share, np.maximum(1 - misses, 0))
        return curve


def _in_parallel(searches: Sequence[Steps[None]], sweep: Sweep, rounds: int) -> None:
    """A round runs what each open search wants next, so that the cores share the work."""
    while searches:
        going, tasks = [], []
        for search in searches:
            with suppress(StopIteration, PolicyFailedError):
                tasks += next(search)
                going.append(search)
        if tasks:
            sweep.run(tasks, rounds=rounds)
        searches = going


def _knee(ceiling: float) -> float:
    """One point under the maximum hit rate, or a tenth of a low one."""
    knee = max(ceiling - 0.01, 0.9 * ceiling)
    return math.ceil(knee * 10**6) / 10**6 if knee > 10**-5 else knee


def _useful(ceiling: float) -> list[float]:
    """With a maximum of 0 there is none, and the lowest then shows why."""
    below = [target for target in _ROUND_TARGETS if target < _knee(ceiling)]
    return below[-_USEFUL_TARGETS:] if ceiling else [_ROUND_TARGETS[0]]


def _thinned(curve: LruCurve) -> list[Any]:
    if not len(curve.sizes):
        return []
    sizes = np.unique(np.geomspace(curve.sizes[0], curve.sizes[-1], _POINTS_DRAWN).round())
    return [(size, curve.rate_at(size)) for size in sizes.tolist()]
