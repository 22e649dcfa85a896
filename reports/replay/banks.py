"""The counter banks of the Lite policies."""

from collections.abc import Iterator
from itertools import product

from ...analysis.intervals import Mean
from ...analysis.sweeps.across_traces import points_by_size
from ...analysis.sweeps.curves import Curves, Point
from ...analysis.sweeps.merge import MergedReplays
from ...analysis.sweeps.ranking import lite_savings
from ..charts import spread
from ..document import NO_CELL, Cell, Table, quantity
from ..labels import lead_cell, plus_minus, size_label, under, unit_name
from .rate_tables import across_sizes

ABOUT_BANKS = (
    "A Lite policy counts requests only for the objects in its counter bank, where its full form counts them for "
    "every object. It also keeps a window of recent requests, which costs memory too."
)


def bank_table(curves: Curves) -> Iterator[Table]:
    """All Lite policies together. A window that they share stands once."""
    lite = {each.label: curves.along(each) for each in curves.policies if each.lite_of}
    windows = {(size, point.window) for points in lite.values() for size, point in points.items()}
    shared = len(windows) == len(dict(windows))
    rows = {label: {size: bank_cell(curves, own[size], not shared) for size in own} for label, own in lite.items()}
    if lite and shared:
        rows["window (requests)"] = {size: quantity(window) for size, window in windows}
    if lite:
        caption = f"Counter bank, as % of the objects{'' if shared else ' (and its window)'}"
        yield across_sizes(f"{caption}, by cache size in {unit_name(curves.trace, curves.unit)}", curves, rows)


def banks_by_trace(replays: MergedReplays) -> Iterator[Table]:
    """For each Lite policy, as in the paper: a row for each size as it was typed, and a column for each trace."""
    by_size = points_by_size(replays.curves)
    for label in (label for label in replays.labels if replays.policies[label].lite_of):
        cells: dict[str, dict[tuple[str, str, int], Cell]] = {}
        for curves, (size, by_trace) in product(replays.curves, by_size.items()):
            point = by_trace.get(curves.trace.name, {}).get(label)
            if point and (size.scenario, size.unit) == (curves.scenario, curves.unit):
                cells.setdefault(curves.trace.name + under(size.scenario), {})[size[1:]] = bank_cell(curves, point)
        sizes = dict.fromkeys(size for column in cells.values() for size in column)
        rows = [
            [Cell(size[1], value=place), *(own.get(size, NO_CELL) for own in cells.values())]
            for place, size in enumerate(sizes)
        ]
        yield Table(f"Counter bank of {label}, as % of the objects (and its window)", ["Cache size", *cells], rows)


def savings_table(curves: Curves) -> Iterator[Table]:
    sizes, rows = spread(curves.sizes, 5), []
    for lite, full, savings in lite_savings(curves):
        cells = {
            at: quantity(each.counters, ".0%", f"({lead_cell(each.hit_rate).text})") for at, each in savings.items()
        }
        rows.append([Cell(f"{lite} vs {full}"), *(cells.get(size, NO_CELL) for size in sizes)])
    if rows:
        caption = "The counters that each Lite policy saves, and in brackets its change in hit rate, in points"
        yield Table(caption, ["Lite policy", *(size_label(curves, size) for size in sizes)], rows)


def bank_percent(curves: Curves, point: Point) -> float | None:
    return None if point.counters is None else 100 * point.counters.value / curves.trace.metadata.whole_library


def bank_cell(curves: Curves, point: Point, with_window: bool = True) -> Cell:
    if point.counters is None:
        return NO_CELL
    half = point.counters.half and 100 * point.counters.half / curves.trace.metadata.whole_library
    aside = plus_minus(Mean(0, half)) + (f" ({point.window:,})" if with_window else "")
    return quantity(bank_percent(curves, point), ".2f", aside.strip())
