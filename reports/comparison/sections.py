"""The comparison of policies over traces, in words, tables and box plots."""

from collections.abc import Iterator, Sequence

from ...analysis.comparison import by_size, leaders_by_mean
from ...analysis.sweeps.across_traces import size_in_full
from ...core.experiments import Comparison
from ...core.rows import ComparisonRow
from ...core.words import plural, signed, some_of
from ..charts import evenly
from ..document import NO_CELL, Block, Box, Bullets, Cell, Figure, Paragraph, Table, percentage, quantity
from ..labels import under
from ..looks import policy_look
from ..notes import knowledge_notes

_MOST_SIZES, _MOST_TRACES = 5, 12
_COLUMNS = {"Mean": "mean", "P10": "p10", "Median": "median", "P90": "p90"}


def verdicts(comparison: Comparison) -> Iterator[Block]:
    if shown := _shown(comparison):
        yield Bullets([_verdict(comparison, rows) for rows in shown])
    if len(shown) < (sizes := len(by_size(comparison))):
        yield Paragraph(f"These are {len(shown)} of the {sizes} sizes. The table of mean reductions has them all.")


def caveats(comparison: Comparison) -> Iterator[Block]:
    yield from map(Paragraph, [*comparison.left_out, *comparison.warnings])


def comparison_at_a_glance(comparison: Comparison) -> Iterator[Block]:
    yield from (*verdicts(comparison), *caveats(comparison))
    if len(shown := _shown(comparison)) < len(by_size(comparison)):
        yield _means(comparison)
    yield from (_table(comparison, rows) for rows in shown)
    yield from _method(comparison)


def overview(comparison: Comparison, *, with_plots: bool) -> Iterator[Block]:
    """The means at every size, and the box plots of the first size and the last."""
    if shown := _shown(comparison):
        yield from _method(comparison)
        yield _means(comparison)
        yield from (_box_plot(comparison, rows) for rows in _ends(shown) if with_plots)


def details(comparison: Comparison, *, after_plots: bool) -> Iterator[Block]:
    """`after_plots` if the overview had its box plots."""
    shown, sizes = _shown(comparison), len(by_size(comparison))
    if len(shown) < sizes:
        yield Paragraph(f"These are {len(shown)} of the {sizes} sizes. The JSON of tracekit compare has them all.")
    for rows in shown:
        yield _table(comparison, rows)
        if not (after_plots and rows in _ends(shown)):
            yield _box_plot(comparison, rows)
        if 1 < rows[0].traces <= _MOST_TRACES:
            yield _by_trace(rows)


def _shown(comparison: Comparison) -> list[list[ComparisonRow]]:
    return evenly(by_size(comparison), _MOST_SIZES)


def _ends(groups: list[list[ComparisonRow]]) -> list[list[ComparisonRow]]:
    return [groups[0], *groups[1:][-1:]]


def _method(comparison: Comparison) -> Iterator[Paragraph]:
    method = (
        f"A reduction is (b − m) / max(b, m), where b is the miss ratio of {comparison.baseline} and m the "
        "policy's. A policy wins on a trace if no other misses less, so several may win one."
    )
    if comparison.rows:
        yield Paragraph(" ".join([method, *knowledge_notes(comparison.policies)]))


def _where(row: ComparisonRow) -> str:
    return size_in_full(row.size, row.unit) + under(row.scenario)


def _verdict(comparison: Comparison, rows: Sequence[ComparisonRow]) -> str:
    best, traces = leaders_by_mean(comparison, rows), plural(rows[0].traces, "trace")
    if not best or best[0].mean <= 0:
        return f"At {_where(rows[0])}, no policy misses less than {comparison.baseline} on average over {traces}."
    gain = f"the miss ratio of {comparison.baseline} most, by {best[0].mean:.2%} on average"
    if len(best) > 1:
        return f"At {_where(rows[0])}, {some_of([row.policy for row in best])} lower {gain} over {traces}."
    return f"At {_where(rows[0])}, {best[0].policy} lowers {gain}, and wins on {best[0].wins} of {traces}."


def _percent(share: float, best: bool = False) -> Cell:
    return Cell(signed(100 * share) if share else "0.00", best=best, value=100 * share)


def _table(comparison: Comparison, rows: Sequence[ComparisonRow]) -> Table:
    best, offline = leaders_by_mean(comparison, rows), {each.label for each in comparison.policies if each.foresight}
    cells = [
        [
            Cell(row.policy),
            *(_percent(getattr(row, name), name == "mean" and row in best) for name in _COLUMNS.values()),
            quantity(None if row.policy in offline else row.wins),
            percentage(row.miss_ratio),
        ]
        for row in rows
    ]
    traces = plural(rows[0].traces, "trace")
    caption = f"Miss-ratio reduction (%) from {comparison.baseline} over {traces}, at {_where(rows[0])}"
    return Table(caption, ["Policy", *_COLUMNS, "Wins", "Mean miss ratio (%)"], cells)


def _means(comparison: Comparison) -> Table:
    """Policies down and sizes across, or the other way round if the sizes are many."""
    groups, caption = by_size(comparison), f"Mean miss-ratio reduction (%) from {comparison.baseline}, by cache size"
    labels = list(dict.fromkeys(row.policy for rows in groups for row in rows))
    means = []
    for rows in groups:
        best = leaders_by_mean(comparison, rows)
        means.append({row.policy: _percent(row.mean, row in best) for row in rows})
    if len(groups) <= _MOST_SIZES:
        cells = [[Cell(label), *(own.get(label, NO_CELL) for own in means)] for label in labels]
        return Table(caption, ["Policy", *(_where(rows[0]) for rows in groups)], cells)
    cells = [
        [Cell(_where(rows[0]), value=place), *(own.get(label, NO_CELL) for label in labels)]
        for place, (rows, own) in enumerate(zip(groups, means, strict=True))
    ]
    return Table(caption, ["Cache size", *labels], cells)


def _by_trace(rows: Sequence[ComparisonRow]) -> Table:
    others = [row for row in rows if row.policy != row.baseline]
    cells = [
        [Cell(name), *(_percent(row.reductions[n]) for row in others)] for n, name in enumerate(rows[0].trace_names)
    ]
    return Table(
        f"The reduction (%) on each trace, at {_where(rows[0])}", ["Trace", *(row.policy for row in others)], cells
    )


def _box_plot(comparison: Comparison, rows: Sequence[ComparisonRow]) -> Figure:
    policies, boxes = {policy.label: policy for policy in comparison.policies}, []
    for row in (row for row in rows if row.policy != row.baseline or len(rows) == 1):
        policy, spread = policies[row.policy], [100 * each for each in (row.p10, row.p25, row.median, row.p75, row.p90)]
        label = f"{row.policy} (offline)" if policy.foresight else row.policy
        values = [100 * each for each in row.reductions]
        boxes.append(Box(label, policy_look(policy), spread, 100 * row.mean, values, row.trace_names, row.policy))
    caption = (
        f"Miss-ratio reduction at {_where(rows[0])}. A box spans the middle half of the traces, and its whiskers "
        "the 10th to the 90th percentile. The bar is the median, the triangle the mean, and each dot a trace."
    )
    title = f"{plural(rows[0].traces, 'trace')}, at {_where(rows[0])}"
    return Figure(caption, title, f"Miss-ratio reduction from {comparison.baseline} (%)", "", [], boxes=boxes)
