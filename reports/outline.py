"""The order of the experiments in a report."""

from collections.abc import Iterator, Sequence

import polars as pl

from ..analysis.doubts import replay_doubts, sizing_doubts
from ..analysis.sizing.recommendations import by_scenario
from ..analysis.sweeps.merge import MergedReplays
from ..core.experiments import AnyAdvice, AnyExperiment, KeyValueAdvice, Regret, Replay, ServerAdvice, Sizing
from ..core.rows import ChangeRow, RegretRow, ReplayRow, SizeRow
from ..store.tables import table_of
from .advice.sections import advice_at_a_glance, advice_sections
from .document import Block, Bullets, Code, Document, Heading, Paragraph
from .doubts import doubt_blocks
from .regret.curves import regret_blocks, regret_headline
from .replay.sections import replay_at_a_glance, replay_sections
from .sizing.answers import answer_blocks
from .trace.profile import trace_section


def full_report(experiments: Sequence[AnyExperiment], target: float | None) -> Document:
    sizings, replays, regrets = _by_kind(experiments)
    blocks = list(_failures(experiments))
    advices = [each for each in experiments if isinstance(each, AnyAdvice)]
    for advice in advices:
        blocks += advice_sections(advice)
    for sizing in sizings:
        blocks += answer_blocks(sizing, level=2)
    if replays:
        blocks += replay_sections(MergedReplays(replays), target)
    for regret in regrets:
        blocks += [Heading(f"Regret: {regret_headline(regret.setting)}"), *regret_blocks(regret)]
    for sizing in () if replays else sizings:
        blocks += trace_section(sizing.traces[0], level=1)
    blocks.append(Heading("How to repeat this"))
    for each in experiments:
        version = f"Run with tracekit {each.tracekit_version}."
        blocks += [Code(each.command), Paragraph(" ".join([version, *each.left_out]))]
    kind = "advice" if advices else "sizing" if sizings else "replay" if replays else "regret"
    return Document(f"Cache {kind} report", blocks)


def at_a_glance(experiment: AnyExperiment, target: float | None = None) -> Iterator[Block]:
    """What a command prints."""
    match experiment:
        case Regret():
            yield from (Heading(regret_headline(experiment.setting)), *regret_blocks(experiment))
        case ServerAdvice() | KeyValueAdvice():
            yield from advice_at_a_glance(experiment)
        case Sizing():
            yield from answer_blocks(experiment)
        case Replay():
            yield from replay_at_a_glance(experiment, target)
    yield from _failures([experiment])


def doubts_on(experiment: AnyExperiment) -> Iterator[Block]:
    """What `at_a_glance` says first, for output that has no words."""
    found = []
    if isinstance(experiment, Replay):
        found = list(map(replay_doubts, MergedReplays([experiment]).curves))
    elif isinstance(experiment, Sizing):
        found = [sizing_doubts(experiment.traces[0], rows) for rows in by_scenario(experiment.rows)]
    yield from dict.fromkeys(block for each in found for block in doubt_blocks(each))


def all_rows(experiments: Sequence[AnyExperiment]) -> list[pl.DataFrame]:
    """The tables behind a report."""
    sizings, replays, regrets = _by_kind(experiments)
    tables = [table_of(SizeRow, each.rows) for each in sizings]
    tables += [table_of(ReplayRow, MergedReplays(replays).rows)] if replays else []
    for each in regrets:
        setting = pl.lit(regret_headline(each.setting)).alias("setting")
        tables.append(table_of(RegretRow, each.rows).select(setting, pl.all()))
    for advice in (each for each in experiments if isinstance(each, AnyAdvice)):
        tables.append(table_of(ChangeRow, advice.rows).select(pl.lit(advice.log).alias("trace"), pl.all()))
    return tables


def _by_kind(experiments: Sequence[AnyExperiment]) -> tuple[list[Sizing], list[Replay], list[Regret]]:
    sizings = [each for each in experiments if isinstance(each, Sizing)]
    replays = [each for each in experiments if isinstance(each, Replay)]
    return sizings, replays, [each for each in experiments if isinstance(each, Regret)]


def _failures(experiments: Sequence[AnyExperiment]) -> Iterator[Block]:
    if failures := [line for each in experiments for line in each.failures]:
        yield from (Heading("Incomplete: some policies failed"), Bullets(failures))
