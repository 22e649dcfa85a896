"""How a claim is judged from the data. Each criterion gives the measured figure and whether it is met."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..analysis.regret.standings import Measure, histories, mean_of
from ..analysis.sweeps.curves import Curves
from ..analysis.sweeps.merge import MergedReplays
from ..core.experiments import AnyExperiment, Regret, Replay
from ..core.words import signed_span

Data = Mapping[str, AnyExperiment]
Finding = tuple[str, bool]


@dataclass(frozen=True)
class Criterion:
    rule: str
    experiments: Sequence[str]
    judge: Callable[[Data], Finding]


def regret_of(experiment: AnyExperiment) -> Regret:
    assert isinstance(experiment, Regret)
    return experiment


def curves_of(experiment: AnyExperiment) -> Curves:
    assert isinstance(experiment, Replay)
    return MergedReplays([experiment]).curves[0]


def _value(experiment: AnyExperiment, policy: str, measure: Measure, t: int | None = None) -> float:
    """At checkpoint `t`, or at the end."""
    history = histories(regret_of(experiment))[policy]
    return mean_of(history[t or max(history)], measure).value


def _doublings(experiment: AnyExperiment, policy: str) -> tuple[float, float, float]:
    """Mean regret at T, what it gained from T/2 to T, and what from T/4 to T/2."""
    end = regret_of(experiment).setting.requests
    whole, half, quarter = (_value(experiment, policy, "regret", end // part) for part in (1, 2, 4))
    return whole, whole - half, half - quarter


def constant(experiment: str, policy: str) -> Criterion:
    def judge(data: Data) -> Finding:
        whole, last, _ = _doublings(data[experiment], policy)
        measured = f"R(T) = {whole:,.0f}, of which {last / whole:.1%} came after T/2"
        if last > 0.05 * whole:
            history = histories(regret_of(data[experiment]))[policy]
            half, final = (np.array(history[max(history) // part].regret_by_run) for part in (2, 1))
            measured += f", in {(final != half).sum()} of {len(final)} runs"
        return measured, last <= 0.05 * whole

    return Criterion("At most 5% of the mean regret comes after T/2.", [experiment], judge)


def _growth(experiment: str, policy: str, low: float, high: float) -> Criterion:
    def judge(data: Data) -> Finding:
        whole, last, before = _doublings(data[experiment], policy)
        measured = f"R(T) = {whole:,.0f}; the last doubling of t added {last:,.0f}, the one before {before:,.0f}"
        return measured, before > 0 and low <= last / before <= high

    rule = f"The last doubling of t adds {low:g} to {high:g} times what the one before did."
    return Criterion(rule, [experiment], judge)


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
        pairs = [(_value(data[each], policy, "counters"), regret_of(data[each]).setting.items) for each in experiments]
        return ", ".join(f"{n:,.0f} of {items:,}" for n, items in pairs), all(n <= items / 5 for n, items in pairs)

    return Criterion("The final bank is at most a fifth of the library.", experiments, judge)


def _compare(
    trace: str, pairs: Sequence[tuple[str, str]], sizes: slice, rule: str, met: Callable[[float, bool], bool]
) -> Criterion:
    def judge(data: Data) -> Finding:
        curves = curves_of(data[trace])
        points = [(curves.points[a, size], curves.points[b, size]) for a, b in pairs for size in curves.sizes[sizes]]
        rates = [(one.hit_rate, other.hit_rate) for one, other in points]
        leads = [one.value - other.value for one, other in rates]
        ties = [one.ties(other) for one, other in rates]
        measured = f"{signed_span(leads)} points" + (f"; {sum(ties)} of {len(ties)} tie" if any(ties) else "")
        if curves.trace.metadata.origin.details.get("periods") == 1 and any("-change" in one for one, _ in pairs):
            measured += "; this trace has one period, so nothing to forget"
        return measured, all(map(met, leads, ties))

    return Criterion(rule, [trace], judge)


def beats(trace: str, winners: str, losers: str, where: str = "every size") -> Criterion:
    sizes = {"every size": slice(None), "the smallest size": slice(1), "the largest size": slice(-1, None)}[where]
    pairs = [(one, other) for one in winners.split(",") for other in losers.split(",")]
    return _compare(trace, pairs, sizes, f"Higher at {where}, and no tie.", lambda lead, tie: lead > 0 and not tie)


def improves(trace: str, *pairs: tuple[str, str]) -> Criterion:
    rule = "Each is higher than its parent at every size."
    return _compare(trace, pairs, slice(None), rule, lambda lead, _: lead > 0)


def matches(trace: str, one: str, other: str) -> Criterion:
    return _compare(trace, [(one, other)], slice(None), "Within 1 point at every size.", lambda lead, _: abs(lead) <= 1)


def bank_small(trace: str, policy: str) -> Criterion:
    def judge(data: Data) -> Finding:
        curves = curves_of(data[trace])
        banks = [point.counters for (label, _), point in curves.points.items() if label == policy]
        shares = sorted(100 * bank.value / curves.trace.metadata.whole_library for bank in banks if bank)
        return f"{shares[0]:.1f}% to {shares[-1]:.1f}% of the library", shares[-1] < 50

    return Criterion("The bank is under half of the library at every size.", [trace], judge)
