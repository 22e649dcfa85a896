"""Tables of hit rates and of counter banks, and what must be said beside them."""

from collections.abc import Callable, Iterator, Sequence

from .document import Block, Cell, Paragraph, Table
from .intervals import Mean
from .measured import Curves, Facts, Point, Replays, contenders, leaders
from .words import MISSING, joined

_MOST_SIZES_ACROSS = 7


def by_size(caption: str, curves: Curves, policies: Sequence[Facts], cell: Callable[[str, int], Cell]) -> Table:
    """Policies down and sizes across, or the other way round if the sizes are many."""
    labels = [policy["label"] for policy in policies]
    sizes = [size for size in curves.sizes if curves.at(size, policies)]

    def filled(label: str, size: int) -> Cell:
        return cell(label, size) if (label, size) in curves.points else Cell(MISSING)

    if len(sizes) <= _MOST_SIZES_ACROSS:
        rows = [[Cell(label), *(filled(label, size) for size in sizes)] for label in labels]
        return Table(caption, ["Policy", *map(curves.size_label, sizes)], rows)
    rows = [[Cell(curves.size_label(size)), *(filled(label, size) for label in labels)] for size in sizes]
    return Table(caption, ["Cache size", *labels], rows)


def rate_table(
    what: str, curves: Curves, regime: str, policies: Sequence[Facts], rate: Callable[[Point], Mean | None]
) -> Table:
    def means(size: int, among: Sequence[Facts]) -> dict[str, Mean]:
        return {label: mean for label, point in curves.at(size, among).items() if (mean := rate(point))}

    rivals = contenders(policies)
    best = {size: leaders(means(size, rivals)) if len(rivals) > 1 else [] for size in curves.sizes}

    def cell(label: str, size: int) -> Cell:
        mean = rate(curves.points[label, size])
        return Cell(f"{mean.value:.2f}", mean.plus_minus(), label in best[size]) if mean else Cell(MISSING)

    return by_size(f"{what} (%) by cache size in {curves.unit}, {regime} observation", curves, policies, cell)


def rate_tables(curves: Curves, regime: str, policies: Sequence[Facts]) -> Iterator[Block]:
    yield rate_table("Hit rate", curves, regime, policies, lambda point: point.hit_rate)
    if any(point.byte_hit_rate for point in curves.points.values()):
        yield rate_table("Byte hit rate", curves, regime, policies, lambda point: point.byte_hit_rate)
    if notes := [*_runs_note(curves, policies), *_refresh_note(curves, policies), *knowledge_notes(policies)]:
        yield Paragraph(" ".join(notes))
    refreshed = [policy for policy in policies if any(point.refresh for point in curves.along(policy).values())]
    if any(point.refresh != 1 for policy in refreshed for point in curves.along(policy).values()):
        caption = "The refresh used: steps between placements (1 is exact)"
        yield by_size(caption, curves, refreshed, lambda *cell: Cell(f"{curves.points[cell].refresh:,}"))


def _runs_note(curves: Curves, policies: Sequence[Facts]) -> Iterator[str]:
    runs = sorted({point.runs for policy in policies if policy["random"] for point in curves.along(policy).values()})
    if runs == [1]:
        yield "Random policies ran once, so they have no interval; --runs gives one."
    elif runs:
        yield f"Random policies show the mean of {' or '.join(map(str, runs))} runs ± a 95% Student's t interval."


def _refresh_note(curves: Curves, policies: Sequence[Facts]) -> Iterator[str]:
    used = {point.refresh for policy in policies for point in curves.along(policy).values() if point.refresh}
    if used == {1}:
        yield "Placements were drawn afresh at every request (refresh=1), which is the exact process."
    elif used:
        yield "Figures with a refresh above 1 are approximate: they come from the cut-off method."


def knowledge_notes(policies: Sequence[Facts]) -> Iterator[str]:
    if told := [policy["label"] for policy in policies if "mu_c" in policy["parameters"]]:
        yield (
            f"{joined(told)} {'was' if len(told) == 1 else 'were'} told μ_C, the C-th largest popularity, and Δ, "
            "its lead over the next: outside knowledge, which a real cache would lack."
        )
    if seers := [policy["label"] for policy in policies if policy["foresight"]]:
        yield f"{joined(seers)} {'sees' if len(seers) == 1 else 'see'} the future, and so cannot count as the best."


def bank_tables(replays: Replays) -> Iterator[Table]:
    """For each Lite policy: a row for each size as it was asked for, and a column for each trace."""
    for label, policy in replays.policies.items():
        columns = [curves for curves in replays.curves if policy["lite_of"] and curves.along(policy)]
        asked = [
            {size.label: size.cache_size for size in curves.trace.sizes if size.unit == "items"} for curves in columns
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


def bank_cell(curves: Curves, label: str, size: int | None) -> Cell:
    point = curves.points.get((label, size or 0))
    if point is None or point.counters is None:
        return Cell(MISSING)
    scale = 100 / curves.trace.facts.whole_library
    share = Mean(point.counters.value * scale, point.counters.half and point.counters.half * scale)
    return Cell(f"{share.value:.2f}", f"{share.plus_minus()} ({point.window:,})".strip())
