"""What the figures of every kind of report share."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count
from typing import TypeVar

from ..analysis.sweeps.curves import Policies
from ..core.experiments import PolicyMetadata, ReplayedTrace
from ..core.scenario import Scenario
from ..core.words import joined, plural, some_of
from .document import Figure, Look, Series
from .labels import rate_heading, trace_title, unit_name
from .looks import FAINT, numbered_look, policy_look

_Item = TypeVar("_Item")
MOST_CURVES = 7
_MOST_NAMED = 4
_BASELINES = ("lru", "belady", "genie", "pfoo-l")
_LINE_WIDTH = 0.02
"""With its markers, as a share of a figure's height."""


def spread(sizes: Sequence[int], most: int) -> list[int]:
    return sorted({sizes[round(n * (len(sizes) - 1) / (most - 1))] for n in range(most)})


def evenly(items: Sequence[_Item], most: int) -> list[_Item]:
    """The first, the last and some between, in their order."""
    return [items[place] for place in spread(range(len(items)), most)] if items else []


def fit_one_figure(policies: Policies) -> bool:
    return len(policies) <= MOST_CURVES + 1


def named_among(ranked: Policies) -> list[str]:
    """The labels that stand out where the policies are too many: the best few, and the baselines."""
    return [*(each.label for each in ranked[:_MOST_NAMED]), *_BASELINES]


def panels(policies: Policies) -> list[list[PolicyMetadata]]:
    """Few enough curves to tell apart, and like with like. LRU stands in every panel, to compare by."""
    if fit_one_figure(policies):
        return [list(policies)]
    reference = [policy for policy in policies if policy.label == "lru"]
    kinds: dict[str, list[PolicyMetadata]] = {}
    for policy in (policy for policy in policies if policy not in reference):
        of_the_paper = bool({"full", "partial"} & set(policy.groups))
        kinds.setdefault(policy.name if _is_tuned(policy, policies) else str(of_the_paper), []).append(policy)
    parts = []
    for group in kinds.values():
        count = -(-len(group) // MOST_CURVES)
        parts += [reference + group[len(group) * n // count : len(group) * (n + 1) // count] for n in range(count)]
    return parts


def on_one_scale(figures: list[Figure]) -> list[Figure]:
    if len(figures) < 2:
        return figures
    rates = [y for figure in figures for series in figure.series for y in series.y]
    pad = max(0.5, (max(rates) - min(rates)) / 20)
    y_range, count = (min(rates) - pad, max(rates) + pad), len(figures)
    return [
        replace(figure, caption=f"{figure.caption} Panel {number} of {count}, all on one scale.", y_range=y_range)
        for number, figure in enumerate(figures, 1)
    ]


def fading_others(figure: Figure, named: Collection[str]) -> Figure:
    """The curves of all other policies become one pale entry of the legend, and the caption says whose they are."""
    others = [each for each in figure.series if each.policy not in named]
    if not others:
        return figure
    group = plural(len(others), "other")
    grey = [replace(each, look=FAINT, half_width=None, group=group) for each in others]
    caption = f"{figure.caption} The pale lines are {some_of([each.policy for each in others], 40)}."
    return replace(figure, caption=caption, series=[*grey, *(each for each in figure.series if each.policy in named)])


def naming_overlaps(figure: Figure) -> Figure:
    """No look can tell apart curves that lie on each other, so the caption names them."""
    named = [each for each in figure.series if each.group is None and len(each.x) > 1]
    heights = [[math.log(y) if figure.log_y and y > 0 else y for y in each.y] for each in named]
    every = [y for own in heights for y in own]
    near = _LINE_WIDTH * (max(every, default=0) - min(every, default=0))
    bundles: list[list[int]] = []

    def lies_on(one: int, other: int) -> bool:
        gaps = (abs(a - b) for a, b in zip(heights[one], heights[other], strict=True))
        return list(named[one].x) == list(named[other].x) and max(gaps) <= near

    for number in range(len(named)):
        if bundle := next((each for each in bundles if lies_on(number, each[0])), None):
            bundle.append(number)
        else:
            bundles.append([number])
    names = "; ".join(joined([named[number].label for number in each]) for each in bundles if each[1:])
    return replace(figure, caption=f"{figure.caption} These curves all but coincide: {names}.") if names else figure


def _is_tuned(policy: PolicyMetadata, among: Policies) -> bool:
    return sum(each.name == policy.name for each in among) > 2


def looks_of(policies: Policies) -> list[Look]:
    """Many settings of one policy cannot all wear its colour."""
    numbers = count()
    return [
        replace(numbered_look(next(numbers)), hollow=True) if _is_tuned(policy, policies) else policy_look(policy)
        for policy in policies
    ]


def against_size(
    caption: str, trace: ReplayedTrace, scenario: Scenario, unit: str, series: Sequence[Series], y_label: str = ""
) -> Figure:
    """Blocks of prompts are drawn as bytes or tokens, if the user has said what they hold."""
    in_bytes = unit == "bytes" or scenario.block_bytes is not None
    scale = 1 if unit == "bytes" else scenario.block_bytes or scenario.block_tokens or 1
    counted = "tokens" if scenario.block_tokens else unit_name(trace, unit)
    sizes = [size for each in series for size in each.x]
    label = "Cache size" if in_bytes else f"Cache size ({counted})"
    scaled = [replace(each, x=[size * scale for size in each.x]) for each in series]
    figure = Figure(caption, trace_title(trace), label, y_label or rate_heading(trace), scaled)
    return replace(figure, log_x=max(sizes) > 15 * min(sizes), x_unit="bytes" if in_bytes else "count")
