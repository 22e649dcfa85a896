"""The order of things in a report, and in the terminal."""

from collections.abc import Iterator, Sequence

import polars as pl

from . import regret_curves, trace_profile
from .document import Block, Bullets, Code, Document, Heading, Paragraph
from .measured import Facts, Replays, Stored
from .operation import beside_the_log, causes_figure, operator_blocks
from .rate_figures import size_figures, time_figure
from .rate_tables import bank_tables, rate_tables
from .summary import summary, target_table


def full_report(results: Sequence[Stored], target: float | None) -> Document:
    replayed, regrets = _by_kind(results)
    blocks = list(_failures([facts for _, facts in results]))
    if replayed:
        blocks += _replay_sections(Replays(replayed), target)
    for table, facts in regrets:
        blocks += [
            Heading(f"Regret: {regret_curves.headline(facts)}"),
            *regret_curves.regret_blocks(table, facts),
        ]
    blocks += _closing([facts for _, facts in results])
    return Document("Cache replay report" if replayed else "Cache regret report", blocks)


def at_a_glance(table: pl.DataFrame, facts: Facts, target: float | None = None) -> Iterator[Block]:
    """The tables that a command prints."""
    if facts["kind"] == "regret":
        yield Heading(regret_curves.headline(facts))
        yield from regret_curves.regret_blocks(table, facts)
    else:
        replays = Replays([(table, facts)])
        for curves in replays.curves:
            yield Heading(trace_profile.headline(curves.trace) + curves.under)
            for regime, policies in curves.regimes():
                yield from rate_tables(curves, regime, policies)
            yield from operator_blocks(curves)
            if target is not None:
                yield target_table(curves, target)
        yield from bank_tables(replays)
    yield from _failures([facts])


def all_rows(results: Sequence[Stored]) -> list[pl.DataFrame]:
    """The tables behind a report."""
    replayed, regrets = _by_kind(results)
    tables = [
        table.select(pl.lit(regret_curves.headline(facts)).alias("setting"), pl.all()) for table, facts in regrets
    ]
    return [Replays(replayed).table, *tables] if replayed else tables


def _by_kind(results: Sequence[Stored]) -> tuple[list[Stored], list[Stored]]:
    return [each for each in results if each[1]["kind"] == "replay"], [
        each for each in results if each[1]["kind"] == "regret"
    ]


def _failures(all_facts: Sequence[Facts]) -> Iterator[Block]:
    if failures := [line for facts in all_facts for line in facts["failures"]]:
        yield Heading("Incomplete: some policies failed")
        yield Bullets(failures)


def _replay_sections(replays: Replays, target: float | None) -> Iterator[Block]:
    yield Heading("Summary")
    if any(policy["random"] for policy in replays.policies.values()):
        partial = any(policy["observes"] == "partial" for policy in replays.policies.values())
        yield Paragraph(
            "Two figures tie when they are equal or their 95% intervals meet."
            + partial
            * " A policy with partial observation sees only its hits; its figures may be approximate, as the notes say."
        )
    for curves in replays.curves:
        yield Heading(trace_profile.headline(curves.trace) + curves.under, 2)
        yield from summary(curves, target)
        if curves.logged_hit_rate is not None:
            yield Paragraph(beside_the_log(curves, curves.logged_hit_rate))
    for name, trace in replays.traces.items():
        yield Heading(trace.title)
        for curves in (each for each in replays.curves if each.name == name):
            for regime, policies in curves.regimes():
                in_bytes = ", sizes in bytes" * (curves.unit == "bytes")
                yield Heading(f"{regime.capitalize()} observation{in_bytes}{curves.under}", 2)
                yield from rate_tables(curves, regime, policies)
                if drawn := [policy for policy in policies if curves.limited().along(policy)]:
                    yield from size_figures(curves.limited(), regime, drawn)
                if figure := time_figure(curves, regime, policies):
                    yield figure
            yield from operator_blocks(curves)
            yield from causes_figure(curves)
        yield Heading("The trace", 2)
        yield from trace_profile.origin(name, trace.facts, recorded=not trace.facts.profile)
        if trace.facts.origin.notices:
            yield Bullets(trace.facts.origin.notices)
        if profile := trace.facts.profile:
            yield trace_profile.profile_table(trace.facts, profile)
            yield from trace_profile.profile_figures(name, profile)
    if banks := list(bank_tables(replays)):
        yield Heading("Counter banks")
        yield Paragraph("A Lite policy also keeps its window of recent requests, which costs memory too.")
        yield from banks


def _closing(all_facts: Sequence[Facts]) -> Iterator[Block]:
    yield Heading("How to repeat this")
    for facts in all_facts:
        yield Code(facts["command"])
        yield Paragraph(" ".join([f"Run with tracekit {facts['tracekit_version']}.", *facts["left_out"]]))
