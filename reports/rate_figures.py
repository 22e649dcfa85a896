"""Figures of hit rate, against cache size and over time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, starmap

import numpy as np

from .document import Figure, Look, Series
from .looks import FAINT, numbered_look, policy_look
from .measured import Curves, Facts, Replayed, contenders
from .words import plural

_MOST_CURVES = 7
_MOST_NAMED = 4
_YARDSTICKS = ("lru", "belady", "genie", "pfoo-l")
_MOST_POINTS = 50
_LEAST_REQUESTS_PER_POINT = 2000


def spread(sizes: Sequence[int], most: int) -> list[int]:
    return sorted({sizes[round(n * (len(sizes) - 1) / (most - 1))] for n in range(most)})


def panels(policies: Sequence[Facts]) -> list[list[Facts]]:
    """Few enough curves to tell apart, and like with like. LRU stands in every panel, to compare by."""
    if len(policies) <= _MOST_CURVES + 1:
        return [list(policies)]
    reference = [policy for policy in policies if policy["label"] == "lru"]
    kinds: dict[str, list[Facts]] = {}
    for policy in (policy for policy in policies if policy not in reference):
        of_the_paper = bool({"full", "partial"} & set(policy["groups"]))
        kinds.setdefault(policy["name"] if _is_tuned(policy, policies) else str(of_the_paper), []).append(policy)
    parts = []
    for group in kinds.values():
        count = -(-len(group) // _MOST_CURVES)
        parts += [reference + group[len(group) * n // count : len(group) * (n + 1) // count] for n in range(count)]
    return parts


def _is_tuned(policy: Facts, among: Sequence[Facts]) -> bool:
    return sum(each["name"] == policy["name"] for each in among) > 2


def _looks(policies: Sequence[Facts]) -> list[Look]:
    """Many settings of one policy cannot all wear its colour."""
    numbers = count()
    return [
        replace(numbered_look(next(numbers)), hollow=True) if _is_tuned(policy, policies) else policy_look(policy)
        for policy in policies
    ]


def is_one_figure(curves: Curves) -> bool:
    return len(curves.policies) <= _MOST_CURVES + 1


def main_figure(curves: Curves) -> Figure:
    """Every policy. If they are many, the best few and the yardsticks stand out, and the rest are grey."""
    curves = curves.limited()
    policies = [policy for policy in curves.policies if curves.along(policy)]
    caption = f"Hit rate against cache size{curves.under}."
    if len(policies) <= _MOST_CURVES + 1:
        return replace(size_figure(curves, "", policies), caption=caption)
    means = {each["label"]: np.mean([p.hit_rate.value for p in curves.along(each).values()]) for each in policies}
    best: dict[str, Facts] = {}
    fair = [each for each in contenders(policies) if not any(starmap(curves.overruns, curves.along(each).items()))]
    for policy in sorted(fair, key=lambda policy: -means[policy["label"]]):
        best.setdefault(policy["parent"] or policy["name"], policy)
    named = [*list(best.values())[:_MOST_NAMED], *(each for each in policies if each["label"] in _YARDSTICKS)]
    named = [policy for policy in policies if policy in named]
    figure, rest = (size_figure(curves, "", part) for part in (named, [each for each in policies if each not in named]))
    grey = [Series("", FAINT, each.x, each.y) for each in rest.series]
    grey[0] = replace(grey[0], label=plural(len(grey), "other"))
    caption += " The best few policies are named; the tables have them all."
    return replace(figure, caption=caption, series=[*grey, *figure.series])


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
    for policy, look in zip(policies, _looks(policies), strict=True):
        rates = {size: point.hit_rate for size, point in curves.along(policy).items()}
        halves = [rate.half or 0 for rate in rates.values()]
        values = [rate.value for rate in rates.values()]
        label = policy["label"] + " (upper bound)" * bool(policy.get("is_bound"))
        series.append(Series(label, look, list(rates), values, halves if any(halves) else None))
    return against_size(f"Hit rate against cache size, {regime} observation.", curves.trace, curves.unit, series)


def against_size(caption: str, trace: Replayed, unit: str, series: Sequence[Series], y_label: str = "") -> Figure:
    """Blocks of prompts are drawn as bytes or tokens, if the user has said what they hold."""
    label, scale = f"Cache size ({trace.unit_name(unit)}, of {trace.facts.whole_library:,})", 1
    if unit == "bytes" or trace.blocks.bytes:
        label, scale = "Cache size", 1 if unit == "bytes" else trace.blocks.bytes or 1
    elif trace.blocks.tokens:
        label, scale = "Cache size (tokens)", trace.blocks.tokens
    sizes = [size for each in series for size in each.x]
    return Figure(
        caption,
        trace.title,
        label,
        y_label or trace.rate_heading,
        [replace(each, x=[size * scale for size in each.x]) for each in series],
        log_x=max(sizes) > 15 * min(sizes),
        x_unit="bytes" if label == "Cache size" else "count",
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
            look,
            ((edges[:-1] + edges[1:]) / 2).tolist(),
            (100 * np.add.reduceat(curves.points[policy["label"], size].timeline, starts) / np.diff(edges)).tolist(),
        )
        for policy, look in zip(shown, _looks(shown), strict=True)
    ]
    caption = (
        f"Hit rate over time at a cache size of {curves.size_label(size)}, {regime} observation. "
        f"Each point covers about {edges[1] - edges[0]:,} requests."
    )
    return Figure(caption, curves.trace.title, "Requests so far", curves.trace.rate_heading, series)
