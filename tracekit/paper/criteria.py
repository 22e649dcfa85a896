"""How a claim is judged from the data. Each criterion gives the measured figure and whether it is met."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..reports.measured import Curves, Replays
from ..reports.words import signed_span
from ..store.results import Results

Data = Mapping[str, Results]
Finding = tuple[str, bool]


@dataclass(frozen=True)
class Criterion:
    rule: str
    experiments: Sequence[str]
    judge: Callable[[Data], Finding]


def _value(results: Results, policy: str, column: str, t: int | None = None) -> float:
    """At checkpoint `t`, or at the end."""
    rows = results.table.filter(policy=policy)
    return float((rows if t is None else rows.filter(t=t))[column][-1])


def _doublings(results: Results, policy: str) -> tuple[float, float, float]:
    """Mean regret at T, what it gained from T/2 to T, and what from T/4 to T/2."""
    end = results._facts["setting"]["requests"]
    whole, half, quarter = (_value(results, policy, "regret", end // part) for part in (1, 2, 4))
    return whole, whole - half, half - quarter


def constant(experiment: str, policy: str) -> Criterion:
    def judge(data: Data) -> Finding:
        whole, last, _ = _doublings(data[experiment], policy)
        measured = f"R(T) = {whole:,.0f}, of which {last / whole:.1%} came after T/2"
        if last > 0.05 * whole:
            end = data[experiment]._facts["setting"]["requests"]
            half, final = (
                data[experiment].table.filter(policy=policy, t=t)["regret_by_run"][0] for t in (end // 2, end)
            )
            measured += f", in {(final != half).sum()} of {len(final)} runs"
        return measured, last <= 0.05 * whole

    return Criterion("At most 5% of the mean regret comes after T/2.", [experiment], judge)


def _growth(experiment: str, policy: str, low: float, high: float) -> Criterion:
    def judge(data: Data) -> Finding:
        whole, last, before = _doublings(data[experiment], policy)
        measured = f"R(T) = {whole:,.0f}; the last doubling of t added {last:,.0f}, the one before {before:,.0f}"
        return measured, before > 0 and low <= last / before <= high

    return Criterion(
        f"The last doubling of t adds {low:g} to {high:g} times what the one before did.", [experiment], judge
    )


def logarithmic(experiment: str, policy: str) -> Criterion:
    return _growth(experiment, policy, 0.5, 1.5)


def linear(experiment: str, policy: str) -> Criterion:
    return _growth(experiment, policy, 1.75, 2.25)


def regret_a_little_above(experiment: str, policy: str, other: str) -> Criterion:
    def judge(data: Data) -> Finding:
        ours, theirs = (_value(data[experiment], name, "regret") for name in (policy, other))
        return f"{ours:,.0f} against {theirs:,.0f}", theirs < ours < 2 * theirs

    return Criterion("Its final mean regret is higher, but less than twice as high.", [experiment], judge)


def counters_between(experiments: Sequence[str], policy: str, t: int, low: int, high: int) -> Criterion:
    def judge(data: Data) -> Finding:
        then, finally_ = ([_value(data[each], policy, "counters", when) for each in experiments] for when in (t, None))
        measured = f"{', '.join(f'{n:.1f}' for n in then)}; by the end {', '.join(f'{n:.1f}' for n in finally_)}"
        return measured, all(low <= round(count) <= high for count in then)

    return Criterion(f"The mean bank after {t:,} requests rounds to between {low} and {high}.", experiments, judge)


def counters_alike(experiment: str, policies: Sequence[str]) -> Criterion:
    def judge(data: Data) -> Finding:
        counts = [_value(data[experiment], policy, "counters") for policy in policies]
        return ", ".join(f"{count:.1f}" for count in counts), max(counts) <= 1.25 * min(counts)

    return Criterion("The largest final bank is within a quarter of the smallest.", [experiment], judge)


def counters_few(experiments: Sequence[str], policy: str) -> Criterion:
    def judge(data: Data) -> Finding:
        pairs = [
            (_value(data[each], policy, "counters"), data[each]._facts["setting"]["items"]) for each in experiments
        ]
        return ", ".join(f"{n:,.0f} of {items:,}" for n, items in pairs), all(n <= items / 5 for n, items in pairs)

    return Criterion("The final bank is at most a fifth of the library.", experiments, judge)


def curves_of(results: Results) -> Curves:
    return Replays([(results.table, results._facts)]).curves[0]


def _compare(
    trace: str, pairs: Sequence[tuple[str, str]], sizes: slice, rule: str, met: Callable[[float, bool], bool]
) -> Criterion:
    def judge(data: Data) -> Finding:
        curves = curves_of(data[trace])
        rates = [
            (curves.points[one, size].hit_rate, curves.points[other, size].hit_rate)
            for one, other in pairs
            for size in curves.sizes[sizes]
        ]
        leads = [one.value - other.value for one, other in rates]
        ties = [one.ties(other) for one, other in rates]
        measured = f"{signed_span(leads)} points" + f"; {sum(ties)} of {len(ties)} tie" * any(ties)
        if curves.trace.facts.origin.details.get("periods") == 1 and any("-change" in one for one, _ in pairs):
            measured += "; this trace has one period, so nothing to forget"
        return measured, all(map(met, leads, ties))

    return Criterion(rule, [trace], judge)


def beats(trace: str, winners: str, losers: str, where: str = "every size") -> Criterion:
    sizes = {"every size": slice(None), "the smallest size": slice(1), "the largest size": slice(-1, None)}[where]
    pairs = [(one, other) for one in winners.split(",") for other in losers.split(",")]
    return _compare(trace, pairs, sizes, f"Higher at {where}, and no tie.", lambda lead, tie: lead > 0 and not tie)


def improves(trace: str, *pairs: tuple[str, str]) -> Criterion:
    return _compare(
        trace, pairs, slice(None), "Each is higher than its parent at every size.", lambda lead, _: lead > 0
    )


def matches(trace: str, one: str, other: str) -> Criterion:
    return _compare(trace, [(one, other)], slice(None), "Within 1 point at every size.", lambda lead, _: abs(lead) <= 1)


def bank_small(trace: str, policy: str) -> Criterion:
    def judge(data: Data) -> Finding:
        banks = data[trace].table.filter(policy=policy).group_by("cache_size").agg(pl.mean("bank_percent"))
        shares = np.sort(banks["bank_percent"].to_numpy())
        return f"{shares[0]:.1f}% to {shares[-1]:.1f}% of the library", bool(shares[-1] < 50)

    return Criterion("The bank is under half of the library at every size.", [trace], judge)
