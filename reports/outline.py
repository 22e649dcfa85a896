"""The order of the experiments in a report."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import polars as pl

from ..analysis.doubts import replay_doubts, sizing_doubts
from ..analysis.sizing.recommendations import by_scenario
from ..analysis.sweeps.merge import MergedReplays
from ..core.experiments import (
    Analysis,
    AnyAdvice,
    AnyExperiment,
    CacheAdvice,
    Comparison,
    KeyValueAdvice,
    Regret,
    Replay,
    ServerAdvice,
    Sizing,
)
from ..core.rows import ChangeRow, ComparisonRow, RegretRow, ReplayRow, SizeRow
from ..core.workload import WorkloadRow
from ..store.tables import table_of
from .advice.sections import advice_at_a_glance, advice_sections
from .comparison import sections as compared
from .document import Block, Bullets, Document, Heading, Paragraph
from .doubts import doubt_blocks
from .numbering import assembled
from .presentation import AS_USUAL, Presentation
from .regret.curves import regret_blocks, regret_headline, regret_setting
from .repeating import how_to_repeat
from .replay.outline import ReplayOutline, merged
from .sizing.answers import answer_blocks
from .trace.profile import trace_blocks
from .workload.sections import analysis_appendix, analysis_at_a_glance, analysis_sections, note_blocks

_Kind = TypeVar("_Kind")
_TITLES: dict[Any, str] = {
    CacheAdvice: "Cache advice report",
    Sizing: "Cache sizing report",
    Replay: "Cache replay report",
    Comparison: "Cache policy comparison",
    Regret: "Cache regret report",
    Analysis: "Cache workload report",
}


def full_report(experiments: Sequence[AnyExperiment], shown: Presentation = AS_USUAL) -> Document:
    main, appendix = list(_failures(experiments)), list[Block]()
    sizings, replays = _of_kind(experiments, Sizing), _of_kind(experiments, Replay)
    described: set[str] = set()
    for advice in (each for each in experiments if isinstance(each, AnyAdvice)):
        main += advice_sections(advice)
    for sizing in sizings:
        main += answer_blocks(sizing)
        main += map(Paragraph, [*sizing.left_out, *sizing.warnings])
    if replays:
        outline = ReplayOutline(replays, shown)
        main, appendix, described = [*main, *outline.main()], list(outline.appendix()), outline.described
    for comparison in _of_kind(experiments, Comparison):
        main += [Heading("Comparison over the traces"), *compared.verdicts(comparison), *compared.caveats(comparison)]
        main += compared.overview(comparison, with_plots=True)
        appendix += [Heading("The comparison at each size"), *compared.details(comparison, after_plots=True)]
    for regret in _of_kind(experiments, Regret):
        main += [Heading(f"Regret: {regret_headline(regret.setting)}"), *regret_blocks(regret)]
        main += map(Paragraph, regret.left_out)
    for analysis in _of_kind(experiments, Analysis):
        main += analysis_sections(analysis)
        appendix += analysis_appendix(analysis, described)
    sized = {each.traces[0].metadata.digest: each.traces[0] for each in sizings}
    for trace in (trace for digest, trace in sized.items() if digest not in described):
        appendix += [Heading(f"The trace {trace.name}"), *trace_blocks(trace)]
    title = next(title for kind, title in _TITLES.items() if any(isinstance(each, kind) for each in experiments))
    return assembled(title, main, [*appendix, *how_to_repeat(experiments, shown)])


def at_a_glance(experiment: AnyExperiment, shown: Presentation = AS_USUAL) -> Iterator[Block]:
    """What a command prints."""
    match experiment:
        case Regret():
            yield from (Heading(regret_headline(experiment.setting)), *regret_blocks(experiment))
        case ServerAdvice() | KeyValueAdvice():
            yield from advice_at_a_glance(experiment)
        case Sizing():
            yield from answer_blocks(experiment)
        case Replay():
            yield from ReplayOutline([experiment], shown).at_a_glance()
        case Comparison():
            yield from compared.comparison_at_a_glance(experiment)
        case Analysis():
            yield from analysis_at_a_glance(experiment)
            yield Paragraph("A report draws the whole distributions, and --json gives their points.")
    yield from _failures([experiment])


def doubts_on(experiment: AnyExperiment) -> Iterator[Block]:
    """What `at_a_glance` says first, for output that has no words."""
    found = []
    if isinstance(experiment, Replay):
        found = list(map(replay_doubts, MergedReplays([experiment]).curves))
    elif isinstance(experiment, Sizing):
        found = [sizing_doubts(experiment.traces[0], rows) for rows in by_scenario(experiment.rows)]
    elif isinstance(experiment, Comparison):
        yield from map(Paragraph, [*experiment.left_out, *experiment.warnings])
    elif isinstance(experiment, Analysis):
        yield from note_blocks(experiment.rows)
    yield from dict.fromkeys(block for each in found for block in doubt_blocks(each))


def all_rows(experiments: Sequence[AnyExperiment], shown: Presentation) -> list[pl.DataFrame]:
    """The tables behind a report."""
    tables = [table_of(SizeRow, each.rows) for each in _of_kind(experiments, Sizing)]
    if replays := _of_kind(experiments, Replay):
        tables.append(table_of(ReplayRow, merged(replays, shown).rows))
    for each in _of_kind(experiments, Regret):
        setting = pl.lit(regret_setting(each.setting)).alias("setting")
        tables.append(table_of(RegretRow, each.rows).select(setting, pl.all()))
    for advice in (each for each in experiments if isinstance(each, AnyAdvice)):
        tables.append(table_of(ChangeRow, advice.rows).select(pl.lit(advice.log).alias("trace"), pl.all()))
    tables += [table_of(ComparisonRow, each.rows) for each in _of_kind(experiments, Comparison)]
    return tables + [table_of(WorkloadRow, each.rows) for each in _of_kind(experiments, Analysis)]


def _of_kind(experiments: Sequence[AnyExperiment], kind: type[_Kind]) -> list[_Kind]:
    return [each for each in experiments if isinstance(each, kind)]


def _failures(experiments: Sequence[AnyExperiment]) -> Iterator[Block]:
    if failures := [line for each in experiments for line in each.failures]:
        yield from (Heading("Incomplete: some policies failed"), Bullets(failures))
