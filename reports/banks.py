"""The counter banks of the Lite policies."""

from collections.abc import Iterator

from .document import Cell, Table
from .intervals import Mean
from .measured import Curves, Replays
from .rate_tables import across_sizes
from .words import MISSING


def bank_table(curves: Curves) -> Iterator[Table]:
    """All Lite policies together. A window that they share stands once."""
    lite = {each["label"]: curves.along(each) for each in curves.policies if each["lite_of"]}
    windows = {(size, point.window) for points in lite.values() for size, point in points.items()}
    shared = len(windows) == len(dict(windows))
    rows = {
        label: {size: bank_cell(curves, label, size, not shared) for size in sizes} for label, sizes in lite.items()
    }
    if lite and shared:
        rows["window (requests)"] = {size: Cell(f"{window:,}") for size, window in windows}
    if lite:
        yield across_sizes("Counter bank, as % of the library" + " (and its window)" * (not shared), curves, rows)


def banks_by_trace(replays: Replays) -> Iterator[Table]:
    """For each Lite policy: a row for each size as it was asked for, and a column for each trace."""
    for label, policy in replays.policies.items():
        columns = [curves for curves in replays.curves if policy["lite_of"] and curves.along(policy)]
        asked = [
            {size.label: size.cache_size for size in curves.trace.sizes if size.unit == curves.unit}
            for curves in columns
        ]
        rows = [
            [
                Cell(size),
                *(bank_cell(curves, label, sizes.get(size)) for curves, sizes in zip(columns, asked, strict=True)),
            ]
            for size in dict.fromkeys(size for sizes in asked for size in sizes)
        ]
        if rows:
            caption = f"Counter bank of {label}, as % of the library (and its window)"
            yield Table(caption, ["Cache size", *(curves.name + curves.under for curves in columns)], rows)


def bank_cell(curves: Curves, label: str, size: int | None, with_window: bool = True) -> Cell:
    point = curves.points.get((label, size or 0))
    if point is None or point.counters is None:
        return Cell(MISSING)
    scale = 100 / curves.trace.facts.whole_library
    share = Mean(point.counters.value * scale, point.counters.half and point.counters.half * scale)
    return Cell(f"{share.value:.2f}", (share.plus_minus() + f" ({point.window:,})" * with_window).strip())
