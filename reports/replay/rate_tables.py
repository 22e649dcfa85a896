"""Tables of hit rates, and what must be said beside them."""

from collections.abc import Callable, Iterator, Mapping

from ...analysis.sweeps.curves import Curves, Policies, by_regime, contenders
from ...analysis.sweeps.ranking import Rate, best_at
from ...core.words import joined, span
from ..document import NO_CELL, Cell, Paragraph, Table, quantity
from ..labels import metric_heading, rate_cell, rate_name, size_cell, size_label, unit_name
from ..notes import knowledge_notes, prefix_note

_MOST_SIZES_ACROSS = 7


def by_size(caption: str, curves: Curves, policies: Policies, cell: Callable[[str, int], Cell]) -> Table:
    rows = {each.label: {size: cell(each.label, size) for size in curves.along(each)} for each in policies}
    return across_sizes(caption, curves, rows)


def across_sizes(caption: str, curves: Curves, rows: Mapping[str, Mapping[int, Cell]]) -> Table:
    """Policies down and sizes across, or the other way round if the sizes are many."""
    sizes = sorted({size for cells in rows.values() for size in cells})
    if len(sizes) <= _MOST_SIZES_ACROSS:
        down = [[Cell(label), *(cells.get(size, NO_CELL) for size in sizes)] for label, cells in rows.items()]
        return Table(caption, ["Policy", *(size_label(curves, size) for size in sizes)], down)
    down = [[size_cell(curves, size), *(cells.get(size, NO_CELL) for cells in rows.values())] for size in sizes]
    return Table(caption, ["Cache size", *rows], down)


def rate_table(what: str, curves: Curves, regime: str | None, policies: Policies, rate: Rate) -> Table:
    has_rivals = len(contenders(policies)) > 1
    best = {size: best_at(curves, size, policies, rate) if has_rivals else [] for size in curves.sizes}

    def cell(label: str, size: int) -> Cell:
        mean = rate(curves.points[label, size])
        return rate_cell(curves, mean, best=label in best[size]) if mean else NO_CELL

    caption = f"{what} by cache size in {unit_name(curves.trace, curves.unit)}"
    caption += f", {regime} observation" if regime else ""
    if has_rivals and any(curves.overruns(*pair) for each in policies for pair in curves.along(each).items()):
        caption += ". A server does not compete where it takes more than the size"
    return by_size(caption, curves, policies, cell)


def hit_tables(curves: Curves) -> Iterator[Table]:
    """The regimes are named only where there is more than the usual one."""
    for regime, policies in by_regime(curves.policies):
        yield hit_table(
            curves, None if regime == "full" and len(policies) == len(curves.policies) else regime, policies
        )


def hit_table(curves: Curves, regime: str | None, policies: Policies) -> Table:
    return rate_table(metric_heading(curves), curves, regime, policies, lambda point: point.hit_rate)


def byte_tables(curves: Curves) -> Iterator[Table]:
    if any(point.byte_hit_rate for point in curves.points.values()):
        what = f"Byte {rate_name(curves).lower()} (%)"
        yield rate_table(what, curves, None, curves.policies, lambda point: point.byte_hit_rate)


def method_notes(curves: Curves, policies: Policies) -> Iterator[Paragraph]:
    methods = [*_runs_note(curves, policies), *_refresh_note(curves, policies), *_untaught_note(curves, policies)]
    if any(policy.observes == "partial" for policy in policies):
        methods.insert(0, "Under partial observation a policy sees only its hits; under full, every request.")
    if notes := [*methods, *prefix_note(curves.trace, policies), *knowledge_notes(policies)]:
        yield Paragraph(" ".join(notes))


def refresh_tables(curves: Curves, policies: Policies) -> Iterator[Table]:
    """Only where the note cannot say it with one number."""
    refreshed = [policy for policy in policies if any(point.refresh for point in curves.along(policy).values())]
    if len({point.refresh for policy in refreshed for point in curves.along(policy).values()}) > 1:
        caption = "The refresh used: requests between two choices of what to hold (1 is exact)"
        yield by_size(caption, curves, refreshed, lambda *key: quantity(curves.points[key].refresh))


def _runs_note(curves: Curves, policies: Policies) -> Iterator[str]:
    runs = sorted({point.runs for policy in policies if policy.random for point in curves.along(policy).values()})
    if runs == [1]:
        yield "Random policies ran once, so they have no interval; --runs gives one."
    elif runs:
        yield f"Random policies show the mean of {' or '.join(map(str, runs))} runs ± a 95% Student's t interval."


def _refresh_note(curves: Curves, policies: Policies) -> Iterator[str]:
    used = {point.refresh for policy in policies for point in curves.along(policy).values() if point.refresh}
    if used == {1}:
        yield "The bandits chose afresh what to hold at every request (refresh=1), which is the exact process."
    elif used:
        yield f"The bandits ran with refresh={span(sorted(used), 'd')}, the requests between their choices."
        yield "Figures with a refresh above 1 are approximate."


def _untaught_note(curves: Curves, policies: Policies) -> Iterator[str]:
    if labels := [each.label for each in policies if any(point.is_untaught for point in curves.along(each).values())]:
        yield f"The trace is shorter than learn_every, so {joined(labels)} learned nothing, and ranked by a fixed rule."
