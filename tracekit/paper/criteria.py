"""How a claim is judged from the data. Each criterion gives the measured figure, and whether it is met."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..analysis.intervals import Mean, runs_to_tell
from ..analysis.regret.standings import histories, mean_of
from ..analysis.sweeps.curves import Curves
from ..analysis.sweeps.merge import MergedReplays
from ..core.experiments import AnyExperiment, Regret, Replay
from ..core.words import joined, signed_span

Data = Mapping[str, AnyExperiment]
_HAIR = 1e-9
_MOST_RUNS = 1000


class Finding(NamedTuple):
    measured: str
    met: bool | None
    """None where the data cannot tell."""
    needs: str = ""
    """What it would then take."""


class Margin(NamedTuple):
    """By how much a condition is met, which it is above 0."""

    mean: Mean
    runs: int | None
    """None where nothing is random."""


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


def _finding(measured: str, margins: Sequence[Margin]) -> Finding:
    """A verdict needs the whole 95% interval on one side, or else another seed could turn it."""
    told = [each for each in margins if each.runs != 1]
    if any(each.mean.value + (each.mean.half or 0) <= 0 for each in told):
        return Finding(measured, False)
    if len(told) < len(margins):
        return Finding(measured, None, "more than one run (--runs 3)")
    if not (open_ := [each for each in told if each.mean.value - (each.mean.half or 0) <= 0]):
        return Finding(measured, True)
    needed = max(runs_to_tell(each.mean, each.runs or 2) for each in open_)
    if needed > _MOST_RUNS:
        return Finding(measured, None, f"over {_MOST_RUNS:,} runs, since the figure is so near the rule's limit")
    step = 10 ** max(1, int(math.log10(needed)))
    runs = math.ceil(needed / step) * step
    return Finding(measured, None, f"about {runs} runs (--runs {runs})")


def _by_run(values: NDArray[np.float64]) -> Margin:
    return Margin(Mean.of(values), len(values))


def _regrets(experiment: AnyExperiment, policy: str, part: int = 1) -> NDArray[np.float64]:
    """Of each run, after that part of the requests: 2 for half."""
    history = histories(regret_of(experiment))[policy]
    return np.array(history[max(history) // part].regret_by_run, float)


def _bank(experiment: AnyExperiment, policy: str, t: int | None = None) -> Mean:
    """At checkpoint `t`, or at the end."""
    history = histories(regret_of(experiment))[policy]
    return mean_of(history[t or max(history)], "counters")


def _of_runs(experiment: AnyExperiment, value: float, half: float | None) -> Margin:
    return Margin(Mean(value, half), regret_of(experiment).setting.runs)


def constant(experiment: str, policy: str) -> Criterion:
    def judge(data: Data) -> Finding:
        whole, half = (_regrets(data[experiment], policy, part) for part in (1, 2))
        last = whole - half
        measured = f"R(T) = {whole.mean():,.0f}, of which {last.mean() / whole.mean():.1%} came after T/2"
        if last.mean() > 0.05 * whole.mean():
            measured += f", in {np.count_nonzero(last)} of {len(last)} runs"
        return _finding(measured, [_by_run(0.05 * whole - last + _HAIR)])

    return Criterion("At most 5% of the mean regret comes after T/2.", [experiment], judge)


def _growth(experiment: str, policy: str, low: float, high: float) -> Criterion:
    def judge(data: Data) -> Finding:
        whole, half, quarter = (_regrets(data[experiment], policy, part) for part in (1, 2, 4))
        last, before = whole - half, half - quarter
        added = f"the last doubling of t added {last.mean():,.0f}, the one before {before.mean():,.0f}"
        margins = [_by_run(last - low * before), _by_run(high * before - last)]
        return _finding(f"R(T) = {whole.mean():,.0f}; {added}", margins)

    rule = f"The last doubling of t adds {low:g} to {high:g} times what the one before did."
    return Criterion(rule, [experiment], judge)


def logarithmic(experiment: str, policy: str) -> Criterion:
    return _growth(experiment, policy, 0.5, 1.5)


def linear(experiment: str, policy: str) -> Criterion:
    return _growth(experiment, policy, 1.75, 2.25)


def regret_a_little_above(experiment: str, policy: str, other: str) -> Criterion:
    def judge(data: Data) -> Finding:
        ours, theirs = (_regrets(data[experiment], name) for name in (policy, other))
        margins = [_by_run(ours - theirs), _by_run(2 * theirs - ours)]
        return _finding(f"{ours.mean():,.0f} against {theirs.mean():,.0f}", margins)

    return Criterion("Its final mean regret is higher, but less than twice as high.", [experiment], judge)


def counters_between(experiment: str, policy: str, t: int, low: int, high: int) -> Criterion:
    def judge(data: Data) -> Finding:
        then, last = (_bank(data[experiment], policy, when) for when in (t, None))
        distances = then.value - (low - 0.5), high + 0.5 - then.value
        margins = [_of_runs(data[experiment], distance, then.half) for distance in distances]
        return _finding(f"{then.value:.1f} counters; by the end {last.value:.1f}", margins)

    return Criterion(f"The mean bank after {t:,} requests rounds to between {low} and {high}.", [experiment], judge)


def counters_alike(experiment: str, policies: Sequence[str]) -> Criterion:
    def judge(data: Data) -> Finding:
        banks = [_bank(data[experiment], policy) for policy in policies]
        least, *_, most = sorted(banks, key=lambda bank: bank.value)
        margin = _of_runs(
            data[experiment], 1.25 * least.value - most.value, 1.25 * (least.half or 0) + (most.half or 0)
        )
        return _finding(joined([f"{bank.value:.1f}" for bank in banks]) + " counters", [margin])

    return Criterion("The largest final bank is within a quarter of the smallest.", [experiment], judge)


def counters_few(experiments: Sequence[str], policy: str) -> Criterion:
    def judge(data: Data) -> Finding:
        found = [(data[each], _bank(data[each], policy), regret_of(data[each]).setting.items) for each in experiments]
        margins = [_of_runs(experiment, items / 5 - bank.value, bank.half) for experiment, bank, items in found]
        return _finding(", ".join(f"{bank.value:,.0f} of {items:,}" for _, bank, items in found), margins)

    return Criterion("The final bank is at most a fifth of the library.", experiments, judge)


def _runs_of(curves: Curves, labels: Sequence[str], size: int) -> int | None:
    random = (each.label for each in curves.policies if each.label in labels and each.random)
    return min((curves.points[label, size].runs for label in random), default=None)


def _compare(
    trace: str, pairs: Sequence[tuple[str, str]], sizes: slice, rule: str, margin: Callable[[float], float]
) -> Criterion:
    """`margin` takes a lead in points."""

    def judge(data: Data) -> Finding:
        curves, leads, margins = curves_of(data[trace]), [], []
        for pair, size in ((pair, size) for pair in pairs for size in curves.sizes[sizes]):
            one, other = (curves.points[label, size].hit_rate for label in pair)
            leads.append(one.value - other.value)
            margins.append(
                Margin(Mean(margin(leads[-1]), (one.half or 0) + (other.half or 0)), _runs_of(curves, pair, size))
            )
        measured = f"{signed_span(leads)} points"
        if curves.trace.metadata.origin.details.get("periods") == 1 and any("-change" in one for one, _ in pairs):
            return Finding(measured, None, "view counts of several weeks, since one snapshot has nothing to forget")
        return _finding(measured, margins)

    return Criterion(rule, [trace], judge)


def beats(trace: str, winners: str, losers: str, where: str = "every size") -> Criterion:
    sizes = {"every size": slice(None), "the smallest size": slice(1), "the largest size": slice(-1, None)}[where]
    pairs = [(one, other) for one in winners.split(",") for other in losers.split(",")]
    return _compare(trace, pairs, sizes, f"Higher at {where}, and no tie.", lambda lead: lead)


def improves(trace: str, *pairs: tuple[str, str]) -> Criterion:
    return _compare(trace, pairs, slice(None), "Each is higher than its parent at every size.", lambda lead: lead)


def matches(trace: str, one: str, other: str) -> Criterion:
    rule = "Within 1 point at every size."
    return _compare(trace, [(one, other)], slice(None), rule, lambda lead: 1 + _HAIR - abs(lead))


def bank_small(trace: str, policy: str) -> Criterion:
    def judge(data: Data) -> Finding:
        curves = curves_of(data[trace])
        banks = {size: bank for size in curves.sizes if (bank := curves.points[policy, size].counters)}
        library = curves.trace.metadata.whole_library
        shares = sorted(bank.value / library for bank in banks.values())
        margins = [
            Margin(Mean(library / 2 - bank.value, bank.half), _runs_of(curves, [policy], size))
            for size, bank in banks.items()
        ]
        return _finding(f"{shares[0]:.1%} to {shares[-1]:.1%} of the library", margins)

    return Criterion("The bank is under half of the library at every size.", [trace], judge)
