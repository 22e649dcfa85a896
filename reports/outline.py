"""The order of things in a report, and in the terminal."""

from collections.abc import Iterator, Sequence

import polars as pl

from . import regret_curves, trace_profile
from .banks import bank_table, banks_by_trace
from .document import Block, Bullets, Code, Document, Heading, Paragraph
from .independence import che_blocks
from .measured import Curves, Facts, Replayed, Replays, Stored
from .operation import beside_the_log, causes_figure, operator_blocks
from .origin_load import fetch_blocks, prefetchers
from .rate_figures import is_one_figure, main_figure, size_figures, time_figure
from .rate_tables import byte_tables, hit_table, method_notes, refresh_tables
from .sizing import answer_blocks
from .summary import lead, summary_tables
from .tuning import best_settings, ttl_figures, tuning_figures


def full_report(results: Sequence[Stored], target: float | None) -> Document:
    sized, replayed, regrets = (_of_kind(kind, results) for kind in ("size", "replay", "regret"))
    blocks = list(_failures([facts for _, facts in results]))
    for table, facts in sized:
        blocks += answer_blocks(table, facts, level=2)
    if replayed:
        blocks += _replay_sections(Replays(replayed), target)
    for table, facts in regrets:
        blocks += [Heading(f"Regret: {regret_curves.headline(facts)}"), *regret_curves.regret_blocks(table, facts)]
    for _, facts in () if replayed else sized:
        blocks += _the_trace(Replayed.from_json(facts["traces"][0]), level=1)
    blocks += _closing([facts for _, facts in results])
    return Document(f"Cache {'sizing' if sized else 'replay' if replayed else 'regret'} report", blocks)


def at_a_glance(table: pl.DataFrame, facts: Facts, target: float | None = None) -> Iterator[Block]:
    """What a command prints."""
    if facts["kind"] == "regret":
        yield Heading(regret_curves.headline(facts))
        yield from regret_curves.regret_blocks(table, facts)
    elif facts["kind"] == "size":
        yield from answer_blocks(table, facts)
    else:
        for curves in Replays([(table, facts)]).curves:
            yield Heading(trace_profile.headline(curves.trace) + curves.under)
            yield from lead(curves, target)
            yield from (hit_table(curves, regime, policies) for regime, policies in curves.regimes())
            yield from byte_tables(curves, None, curves.policies)
            loading = prefetchers(curves, curves.policies)
            yield from fetch_blocks(
                curves, [each for each in curves.policies if each in loading or each["label"] == "lru"]
            )
            yield from best_settings(curves)
            yield from bank_table(curves)
            yield from operator_blocks(curves)
            yield from method_notes(curves, curves.policies)
    yield from _failures([facts])


def rate_blocks(curves: Curves, regime: str, policies: Sequence[Facts]) -> Iterator[Block]:
    """Wherever the best hit rates are marked, the fetches follow."""
    yield hit_table(curves, regime, policies)
    yield from byte_tables(curves, regime, policies)
    yield from fetch_blocks(curves, policies)
    yield from method_notes(curves, policies)
    yield from refresh_tables(curves, policies)


def all_rows(results: Sequence[Stored]) -> list[pl.DataFrame]:
    """The tables behind a report."""
    replayed = _of_kind("replay", results)
    return [
        *(table for table, _ in _of_kind("size", results)),
        *([Replays(replayed).table] if replayed else []),
        *(
            table.select(pl.lit(regret_curves.headline(facts)).alias("setting"), pl.all())
            for table, facts in _of_kind("regret", results)
        ),
    ]


def _of_kind(kind: str, results: Sequence[Stored]) -> list[Stored]:
    return [each for each in results if each[1]["kind"] == kind]


def _failures(all_facts: Sequence[Facts]) -> Iterator[Block]:
    if failures := [line for facts in all_facts for line in facts["failures"]]:
        yield Heading("Incomplete: some policies failed")
        yield Bullets(failures)


def _replay_sections(replays: Replays, target: float | None) -> Iterator[Block]:
    yield Heading("Summary")
    for curves in replays.curves:
        yield Heading(trace_profile.headline(curves.trace) + curves.under, 2)
        words = list(lead(curves, target))
        yield from (block for block in words if isinstance(block, Paragraph | Code))
        if curves.logged_hit_rate is not None:
            yield Paragraph(beside_the_log(curves, curves.logged_hit_rate))
        if curves.limited().sizes:
            yield main_figure(curves)
        yield from summary_tables(curves)
        yield from best_settings(curves)
        yield from (block for block in words if not isinstance(block, Paragraph | Code))
    ran = [policy for curves in replays.curves for policy in curves.policies]
    if any(policy["random"] for policy in ran):
        partial = any(policy["observes"] == "partial" for policy in ran)
        yield Paragraph(
            "Two figures tie when they are equal or their 95% intervals meet."
            + partial
            * " A policy with partial observation sees only its hits; its figures may be approximate, as the notes say."
        )
    for name, trace in replays.traces.items():
        yield Heading(trace.title)
        its_curves = [each for each in replays.curves if each.name == name]
        if figures := list(ttl_figures(its_curves)):
            yield Heading("The TTL", 2)
            yield from figures
        for curves in its_curves:
            yield from _details(curves)
        yield from _the_trace(trace, level=2)
    if any(policy["lite_of"] for policy in ran):
        yield Heading("Counter banks")
        yield Paragraph("A Lite policy also keeps its window of recent requests, which costs memory too.")
        yield from bank_table(replays.curves[0]) if len(replays.curves) == 1 else banks_by_trace(replays)


def _details(curves: Curves) -> Iterator[Block]:
    setting = ", sizes in bytes" * (curves.unit == "bytes") + curves.under
    for regime, policies in curves.regimes():
        yield Heading(f"{regime.capitalize()} observation{setting}", 2)
        yield from rate_blocks(curves, regime, policies)
        drawn = [policy for policy in policies if curves.limited().along(policy)]
        if drawn and not is_one_figure(curves):
            yield from size_figures(curves.limited(), regime, drawn)
        if figure := time_figure(curves, regime, policies):
            yield figure
    if figures := list(tuning_figures(curves)):
        yield Heading(f"Tuning{setting}", 2)
        yield from figures
    yield from operator_blocks(curves)
    yield from causes_figure(curves)
    if blocks := list(che_blocks(curves)):
        yield Heading(f"How independent the requests are{setting}", 2)
        yield from blocks


def _the_trace(trace: Replayed, level: int) -> Iterator[Block]:
    yield Heading("The trace", level)
    yield from trace_profile.origin(trace.name, trace.facts, recorded=not trace.facts.profile)
    if trace.facts.origin.notices:
        yield Bullets(trace.facts.origin.notices)
    if profile := trace.facts.profile:
        yield trace_profile.profile_table(trace.facts, profile)
        yield from trace_profile.profile_figures(trace.name, profile)


def _closing(all_facts: Sequence[Facts]) -> Iterator[Block]:
    yield Heading("How to repeat this")
    for facts in all_facts:
        yield Code(facts["command"])
        yield Paragraph(" ".join([f"Run with tracekit {facts['tracekit_version']}.", *facts["left_out"]]))
