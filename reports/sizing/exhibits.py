"""The table of a size search's answers, and the figure of the sizes that it tried."""

from collections.abc import Callable, Iterator, Sequence

from ...analysis.sizing.recommendations import memory_taken
from ...analysis.sweeps.curves import Policies
from ...core.experiments import ReplayedTrace, Sizing
from ...core.rows import SizeRow
from ...core.words import binary_size, byte_size, percent
from ..charts import against_size, panels
from ..document import Cell, Figure, Look, Series, Table, percentage, quantity, text_table
from ..labels import bare_size, rate_heading
from ..looks import DOTTED, FAINT, policy_look


def fetch_rate(row: SizeRow) -> str:
    if row.fetches is None:
        return "unknown"
    return f"{'about ' if row.fetches_estimated else ''}{row.fetches / row.requests:,.2f}"


def answer_table(found: Sequence[SizeRow], trace: ReplayedTrace, policies: Policies) -> Table:
    def size(row: SizeRow) -> Cell:
        count, is_redis = row.cache_size or 0, any(each.is_redis and each.label == row.policy for each in policies)
        text = row.configuration or bare_size(trace, count, row.unit)
        return Cell(f"{text} ({binary_size(count)})" if is_redis else text, value=count)

    has_servers, of_bytes = any(row.configuration for row in found), found[0].aim == "byte_hit_rate"
    columns: dict[str, Callable[[SizeRow], Cell]] = {
        "Target": lambda row: Cell(f"near {row.ceiling:.2%}" if row.knee else percent(row.target), value=row.target),
        "Policy": lambda row: Cell(row.policy),
        "Size": size,
    }
    if found[0].cache_tokens:
        columns["Tokens"] = lambda row: quantity(row.cache_tokens, "d")
    if found[0].cache_bytes:
        columns["Memory"] = lambda row: quantity(row.cache_bytes, byte_size)
    if has_servers:
        columns["Really takes"] = lambda row: quantity(row.peak_bytes if row.configuration else None, byte_size)
    if not (has_servers and of_bytes):
        columns[rate_heading(trace)] = lambda row: percentage(row.hit_rate)
    if of_bytes or not (has_servers or found[0].byte_hit_rate is None):
        columns["Byte hit rate (%)"] = lambda row: percentage(row.byte_hit_rate)
    if any(row.prefetches != 0 for row in found):
        columns["Origin fetches a request"] = lambda row: Cell(fetch_rate(row), value=row.fetches)
    ordered = sorted(found, key=lambda row: (row.knee, 0 if row.knee else row.target, memory_taken(row)))
    texts = [[text(row) for text in columns.values()] for row in ordered]
    return text_table(
        "Each size was replayed, and met its target.", list(columns), texts, (0, 1, 2) if has_servers else (0, 1)
    )


def search_figures(sizing: Sizing, rows: Sequence[SizeRow]) -> Iterator[Figure]:
    """The rows must be of one scenario."""
    unit, scenario = rows[0].unit, rows[0].scenario
    tried = {each.policy: each.rates for each in sizing.replayed if each.scenario == scenario}
    for part in panels([policy for policy in sizing.policies if tried.get(policy.label)]):
        series = [_series(each.label, policy_look(each), tried[each.label], each.label) for each in part]
        sizes = [size for each in series for size in each.x] or [size for size, _ in sizing.lru_curve]
        if not sizes:
            return
        caption = "The sizes that the search tried." if series else "No size was tried, since no target is in reach."
        name = (
            f"lru{', estimated' if unit == 'bytes' else ''}{'' if scenario.is_plain else ', with no expiry or writes'}"
        )
        drawn = [point for point in sizing.lru_curve if point[0] >= min(sizes) / 30]
        backdrop = [_series(f"all sizes of {name}", FAINT, drawn)] if drawn else []
        ends = [function([*sizes, *(size for size, _ in drawn)]) for function in (min, max)]
        lines = [
            Series(f"target {percent(target)}", Look("#777777", "", DOTTED), ends, [100 * target] * 2)
            for target in sorted({row.target for row in rows if not row.knee})[:5]
        ]
        y_label = "Byte hit rate (%)" if rows[0].aim == "byte_hit_rate" else ""
        yield against_size(caption, sizing.traces[0], scenario, unit, [*backdrop, *lines, *series], y_label)


def _series(label: str, look: Look, points: Sequence[Sequence[float]], policy: str = "") -> Series:
    return Series(label, look, [size for size, _ in points], [100 * rate for _, rate in points], policy=policy)
