"""Figures of hit rate, against cache size and over time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .document import Figure, Series
from .looks import policy_look
from .measured import Curves, Facts

_MOST_CURVES = 7
_MOST_POINTS = 50
_LEAST_REQUESTS_PER_POINT = 2000


def panels(policies: Sequence[Facts]) -> list[list[Facts]]:
    """Few enough curves to tell apart. LRU stands in every panel, to compare by."""
    if len(policies) <= _MOST_CURVES + 1:
        return [list(policies)]
    reference = [policy for policy in policies if policy["label"] == "lru"]
    rest = [policy for policy in policies if policy not in reference]
    parts = []
    for of_the_paper in (True, False):
        group = [policy for policy in rest if bool({"full", "partial"} & set(policy["groups"])) == of_the_paper]
        count = -(-len(group) // _MOST_CURVES)
        parts += [reference + group[len(group) * n // count : len(group) * (n + 1) // count] for n in range(count)]
    return parts


def size_figures(curves: Curves, regime: str, policies: Sequence[Facts]) -> Iterator[Figure]:
    figures = [size_figure(curves, regime, part) for part in panels(policies)]
    rates = [y for figure in figures for series in figure.series for y in series.y]
    pad = max(0.5, (max(rates) - min(rates)) / 20)
    for number, figure in enumerate(figures, 1):
        caption = f"{figure.caption} Panel {number} of {len(figures)}, all on one scale."
        yield (
            figure
            if len(figures) == 1
            else replace(figure, caption=caption, y_range=(min(rates) - pad, max(rates) + pad))
        )


def size_figure(curves: Curves, regime: str, policies: Sequence[Facts]) -> Figure:
    series = []
    for policy in policies:
        rates = {size: point.hit_rate for size, point in curves.along(policy).items()}
        halves = [rate.half or 0 for rate in rates.values()]
        values = [rate.value for rate in rates.values()]
        series.append(
            Series(policy["label"], policy_look(policy), list(rates), values, halves if any(halves) else None)
        )
    in_bytes = curves.unit == "bytes"
    return Figure(
        f"Hit rate against cache size, {regime} observation.",
        curves.trace.title,
        "Cache size" if in_bytes else f"Cache size (items, of {curves.trace.facts.whole_library:,})",
        "Hit rate (%)",
        series,
        log_x=curves.sizes[-1] > 15 * curves.sizes[0],
        x_unit="bytes" if in_bytes else "count",
    )


def time_figure(curves: Curves, regime: str, policies: Sequence[Facts]) -> Figure | None:
    size = curves.telling_size()
    shown = panels([policy for policy in policies if (policy["label"], size) in curves.points])[0]
    marks = np.array(curves.trace.marks)
    wanted = max(10, (marks[-1] - marks[0]) // _LEAST_REQUESTS_PER_POINT)
    step = next(step for step in (1, 2, 4, 5, 10) if (len(marks) - 1) / step <= min(wanted, _MOST_POINTS))
    starts = np.arange(0, len(marks) - 1, step)
    edges = np.append(marks[starts], marks[-1])
    if not shown or len(starts) < 2:
        return None
    series = [
        Series(
            policy["label"],
            policy_look(policy),
            ((edges[:-1] + edges[1:]) / 2).tolist(),
            (100 * np.add.reduceat(curves.points[policy["label"], size].timeline, starts) / np.diff(edges)).tolist(),
        )
        for policy in shown
    ]
    caption = (
        f"Hit rate over time at a cache size of {curves.size_label(size)}, {regime} observation. "
        f"Each point covers about {edges[1] - edges[0]:,} requests."
    )
    return Figure(caption, curves.trace.title, "Requests so far", "Hit rate (%)", series)
