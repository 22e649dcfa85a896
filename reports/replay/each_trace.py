"""A replay on many traces: the figures of each trace, in grids and tables."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from statistics import fmean

from ...analysis.intervals import leaders
from ...analysis.sweeps.across_traces import SizeAxis, TypedSize
from ...analysis.sweeps.curves import Curves, Point, Policies, contenders
from ...analysis.sweeps.ranking import one_of_each
from ...core.words import some_of
from ..charts import fit_one_figure, named_among
from ..document import NO_CELL, Block, Cell, Figure, Heading, Paragraph, Table, quantity
from ..labels import metric_heading, rate_cell, rate_name, under
from .banks import bank_cell
from .rate_figures import size_figure
from .size_axes import (
    FEW_TRACES,
    any_curves,
    by_size_in_words,
    byte_rate,
    has_bytes,
    lite_policies,
    shown_sizes,
)

_PANELS_A_PAGE = 20


def each_trace_sections(axes: Sequence[SizeAxis]) -> Iterator[Block]:
    yield Heading("Each trace")
    yield Paragraph(
        f"A report of up to {FEW_TRACES} traces also shows their intervals, their rates over time, why requests "
        "miss and their profiles. To get that for some of these, name them with --trace. A CSV report has it all."
    )
    for axis in axes:
        yield from _grids(axis)
        yield from rates_by_trace(axis)
        if has_bytes(axis):
            caption = f"Byte {rate_name(any_curves(axis)).lower()} (%)"
            yield from _by_trace(caption, axis, axis.policies, lambda *both: quantity(byte_rate(*both), ".2f"))
        yield from _by_trace(
            "Counter bank, as % of the objects (and its window),", axis, lite_policies(axis), bank_cell
        )


def _grids(axis: SizeAxis) -> Iterator[Figure]:
    def mean_hit_rate(label: str) -> float:
        found = (axis.spread(size, label, lambda _, point: point.hit_rate.value) for size in axis.places)
        return fmean([each.mean for each in found if each] or [0])

    drawn = list(axis.policies)
    if not fit_one_figure(drawn):
        named = named_among(one_of_each(sorted(contenders(drawn), key=lambda policy: -mean_hit_rate(policy.label))))
        drawn = [policy for policy in drawn if policy.label in named]
    caption = f"{rate_name(any_curves(axis))} against cache size on each trace{under(axis.scenario)}."
    caption += " Each has a scale of its own."
    if others := [policy.label for policy in axis.policies if policy not in drawn]:
        caption += f" The best few on average are drawn. Only the tables have {some_of(others, 40)}."
    limited = (curves.limited() for curves in axis.curves.values())
    pairs = ((curves, [policy for policy in drawn if curves.along(policy)]) for curves in limited)
    small = [size_figure(curves, "", own) for curves, own in pairs if own and len(axis.places) > 1]
    for start in range(0, len(small), _PANELS_A_PAGE):
        page = small[start : start + _PANELS_A_PAGE]
        yield Figure(caption, "", page[0].x_label, page[0].y_label, [], x_unit=page[0].x_unit, panels=page)


def rates_by_trace(axis: SizeAxis) -> Iterator[Table]:
    def cell(curves: Curves, point: Point) -> Cell:
        return replace(rate_cell(curves, point.hit_rate), aside="")

    return _by_trace(metric_heading(any_curves(axis)), axis, axis.policies, cell, marks_best=True)


def _by_trace(
    what: str, axis: SizeAxis, policies: Policies, cell_of: Callable[[Curves, Point], Cell], *, marks_best: bool = False
) -> Iterator[Table]:
    """A row for each trace, in a table for each size or for each policy, whichever are fewer."""

    def cell(name: str, size: TypedSize, label: str) -> Cell:
        point = axis.points[size].get(name, {}).get(label)
        found = cell_of(axis.curves[name], point) if point else NO_CELL
        return replace(found, best=label in best(name, size)) if marks_best else found

    @cache
    def best(name: str, size: TypedSize) -> list[str]:
        own = axis.points[size].get(name, {})
        rivals = {each.label: own[each.label].hit_rate for each in contenders(policies) if each.label in own}
        return leaders(rivals) if len(rivals) > 1 else []

    sizes, labels = shown_sizes(axis), [policy.label for policy in policies]
    for label in labels if len(labels) < len(sizes) else ():
        rows = [[Cell(name), *(cell(name, size, label) for size in sizes)] for name in axis.curves]
        yield Table(f"{what} of {label}{by_size_in_words(axis)}", ["Trace", *(size.label for size in sizes)], rows)
    for size in sizes if len(labels) >= len(sizes) else ():
        rows = [[Cell(name), *map(partial(cell, name, size), labels)] for name in axis.curves]
        yield Table(f"{what} at {size.in_full}", ["Trace", *labels], rows)
