"""Tables of hit rates and of counter banks, and what must be said beside them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import PurePath

from .document import Cell, Paragraph, Table
from .intervals import Mean
from .measured import Curves, Facts, Point, Replayed, contenders, leaders
from .words import MISSING, joined, span

_MOST_SIZES_ACROSS = 7


def by_size(caption: str, curves: Curves, policies: Sequence[Facts], cell: Callable[[str, int], Cell]) -> Table:
    rows = {each["label"]: {size: cell(each["label"], size) for size in curves.along(each)} for each in policies}
    return across_sizes(caption, curves, rows)


def across_sizes(caption: str, curves: Curves, rows: Mapping[str, Mapping[int, Cell]]) -> Table:
    """Policies down and sizes across, or the other way round if the sizes are many."""
    sizes, none = sorted({size for cells in rows.values() for size in cells}), Cell(MISSING)
    if len(sizes) <= _MOST_SIZES_ACROSS:
        down = [[Cell(label), *(cells.get(size, none) for size in sizes)] for label, cells in rows.items()]
        return Table(caption, ["Policy", *map(curves.size_label, sizes)], down)
    down = [[Cell(curves.size_label(size)), *(cells.get(size, none) for cells in rows.values())] for size in sizes]
    return Table(caption, ["Cache size", *rows], down)


def rate_table(
    what: str, curves: Curves, regime: str | None, policies: Sequence[Facts], rate: Callable[[Point], Mean | None]
) -> Table:
    def means(size: int, among: Sequence[Facts]) -> dict[str, Mean]:
        return {label: mean for label, point in curves.competing(size, among).items() if (mean := rate(point))}

    rivals = contenders(policies)
    best = {size: leaders(means(size, rivals)) if len(rivals) > 1 else [] for size in curves.sizes}

    def cell(label: str, size: int) -> Cell:
        mean = rate(curves.points[label, size])
        return Cell(f"{mean.value:.2f}", mean.plus_minus(), label in best[size]) if mean else Cell(MISSING)

    caption = f"{what} by cache size in {curves.trace.unit_name(curves.unit)}" + (
        f", {regime} observation" if regime else ""
    )
    return by_size(caption, curves, policies, cell)


def hit_table(curves: Curves, regime: str, policies: Sequence[Facts]) -> Table:
    return rate_table(curves.trace.rate_heading, curves, regime, policies, lambda point: point.hit_rate)


def byte_tables(curves: Curves, regime: str | None, policies: Sequence[Facts]) -> Iterator[Table]:
    if any(point.byte_hit_rate for point in curves.points.values()):
        yield rate_table("Byte hit rate (%)", curves, regime, policies, lambda point: point.byte_hit_rate)


def method_notes(curves: Curves, policies: Sequence[Facts]) -> Iterator[Paragraph]:
    if notes := [
        *_runs_note(curves, policies),
        *_refresh_note(curves, policies),
        *prefix_note(curves.trace, policies),
        *knowledge_notes(policies),
    ]:
        yield Paragraph(" ".join(notes))


def refresh_tables(curves: Curves, policies: Sequence[Facts]) -> Iterator[Table]:
    """Only where the note cannot say it with one number."""
    refreshed = [policy for policy in policies if any(point.refresh for point in curves.along(policy).values())]
    if len({point.refresh for policy in refreshed for point in curves.along(policy).values()}) > 1:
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
        yield (
            f"The bandits ran with refresh={span(sorted(used), ',')}. Figures with a refresh above 1 are approximate: "
            "they come from the cut-off method."
        )


def prefix_note(trace: Replayed, policies: Sequence[Facts]) -> Iterator[str]:
    if trace.facts.prompts and not all(policy.get("needs_prompts") for policy in policies):
        yield "Only prefix-lru knows that a block is of no use without those before it; other policies count any block."


def knowledge_notes(policies: Sequence[Facts]) -> Iterator[str]:
    if told := [policy["label"] for policy in policies if "mu_c" in policy["parameters"]]:
        yield (
            f"{joined(told)} {'was' if len(told) == 1 else 'were'} told μ_C, the C-th largest popularity, and Δ, "
            "its lead over the next: outside knowledge, which a real cache would lack."
        )
    for policy in policies:
        if policy.get("is_bound"):
            yield f"{policy['label']} is an upper bound on the hits of demand caching, which no cache need reach."
    plugins = dict.fromkeys(
        (each["name"], PurePath(each["plugin"]["file"]).name) for each in policies if each["plugin"]
    )
    yield from (f"{name} is the plug-in in {file}." for name, file in plugins)
    if seers := [policy["label"] for policy in policies if policy["foresight"] and not policy.get("is_bound")]:
        yield f"{joined(seers)} {'sees' if len(seers) == 1 else 'see'} the future, and so cannot count as the best."
