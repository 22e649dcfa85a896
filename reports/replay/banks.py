"""The counter banks of the Lite policies."""

from collections.abc import Iterator

from ...analysis.intervals import Mean
from ...analysis.sweeps.curves import Curves
from ...analysis.sweeps.merge import MergedReplays
from ...core.words import MISSING
from ..document import Cell, Table
from ..labels import plus_minus, under
from .rate_tables import across_sizes


def bank_table(curves: Curves) -> Iterator[Table]:
    """All Lite policies together. A window that they share stands once."""
    lite = {each.label: curves.along(each) for each in curves.policies if each.lite_of}
    windows = {(size, point.window) for points in lite.values() for size, point in points.items()}
    shared = len(windows) == len(dict(windows))
    rows = {label: {size: bank_cell(curves, label, size, not shared) for size in lite[label]} for label in lite}
    if lite and shared:
        rows["window (requests)"] = {size: Cell(f"{window:,}") for size, window in windows}
    if lite:
        yield across_sizes(f"Counter bank, as % of the objects{'' if shared else ' (and its window)'}", curves, rows)


def banks_by_trace(replays: MergedReplays) -> Iterator[Table]:
    """For each Lite policy: a row for each size as it was asked for, and a column for each trace."""
    for label, policy in replays.policies.items():
        columns = [curves for curves in replays.curves if policy.lite_of and curves.along(policy)]
        asked = [{at.label: at.cache_size for at in each.trace.sizes if at.unit == each.unit} for each in columns]
        pairs, typed = list(zip(columns, asked, strict=True)), dict.fromkeys(size for sizes in asked for size in sizes)
        rows = [[Cell(size), *(bank_cell(each, label, sizes.get(size)) for each, sizes in pairs)] for size in typed]
        if rows:
            caption = f"Counter bank of {label}, as % of the objects (and its window)"
            yield Table(caption, ["Cache size", *(each.trace.name + under(each.scenario) for each in columns)], rows)


def bank_cell(curves: Curves, label: str, size: int | None, with_window: bool = True) -> Cell:
    point = curves.points.get((label, size or 0))
    if point is None or point.counters is None:
        return Cell(MISSING)
    scale = 100 / curves.trace.metadata.whole_library
    share = Mean(point.counters.value * scale, point.counters.half and point.counters.half * scale)
    return Cell(f"{share.value:.2f}", (plus_minus(share) + (f" ({point.window:,})" if with_window else "")).strip())
