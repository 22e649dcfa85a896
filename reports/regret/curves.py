"""Regret and counters over time, beside the paper's bounds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import get_args

from ...analysis.regret.standings import Measure, histories, least_regret, mean_of
from ...analysis.sweeps.curves import Policies, by_regime, contenders
from ...core.experiments import PolicyMetadata, Regret, RegretSetting
from ...core.rows import RegretRow
from ...core.words import MISSING, capacity, joined, plural, power_of_ten
from ..charts import panels
from ..document import Block, Cell, Figure, Look, Paragraph, Series, Table, quantity, text_table
from ..labels import plus_minus
from ..looks import DOTTED, policy_look
from ..notes import knowledge_notes

History = Mapping[int, RegretRow]


def regret_headline(setting: RegretSetting) -> str:
    return f"{_source(setting)}, {plural(setting.items, 'object')}, a cache of {capacity(setting.cache_size, 'item')}"


def regret_setting(setting: RegretSetting) -> str:
    """In the paper's notation, as the `setting` column of a CSV report has it."""
    return f"{_source(setting)}, L = {setting.items:,}, C = {setting.cache_size:,}"


def _source(setting: RegretSetting) -> str:
    return f"like {setting.like.name}" if setting.like else f"Zipf α = {setting.alpha:g}"


def series_of(history: History, policy: PolicyMetadata, measure: Measure) -> Series:
    means = [mean_of(row, measure) for row in history.values()]
    halves, values = [mean.half or 0 for mean in means], [mean.value for mean in means]
    return Series(
        policy.label, policy_look(policy), list(history), values, halves if any(halves) else None, policy=policy.label
    )


def over_time(caption: str, title: str, measure: Measure, series: Sequence[Series]) -> Figure:
    """Counters go on a log scale when a Lite policy's would otherwise lie flat under its full form's."""
    ends = [each.y[-1] for each in series]
    log_y = measure == "counters" and max(ends) > 8 * min(ends) > 0
    label = "Cumulative regret (hits)" if measure == "regret" else "Counters"
    figure = Figure(caption, title, "Requests so far", label, series, log_y=log_y)
    means = [0, *(y for each in series for y in each.y)]
    reach, span = [y for each in series for end in each.ends or () for y in end], max(means) - min(means)
    low, high = min(means) - span / 20, max(means) + span / 3
    if log_y or not span or all(low - span / 5 <= y <= high for y in reach):
        return figure
    return replace(figure, caption=f"{caption} The widest intervals run off the figure.", y_range=(low, high))


def regret_blocks(regret: Regret) -> Iterator[Block]:
    setting, rows, end = regret.setting, histories(regret), regret.setting.requests
    policies = [policy for policy in regret.policies if end in rows.get(policy.label, ())]
    if rivals := {policy.label: rows[policy.label][end] for policy in contenders(policies)}:
        yield Paragraph(_verdict(rivals))
    intervals = "Means ± 95% Student's t intervals" if setting.runs > 1 else "No intervals"
    yield Paragraph(
        "Regret counts the hits that a policy loses to the genie, which always holds the most popular objects, on the "
        f"same {end:,} independent requests. {intervals}, from {plural(setting.runs, 'run')}. The least popular object "
        f"that the genie holds has a share μ_C = {setting.mu_c:.4g}, and leads the next by Δ = {setting.gap:.4g}."
    )
    times = sorted({end * n // 40 for n in (4, 10, 20, 40)} - {0})
    for (regime, group), measure in product(by_regime(policies), get_args(Measure)):
        if shown := [each for each in group if measure == "regret" or rows[each.label][end].counters is not None]:
            title = measure.capitalize()
            yield _table(f"{title} after so many requests, {regime} observation", measure, rows, shown, times)
            for part in panels(shown):
                series = [series_of(rows[policy.label], policy, measure) for policy in part]
                series += _expected_banks(rows, part) if measure == "counters" else []
                yield over_time(f"{title} over time, {regime} observation.", regret_headline(setting), measure, series)
    finals = [rows[policy.label][end] for policy in policies]
    if any(row.prefetches != 0 for row in finals):
        caption = "Origin fetches: misses and prefetches. With no cache it is 1 a request"
        cells = [[Cell(row.policy), Cell(_fetches(row), value=row.fetches)] for row in finals]
        yield Table(caption, ["Policy", "For each request"], cells)
    if notes := [*settings_notes(finals), *knowledge_notes(policies)]:
        yield Paragraph(" ".join(notes))
    if any(row.bound_kind for row in finals):
        yield bounds_table([(row.policy, row) for row in finals])


def _verdict(finals: Mapping[str, RegretRow]) -> str:
    label, *ties = least_regret(finals.values())
    best = finals[label]
    text = f"{label} loses {'least: ' if len(finals) > 1 else ''}{best.regret:,.1f} hits in {best.t:,} requests"
    text += f", in a tie with {joined(ties)}." if ties else "."
    return f"{text} Its origin fetches are {_fetches(best)}{'' if best.fetches is None else ' a request'}."


def _fetches(row: RegretRow) -> str:
    return (
        "unknown" if row.fetches is None else f"{'about ' if row.fetches_estimated else ''}{row.fetches / row.t:,.2f}"
    )


def _table(caption: str, measure: Measure, rows: Mapping[str, History], policies: Policies, times: list[int]) -> Table:
    rivals, cells = contenders(policies), []
    is_contest = measure == "regret" and len(rivals) > 1
    best = {t: least_regret(rows[each.label][t] for each in rivals) if is_contest else [] for t in times}
    for label in (policy.label for policy in policies):
        means = {t: mean_of(rows[label][t], measure) for t in times}
        numbers = (
            Cell(f"{mean.value:,.1f}", plus_minus(mean, 1), label in best[t], mean.value) for t, mean in means.items()
        )
        cells.append([Cell(label), *numbers])
        if measure == "counters" and rows[label][times[-1]].expected_counters is not None:
            numbers = (quantity(rows[label][t].expected_counters, ",.1f") for t in times)
            cells.append([Cell(f"{label}, expected"), *numbers])
    return Table(caption, ["Policy", *(f"{t:,}" for t in times)], cells)


def _expected_banks(rows: Mapping[str, History], policies: Policies) -> Iterator[Series]:
    for policy in policies:
        if known := {t: row.expected_counters for t, row in rows[policy.label].items() if row.expected_counters}:
            look = Look(policy_look(policy).colour, "", DOTTED)
            yield Series(f"{policy.label}, expected", look, list(known), list(known.values()), policy=policy.label)


def settings_notes(finals: Sequence[RegretRow]) -> Iterator[str]:
    built_in = [row for row in finals if not row.plugin]
    for window in sorted({row.window for row in built_in if row.window}):
        yield f"window={window} for {joined([row.policy for row in built_in if row.window == window])}."
    for refresh in sorted({row.refresh for row in built_in if row.refresh}):
        method = "exact" if refresh == 1 else "approximate"
        yield f"refresh={refresh} ({method}) for {joined([row.policy for row in built_in if row.refresh == refresh])}."


def bounds_table(finals: Sequence[tuple[str, RegretRow]]) -> Table:
    rows: list[list[str | Cell]] = []
    for label, row in finals:
        if row.bound_kind:
            value = power_of_ten(row.bound_log10) if row.bound_log10 is not None else "0" if row.bound == 0 else None
            bound = f"{'≤' if row.bound_kind == 'upper' else '≥'} {value}" if value else MISSING
            rows.append([label, quantity(row.regret, ",.1f"), Cell(bound, value=row.bound_log10), row.bound_note or ""])
    caption = "The paper's bounds on the final regret. They are far too loose to share a plot with it."
    return text_table(caption, ["Policy", "Measured", "Bound", "Note"], rows, (0, 3))
