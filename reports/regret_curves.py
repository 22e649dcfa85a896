"""Regret and counters over time, beside the paper's bounds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from .document import Block, Cell, Figure, Look, Paragraph, Series, Table, text_table
from .intervals import Mean
from .looks import DOTTED, policy_look
from .measured import Facts, contenders, leaders
from .rate_figures import panels
from .rate_tables import knowledge_notes
from .words import MISSING, joined, plural, power_of_ten

_UPPER_ENDS = {"regret": "high", "counters": "counters_high"}


def headline(facts: Facts) -> str:
    setting = facts["setting"]
    source = f"like {setting['like']['name']}" if setting["like"] else f"Zipf α = {setting['alpha']:g}"
    return f"{source}, L = {setting['items']:,}, C = {setting['cache_size']:,}"


def mean_at(row: Facts, column: str) -> Mean:
    high = row[_UPPER_ENDS[column]]
    return Mean(row[column], None if high is None else high - row[column])


def series_of(table: pl.DataFrame, policy: Facts, column: str) -> Series:
    rows = table.filter(policy=policy["label"]).rows(named=True)
    means = [mean_at(row, column) for row in rows]
    halves = [mean.half or 0 for mean in means]
    times, values = [row["t"] for row in rows], [mean.value for mean in means]
    return Series(policy["label"], policy_look(policy), times, values, halves if any(halves) else None)


def over_time(caption: str, title: str, column: str, series: Sequence[Series]) -> Figure:
    """Counters go on a log scale when a bank would otherwise lie flat under a library."""
    ends = [each.y[-1] for each in series]
    log_y = column == "counters" and max(ends) > 8 * min(ends) > 0
    label = "Cumulative regret (hits)" if column == "regret" else "Counters"
    return Figure(caption, title, "Requests so far", label, series, log_y=log_y)


def regret_blocks(table: pl.DataFrame, facts: Facts) -> Iterator[Block]:
    setting = facts["setting"]
    rows = {(row["policy"], row["t"]): row for row in table.iter_rows(named=True)}
    end = setting["requests"]
    policies = [policy for policy in facts["policies"] if (policy["label"], end) in rows]
    if rivals := contenders(policies):
        yield Paragraph(_verdict([rows[policy["label"], end] for policy in rivals]))
    spread = "Means ± 95% Student's t intervals" if setting["runs"] > 1 else "No intervals"
    yield Paragraph(
        f"Regret is the genie's hits minus the policy's, on the same {setting['requests']:,} independent requests. "
        f"{spread}, from {plural(setting['runs'], 'run')}. μ_C = {setting['mu_c']:.4g} and Δ = {setting['gap']:.4g}."
    )
    times = sorted({end * n // 40 for n in (4, 10, 20, 40)} - {0})
    for regime in ("full", "partial"):
        group = [policy for policy in policies if policy["observes"] == regime]
        counting = [policy for policy in group if rows[policy["label"], end]["counters"] is not None]
        for column, title, shown in (("regret", "Regret", group), ("counters", "Counters", counting)):
            if shown:
                yield _table(f"{title} after t requests, {regime} observation", column, rows, shown, times)
                for part in panels(shown):
                    series = [series_of(table, policy, column) for policy in part]
                    series += _expected_banks(table, part) if column == "counters" else []
                    yield over_time(f"{title} over time, {regime} observation.", headline(facts), column, series)
    finals = [rows[policy["label"], end] for policy in policies]
    if any(row.get("prefetches") != 0 for row in finals):
        caption = "Origin fetches: misses, and items loaded unasked. With no cache it is 1 a request"
        caption += ". Those marked ~ are estimates" * any(row.get("fetches_estimated") for row in finals)
        yield text_table(caption, ["Policy", "For each request"], [[row["policy"], _fetches(row)] for row in finals])
    if notes := [*method_notes(finals), *knowledge_notes(policies)]:
        yield Paragraph(" ".join(notes))
    if any(row["bound_kind"] for row in finals):
        yield bounds_table([(row["policy"], row) for row in finals])


def _verdict(finals: Sequence[Facts]) -> str:
    best = min(finals, key=lambda row: row["regret"])
    ties = [row["policy"] for row in finals if row is not best and mean_at(row, "regret").ties(mean_at(best, "regret"))]
    text = f"{best['policy']} loses {'least: ' * (len(finals) > 1)}{best['regret']:,.1f} hits in {best['t']:,} requests"
    text += f", in a tie with {joined(ties)}." if ties else "."
    return f"{text} Its origin fetches are {_fetches(best)}{' a request' * (best.get('fetches') is not None)}."


def _fetches(row: Facts) -> str:
    if row.get("fetches") is None:
        return "unknown"
    return "~" * bool(row["fetches_estimated"]) + f"{row['fetches'] / row['t']:,.2f}"


def _table(caption: str, column: str, rows: Mapping[Any, Facts], policies: Sequence[Facts], times: list[int]) -> Table:
    def best(t: int) -> list[str]:
        means = {policy["label"]: mean_at(rows[policy["label"], t], column) for policy in contenders(policies)}
        losses = {label: replace(mean, value=-mean.value) for label, mean in means.items()}
        return leaders(losses) if column == "regret" and len(means) > 1 else []

    cells = []
    for label in (policy["label"] for policy in policies):
        means = [mean_at(rows[label, t], column) for t in times]
        numbers = [
            Cell(f"{m.value:,.1f}", m.plus_minus(1), label in best(t)) for m, t in zip(means, times, strict=True)
        ]
        cells.append([Cell(label), *numbers])
        if column == "counters" and rows[label, times[-1]]["expected_counters"] is not None:
            cells.append(
                [
                    Cell(f"{label}, expected"),
                    *(Cell(f"{rows[label, t]['expected_counters']:,.1f}") for t in times),
                ]
            )
    return Table(caption, ["Policy", *(f"{t:,}" for t in times)], cells)


def _expected_banks(table: pl.DataFrame, policies: Sequence[Facts]) -> list[Series]:
    series = []
    for policy in policies:
        rows = table.filter(policy=policy["label"]).drop_nulls("expected_counters")
        if rows.height:
            look = Look(policy_look(policy).colour, "", DOTTED)
            series.append(
                Series(
                    f"{policy['label']}, expected",
                    look,
                    rows["t"].to_list(),
                    rows["expected_counters"].to_list(),
                )
            )
    return series


def method_notes(finals: Sequence[Facts]) -> Iterator[str]:
    for column in ("window", "refresh"):
        for value in sorted({row[column] for row in finals} - {None}):
            method = "" if column == "window" else " (exact)" if value == 1 else " (approximate: the cut-off method)"
            labels = dict.fromkeys(row["policy"] for row in finals if row[column] == value)
            yield f"{column}={value}{method} for {joined(list(labels))}."


def bounds_table(finals: Sequence[tuple[str, Facts]]) -> Table:
    rows = []
    for label, row in finals:
        if row["bound_kind"]:
            value = (
                power_of_ten(row["bound_log10"])
                if row["bound_log10"] is not None
                else "0"
                if row["bound"] == 0
                else None
            )
            bound = f"{'≤' if row['bound_kind'] == 'upper' else '≥'} {value}" if value else MISSING
            rows.append([label, f"{row['regret']:,.1f}", bound, row["bound_note"] or ""])
    caption = "The paper's bounds on the final regret. They are far too loose to share a plot with it."
    return text_table(caption, ["Policy", "Measured", "Bound", "Note"], rows, (0, 3))
