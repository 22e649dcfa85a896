"""The report of a reproduction."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import polars as pl

from ..analysis.regret.standings import histories
from ..analysis.sweeps.curves import by_regime
from ..core.experiments import PolicyMetadata, Regret
from ..reports.document import Block, Bullets, Cell, Code, Document, Figure, Heading, Paragraph, Table, text_table
from ..reports.labels import headline
from ..reports.looks import numbered_look
from ..reports.notes import knowledge_notes
from ..reports.regret.curves import bounds_table, over_time, regret_headline, series_of, settings_notes
from ..reports.replay.banks import bank_cell
from ..reports.replay.rate_figures import size_figure
from ..reports.replay.sections import rate_blocks
from ..reports.trace.profile import origin_blocks
from ..version import VERSION
from .criteria import Data, curves_of, regret_of
from .experiments import IRM, IRM_FIGURES, PRINTED_BANKS, TRACES, IrmFigure

_LIBRARY_DASHES = ((), (6.0, 1.5, 1.0, 1.5), (1.0, 1.5))


def reproduction_report(data: Data, claims: pl.DataFrame, command: str, quick: bool) -> Document:
    whole = {name: results for name, results in data.items() if not results.failures}
    tally = ", ".join(f"{verdict}: {n}" for verdict, n in claims["verdict"].value_counts().sort("verdict").rows())
    blocks: list[Block] = [
        Paragraph(
            "The simulations of Bura, Rengarajan, Kalathil, Shakkottai and Chamberland, “Learning to Cache and "
            "Caching to Learn”, run again. Figures and tables are numbered in the paper's order. The paper's own "
            "web and YouTube traces are not distributed, so a verdict on those is about the trace named here."
            + (" This is a quick run: fewer and shorter runs, so its verdicts are rough." if quick else "")
        ),
        *(Bullets(results.failures) for results in data.values() if results.failures),
        Heading("The paper's claims"),
        *_claims(claims, whole, tally),
        Heading("Independent requests"),
        *_irm(whole),
        Heading("Traces"),
        *_traces(whole),
        Heading("Counter banks"),
        *(_bank_table(whole, policy, number) for policy, number in (("lfu-lite", "I"), ("cb-si-lite", "II"))),
        Heading("How to repeat this"),
        Code(command),
        Paragraph(f"Run with tracekit {VERSION}. The folder data holds the claims and every experiment's results."),
    ]
    return Document("Learning to Cache and Caching to Learn: a reproduction", blocks)


def _claims(claims: pl.DataFrame, data: Data, tally: str) -> Iterator[Block]:
    supplied = [f"{key} is {curves_of(data[key]).trace.name}" for key in TRACES if TRACES[key].flag and key in data]
    rules = list(dict.fromkeys(claims["criterion"]))
    rows = [
        [Cell(claim), Cell(measured), Cell(str(rules.index(rule) + 1)), Cell(verdict, best=verdict == "does not hold")]
        for claim, rule, measured, verdict in claims.rows()
    ]
    caption = f"Verdicts ({tally})." + (f" Here {' and '.join(supplied)}." if supplied else "")
    yield Table(caption, ["Claim", "Measured", "Rule", "Verdict"], rows, (0, 1, 3))
    yield text_table("", ["Rule", "The claim holds if"], [[str(n), rule] for n, rule in enumerate(rules, 1)], (0, 1))


def _irm(data: Data) -> Iterator[Block]:
    rows, finals, regrets = [], [], {name: regret_of(data[name]) for name in IRM if name in data}
    for name, regret in regrets.items():
        ends = [row for row in regret.rows if row.t == regret.setting.requests]
        as_published = [policy.label for policy in regret.policies if not policy.given]
        methods = " ".join(settings_notes([row for row in ends if row.policy in as_published]))
        rows.append([name, regret_headline(regret.setting), f"{ends[0].t:,}", str(ends[0].runs), methods])
        finals += [(f"{row.policy} in {name}", row) for row in ends if name != "windows"]
    caption = "The experiments. Bands in the figures are 95% Student's t intervals."
    yield text_table(caption, ["Experiment", "Requests", "T", "Runs", "Method"], rows, (0, 1, 4))
    policies = {policy.label: policy for regret in regrets.values() for policy in regret.policies}
    yield from map(Paragraph, knowledge_notes(list(policies.values())))
    for number, figure in enumerate(IRM_FIGURES, 1):
        if all(experiment in data for experiment, _ in figure.curves):
            yield _irm_figure(figure, number, regrets, policies)
    yield bounds_table(finals)


def _irm_figure(
    figure: IrmFigure, number: int, regrets: dict[str, Regret], policies: dict[str, PolicyMetadata]
) -> Figure:
    experiments = list(dict.fromkeys(experiment for experiment, _ in figure.curves))
    series = []
    for index, (experiment, label) in enumerate(figure.curves):
        history = histories(regrets[experiment])[label]
        curve = series_of(history, policies[label], figure.column)
        if len(experiments) > 1:
            look = replace(curve.look, dashes=_LIBRARY_DASHES[experiments.index(experiment)])
            curve = replace(curve, label=f"{label}, L = {IRM[experiment].items:,}", look=look)
        elif experiment == "windows":
            curve = replace(curve, label=f"window {history[max(history)].window:,}", look=numbered_look(index))
        series.append(curve)
    setting = IRM[experiments[0]]
    title = f"Zipf α = {setting.alpha:g}, C = {setting.cache_size}"
    title += f", L = {setting.items:,}" if len(experiments) == 1 else ""
    return over_time(f"Figure {number}. {figure.caption}.", title, figure.column, series)


def _traces(data: Data) -> Iterator[Block]:
    for (key, trace), number in zip(TRACES.items(), count(len(IRM_FIGURES) + 1), strict=False):
        if key not in data:
            yield Paragraph(
                f"Figures {number} and {number + len(TRACES)}, on the {trace.title} trace, are left out. "
                f"Add a trace of your own with {trace.flag} TRACE."
            )
            continue
        curves = curves_of(data[key])
        yield Heading(headline(curves.trace), 2)
        if trace.flag:
            yield Paragraph(f"Given with {trace.flag}, in place of the paper's {trace.title} trace.")
        yield from origin_blocks(curves.trace.name, curves.trace.metadata)
        for offset, (regime, policies) in zip(count(0, len(TRACES)), by_regime(curves.policies), strict=False):
            figure = size_figure(curves, regime, policies)
            yield replace(figure, caption=f"Figure {number + offset}. {figure.caption}")
            yield from rate_blocks(curves, regime, policies)


def _bank_table(data: Data, policy: str, number: str) -> Table:
    header, columns = ["Cache size"], [[Cell(f"{percent}%") for percent in range(2, 11, 2)]]
    for key, trace in TRACES.items():
        header.append(f"Paper: {trace.title}")
        columns.append([Cell(f"{share:.2f}") for share in PRINTED_BANKS[key][policy]])
        if key in data:
            curves = curves_of(data[key])
            header.append(f"Ours: {curves.trace.name if trace.flag else key}")
            columns.append([Cell(bank_cell(curves, policy, size.cache_size).text) for size in curves.trace.sizes])
    caption = f"Table {number}. Bank of {policy} as % of the library: as printed, and our means, window C ln L."
    return Table(caption, header, list(zip(*columns, strict=True)))
