"""A replay on many traces: the means over them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from ...analysis.sweeps.across_traces import SizeAxis, Spread, TypedSize
from ...analysis.sweeps.curves import Curves, Point, Policies, contenders
from ...analysis.sweeps.ranking import prefetchers
from ...analysis.sweeps.targets import meets
from ...core.words import percent, plural, some_of
from ..charts import looks_of, on_one_scale, panels
from ..document import NO_CELL, Block, Bullets, Cell, Figure, Heading, Paragraph, Series, Table, quantity
from ..labels import curve_label, metric_heading, rate_name, under
from ..notes import knowledge_notes
from .banks import ABOUT_BANKS, bank_percent
from .each_trace import rates_by_trace
from .size_axes import (
    any_curves,
    by_size_in_words,
    byte_rate,
    has_bytes,
    lite_policies,
    rate,
    shown_sizes,
    sizes_in_words,
)

_MOST_ROWS_ON_SCREEN = 60
_Measure = Callable[[Curves, Point], float | None]


def one_policy_in_words(axes: Sequence[SizeAxis]) -> Iterator[Block]:
    """The answer where there is nothing to compare."""
    found = [(axis, size, policy) for axis in axes for size in shown_sizes(axis) for policy in axis.policies]
    lines = [
        f"At {size.in_full}, the {rate_name(any_curves(axis)).lower()} of {policy.label} is {rates.mean:.2f}% on "
        f"average over {plural(rates.traces, 'trace')}, from {rates.lowest:.2f}% to {rates.highest:.2f}%."
        for axis, size, policy in found
        if (rates := axis.spread(size, policy.label, rate))
    ]
    yield from [Bullets(lines)] if lines else []


def mean_table(axis: SizeAxis) -> Table | Paragraph:
    if not _has_means(axis):
        return Paragraph("No trace has every policy, so there are no means. Choose fewer with --policies.")
    caption = f"{metric_heading(any_curves(axis))}, mean over the traces"
    return _means(caption, axis, axis.policies, rate, marks_best=True)


def target_table(axis: SizeAxis, target: float) -> Table:
    def cell(size: TypedSize, label: str) -> Cell:
        points = [own[label] for own in axis.points[size].values() if label in own]
        return quantity(sum(meets(each, target) for each in points), ",", f"of {len(points)}") if points else NO_CELL

    sizes = shown_sizes(axis)
    rows = [[Cell(each.label), *(cell(size, each.label) for size in sizes)] for each in axis.policies]
    caption = f"The traces on which a hit rate of {percent(target)} is reached{by_size_in_words(axis)}"
    return Table(caption, ["Policy", *(size.label for size in sizes)], rows)


def many_at_a_glance(axes: Sequence[SizeAxis], target: float | None) -> Iterator[Block]:
    for axis in axes:
        if axis.policies[1:]:
            yield mean_table(axis)
        if target is not None:
            yield target_table(axis, target)
    tables = []
    for table in chain.from_iterable(map(rates_by_trace, axes)):
        tables.append(table)
        if tables[1:] and sum(len(each.rows) for each in tables) > _MOST_ROWS_ON_SCREEN:
            yield Paragraph("A report has the figures of each trace, and so has --json.")
            return
    yield from tables


def many_sections(axes: Sequence[SizeAxis]) -> Iterator[Block]:
    yield Heading(f"{rate_name(any_curves(axes[0]))} against cache size")
    for axis in axes:
        yield from _mean_figures(axis)
        yield mean_table(axis)
    if notes := list(knowledge_notes(list({each.label: each for axis in axes for each in axis.policies}.values()))):
        yield Paragraph(" ".join(notes))
    caption = "Counter bank, as % of the objects: the mean over the traces, with the least and the most"
    if banks := [
        _means(caption, axis, lite, bank_percent, with_range=True)
        for axis in filter(_has_means, axes)
        if (lite := lite_policies(axis))
    ]:
        yield from (Heading("Counter banks"), Paragraph(ABOUT_BANKS))
        yield from banks
    if load := [table for axis in filter(_has_means, axes) for table in _load(axis)]:
        yield Heading("The load on the origin")
        yield from load


def _has_means(axis: SizeAxis) -> bool:
    return any(map(axis.shared, axis.places))


def _load(axis: SizeAxis) -> Iterator[Table]:
    if has_bytes(axis):
        caption = f"Byte {rate_name(any_curves(axis)).lower()} (%), mean over the traces that have sizes"
        yield _means(caption, axis, axis.policies, byte_rate)
    if any(prefetchers(curves, curves.policies) for curves in axis.curves.values()):
        caption = "Origin fetches for each request, which are misses and prefetches: the mean over the traces"
        table = _means(caption, axis, axis.policies, lambda _, point: point.fetches.value if point.fetches else None)
        estimated = (key[0] for each in axis.curves.values() for key, at in each.points.items() if at.fetches_estimated)
        note = f". Those of {some_of(labels, 8)} are estimates" if (labels := list(dict.fromkeys(estimated))) else ""
        yield replace(table, caption=f"{table.caption}. With no cache it is 1{note}")


def _means(
    caption: str,
    axis: SizeAxis,
    policies: Policies,
    measure: _Measure,
    *,
    marks_best: bool = False,
    with_range: bool = False,
) -> Table:
    def cell(found: Spread | None, best: float | None) -> Cell:
        if found is None:
            return NO_CELL
        aside = f"({found.lowest:.0f} to {found.highest:.0f})" if with_range else ""
        return Cell(f"{found.mean:.2f}", aside, found.mean == best, found.mean)

    sizes, rivals = shown_sizes(axis), contenders(policies) if marks_best else []
    pick = min if any_curves(axis).metric == "miss-ratio" else max
    rows = [[Cell(policy.label)] for policy in policies]
    for size in sizes:
        found = {policy.label: axis.spread(size, policy.label, measure) for policy in policies}
        best = pick((own.mean for each in rivals if (own := found[each.label])), default=None) if rivals[1:] else None
        for row, policy in zip(rows, policies, strict=True):
            row.append(cell(found[policy.label], best if policy in rivals else None))
    if any(len(axis.shared(size)) < len(axis.curves) for size in sizes):
        rows.append([Cell("traces that have them all"), *(quantity(len(axis.shared(size))) for size in sizes)])
    return Table(caption + by_size_in_words(axis), ["Policy", *(size.label for size in sizes)], rows)


def _mean_figures(axis: SizeAxis) -> list[Figure]:
    curves, traces = any_curves(axis), {tuple(axis.shared(size)) for size in axis.places}
    title = f"Mean of {plural(len(next(iter(traces))), 'trace')}" if len(traces) == 1 else "Mean of the traces"
    caption = f"Mean {rate_name(curves).lower()} against cache size{under(axis.scenario)}."
    caption += "" if len(traces) == 1 else " The sizes were not all replayed on the same traces."
    parts, places = panels(axis.policies), list(axis.places.values())
    x_label = "Cache size" if axis.kind == "bytes" else f"Cache size ({sizes_in_words(axis)})"
    figures = []
    for part in parts if axis.kind != "unlimited" else ():
        series = []
        for policy, look in zip(part, looks_of(part), strict=True):
            found = [(x, own.mean) for size, x in axis.places.items() if (own := axis.spread(size, policy.label, rate))]
            xs, ys = [x for x, _ in found], [y for _, y in found]
            series += [Series(curve_label(curves, policy), look, xs, ys, policy=policy.label)] if found else []
        figure = Figure(caption, title, x_label, metric_heading(curves), series, log_x=places[-1] > 15 * places[0])
        figures += [replace(figure, x_unit="bytes" if axis.kind == "bytes" else "count")] if series else []
    return on_one_scale(figures)
