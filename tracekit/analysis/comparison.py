"""Policies over many traces, by how far each lowers a baseline's miss ratio."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from statistics import fmean

import numpy as np

from ..core.errors import TracekitError
from ..core.experiments import Comparison, PolicyMetadata
from ..core.rows import ComparisonRow
from ..core.words import joined, plural, some_of
from .bounds import bound_warnings
from .sweeps.across_traces import ByTrace, TypedSize, points_by_size, with_every_policy
from .sweeps.curves import Point, contenders
from .sweeps.merge import MergedReplays

_USUAL_BASELINES = ("fifo", "lru")
_PERCENTILES = {"worst": 0, "p10": 10, "p25": 25, "median": 50, "p75": 75, "p90": 90, "best": 100}


def usual_baseline(replays: MergedReplays) -> str | None:
    """For a report that was not told one. None unless it has several policies, and a size on several traces."""
    ran = [policy for policy in replays.policies.values() if policy.label in replays.labels]
    if len(ran) < 2 or all(len(by_trace) < 2 for by_trace in points_by_size(replays.curves).values()):
        return None
    return next((label for label in _USUAL_BASELINES if label in replays.labels), (contenders(ran) or ran)[0].label)


def comparison_of(replays: MergedReplays, baseline: str) -> Comparison:
    if baseline not in replays.labels:
        has = f"They have {joined(replays.labels)}" if replays.labels else "They have no policy that finished"
        raise TracekitError(f"The baseline {baseline} is not in these results. {has}. Give one as --baseline.")
    rows, gaps, sizes = list[ComparisonRow](), dict[str, list[str]](), points_by_size(replays.curves)
    for size, by_trace in sizes.items():
        present = [label for label in replays.labels if any(label in points for points in by_trace.values())]
        shared = with_every_policy(by_trace)
        for gap in _gaps(replays, baseline, by_trace, present, len(shared)):
            gaps.setdefault(gap, []).append(size.words)
        if shared and baseline in present:
            rows += _rows(size, [replays.policies[label] for label in present], baseline, shared)
    left_out = [f"At {some_of(where)}, {gap}." for gap, where in gaps.items()]
    compared = {row.policy for row in rows}
    return Comparison(
        command="",
        policies=[policy for label, policy in replays.policies.items() if label in compared],
        left_out=[*replays.left_out, *left_out],
        baseline=baseline,
        warnings=[
            *bound_warnings(replays.rows),
            *_warnings(replays, {name for row in rows for name in row.trace_names}),
        ],
        rows=rows,
    )


def by_size(comparison: Comparison) -> list[list[ComparisonRow]]:
    """The rows of each size, the best mean first."""
    groups: list[dict[str, ComparisonRow]] = []
    for row in comparison.rows:
        last = next(iter(groups[-1].values())) if groups else None
        if (
            not last
            or row.policy in groups[-1]
            or (last.size, last.unit, last.scenario) != (row.size, row.unit, row.scenario)
        ):
            groups.append({})
        groups[-1][row.policy] = row
    return [sorted(rows.values(), key=lambda row: -row.mean) for rows in groups]


def leaders_by_mean(comparison: Comparison, rows: Sequence[ComparisonRow]) -> list[ComparisonRow]:
    rivals = [row for row in rows if row.policy in {policy.label for policy in contenders(comparison.policies)}]
    return [row for row in rivals if row.mean == max(each.mean for each in rivals)]


def _gaps(replays: MergedReplays, baseline: str, by_trace: ByTrace, present: list[str], shared: int) -> Iterator[str]:
    if baseline not in present:
        yield f"the baseline {baseline} was not run, so nothing is compared"
        return
    if absent := [label for label in replays.labels if label not in present]:
        yield f"there is no result for {some_of(absent)}"
    if unsized := [name for name in replays.traces if name not in by_trace]:
        yield f"there is no result on {some_of(unsized)}"
    lacking: dict[tuple[str, ...], list[str]] = {}
    for label in present:
        if names := tuple(name for name, points in by_trace.items() if label not in points):
            lacking.setdefault(names, []).append(label)
    if lacking:
        parts = [
            f"{some_of(who)} {'is' if len(who) == 1 else 'are'} missing on {some_of(where)}"
            for where, who in lacking.items()
        ]
        rest = (
            f"all are compared on the {plural(shared, 'trace')} that they share" if shared else "no trace has them all"
        )
        yield f"{'; '.join(parts)}, so {rest}"


def _rows(size: TypedSize, policies: Sequence[PolicyMetadata], baseline: str, shared: ByTrace) -> list[ComparisonRow]:
    rivals, rows = [policy.label for policy in contenders(policies)], []
    least = {name: min((points[label].miss_ratio for label in rivals), default=None) for name, points in shared.items()}
    for label in (policy.label for policy in policies):
        ratios = {name: points[label].miss_ratio for name, points in shared.items()}
        reductions = [_reduction(shared[name][baseline].miss_ratio, ratio) for name, ratio in ratios.items()]
        spread = np.percentile(reductions, list(_PERCENTILES.values())).tolist()
        row = ComparisonRow(
            policy=label,
            size=size.label,
            unit=size.unit,
            baseline=baseline,
            traces=len(shared),
            wins=sum(ratio == least[name] for name, ratio in ratios.items()) if label in rivals else 0,
            mean=fmean(reductions),
            **dict(zip(_PERCENTILES, spread, strict=True)),
            miss_ratio=fmean(ratios.values()),
            scenario=size.scenario,
            trace_names=list(shared),
            reductions=reductions,
        )
        rows.append(row)
    return rows


def _reduction(baseline: Fraction, own: Fraction) -> float:
    """Over the larger of the two, so that one trace on which a policy does badly cannot swamp the mean."""
    theirs, ours = baseline.numerator * own.denominator, own.numerator * baseline.denominator
    return (theirs - ours) / (max(theirs, ours) or 1)


def _warnings(replays: MergedReplays, compared: set[str]) -> Iterator[str]:
    alike: dict[object, list[str]] = {}
    for name, trace in replays.traces.items():
        alike.setdefault(trace.metadata.identity, []).append(name)
    for names in (names for names in alike.values() if len(names) > 1):
        yield f"{some_of(names)} hold the same requests, and each counts as a trace of its own."
    if samples := [name for name, trace in replays.traces.items() if name in compared and trace.metadata.sample]:
        yield f"The miss ratios on {some_of(samples)} are estimates from a sample of the keys."
    caveats: dict[str, dict[str, None]] = {}
    for curves in (each for each in replays.curves if each.trace.name in compared):
        for (label, size), point in curves.points.items():
            for caveat in _caveats(replays.policies[label], point, curves.overruns(size, point)):
                caveats.setdefault(caveat, {})[label] = None
    yield from (caveat.format(some_of(list(labels))) for caveat, labels in caveats.items())


def _caveats(policy: PolicyMetadata, point: Point, overruns: bool) -> Iterator[str]:
    if policy.random and point.runs == 1:
        yield "Random policies that ran once may win or lose narrowly by chance, which --runs would tell: {}."
    if point.prefetches and not policy.foresight:
        yield "Policies that prefetch ask the origin for more than their misses: {}."
    if (point.refresh or 1) > 1:
        yield "Bandits with a refresh above 1 have approximate miss ratios: {}."
    if point.lower_bound:
        yield "Under expiry or writes, policies that prefetch may miss less than is shown: {}."
    if point.is_untaught:
        yield "On a trace shorter than learn_every, these learned nothing and ranked by a fixed rule: {}."
    if overruns:
        yield "Servers that take more memory than the size have an advantage: {}."
