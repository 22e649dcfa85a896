"""Figures of hit rate, against cache size and over time."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.sweeps.curves import Curves, Policies
from ...analysis.sweeps.ranking import front_runners
from ...core.words import plural, some_of
from ..charts import against_size, fading_others, fit_one_figure, looks_of, named_among, on_one_scale, panels
from ..document import Figure, Series
from ..labels import curve_label, in_metric, metric_heading, rate_name, size_in_words, trace_title, under

_MOST_POINTS = 50
_LEAST_REQUESTS_PER_POINT = 2000


def main_figure(curves: Curves) -> Figure:
    """Every policy. If they are many, the best few and the baselines stand out, and the rest are grey."""
    curves = curves.limited()
    policies = [policy for policy in curves.policies if curves.along(policy)]
    caption = f"{rate_name(curves)} against cache size{under(curves.scenario)}."
    if absent := [policy.label for policy in curves.policies if policy not in policies]:
        caption += f" There is no result at a limited size for {some_of(absent, 40)}."
    return _naming_few(replace(size_figure(curves, "", policies), caption=caption), curves, policies)


def _naming_few(figure: Figure, curves: Curves, policies: Policies) -> Figure:
    return figure if fit_one_figure(policies) else fading_others(figure, named_among(front_runners(curves, policies)))


def size_figures(curves: Curves, regime: str, policies: Policies) -> list[Figure]:
    return on_one_scale([size_figure(curves, regime, part) for part in panels(policies)])


def size_figure(curves: Curves, regime: str, policies: Policies) -> Figure:
    series = []
    for policy, look in zip(policies, looks_of(policies), strict=True):
        rates = {size: point.hit_rate for size, point in curves.along(policy).items()}
        halves = [rate.half or 0 for rate in rates.values()]
        values = [in_metric(curves, rate.value) for rate in rates.values()]
        half_width = halves if any(halves) else None
        series.append(Series(curve_label(curves, policy), look, list(rates), values, half_width, policy=policy.label))
    caption = f"{rate_name(curves)} against cache size, {regime} observation."
    return against_size(caption, curves.trace, curves.scenario, curves.unit, series, metric_heading(curves))


def time_figures(curves: Curves, regime: str, policies: Policies) -> Iterator[Figure]:
    # Policies differ most visibly near 2% of the objects. In bytes, the middle size is taken.
    size = curves.sizes[len(curves.sizes) // 2]
    if curves.unit == "items":
        size = min(curves.sizes, key=lambda each: abs(math.log(50 * each / curves.trace.metadata.whole_library)))
    shown = [policy for policy in policies if (policy.label, size) in curves.points]
    marks = np.array(curves.trace.marks)
    wanted = max(10, (marks[-1] - marks[0]) // _LEAST_REQUESTS_PER_POINT)
    step = next(step for step in (1, 2, 4, 5, 10) if (len(marks) - 1) / step <= min(wanted, _MOST_POINTS))
    starts = np.arange(0, len(marks) - 1, step)
    edges = np.append(marks[starts], marks[-1])
    if not shown or len(starts) < 2:
        return
    middles, series = ((edges[:-1] + edges[1:]) / 2).round().tolist(), []
    for policy, look in zip(shown, looks_of(shown), strict=True):
        hits = np.add.reduceat(curves.points[policy.label, size].timeline, starts)
        rates = [in_metric(curves, rate) for rate in (100 * hits / np.diff(edges)).tolist()]
        series.append(Series(policy.label, look, middles, rates, policy=policy.label))
    caption = f"{rate_name(curves)} over time with {size_in_words(curves, size)}, {regime} observation."
    caption += f" Each point covers about {plural(int(edges[1] - edges[0]), 'request')}."
    if absent := [policy.label for policy in policies if policy not in shown]:
        caption += f" There is no result at this size for {some_of(absent, 40)}."
    figure = Figure(caption, trace_title(curves.trace), "Requests so far", metric_heading(curves), series)
    yield _naming_few(figure, curves, shown)
