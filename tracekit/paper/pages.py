"""The report of a reproduction."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

from ..analysis.regret.standings import histories
from ..analysis.sweeps.curves import Curves, by_regime
from ..core.experiments import PolicyMetadata, Regret
from ..core.words import joined, plural
from ..reports.document import (
    Block,
    Bullets,
    Cell,
    Code,
    Document,
    Figure,
    Heading,
    Paragraph,
    Table,
    quantity,
    text_table,
)
from ..reports.labels import headline
from ..reports.looks import numbered_look
from ..reports.notes import knowledge_notes
from ..reports.numbering import assembled
from ..reports.regret.curves import bounds_table, over_time, regret_setting, series_of, settings_notes
from ..reports.replay.banks import bank_percent
from ..reports.replay.rate_figures import size_figure
from ..reports.replay.sections import rate_blocks
from ..reports.trace.profile import origin_blocks
from ..version import VERSION
from .claims import Judgement
from .criteria import Data, curves_of, regret_of
from .experiments import FIRST_FIGURE, IRM, IRM_FIGURES, PRINTED_BANKS, TRACES, IrmFigure

_SHARES = (2, 4, 6, 8, 10)
_LIBRARY_DASHES = ((), (6.0, 1.5, 1.0, 1.5), (1.0, 1.5))


def claims_at_a_glance(judged: Sequence[Judgement]) -> Iterator[Block]:
    yield _tally(judged)
    yield text_table("", ["Claim", "Verdict"], [[each.claim, each.verdict] for each in judged], (0, 1))
    yield from _what_it_would_take(judged)


def reproduction_report(data: Data, judged: Sequence[Judgement], command: str, quick: bool) -> Document:
    whole = {name: results for name, results in data.items() if not results.failures}
    regrets = {name: regret_of(whole[name]) for name in IRM if name in whole}
    traces = {key: curves_of(whole[key]) for key in TRACES if key in whole}
    main: list[Block] = [
        Heading("Summary"),
        *_summary(judged, traces, quick),
        *(Bullets(results.failures) for results in data.values() if results.failures),
        Heading("The paper's claims"),
        *_claims(judged),
        Heading("Independent requests"),
        *_irm_figures(regrets),
        Heading("Traces"),
        *_trace_figures(traces),
        Heading("Counter banks"),
        *_bank_tables(traces),
    ]
    appendix: list[Block] = [
        Heading("The experiments on independent requests"),
        *_irm_settings(regrets),
        *(block for key, curves in traces.items() for block in _trace_details(key, curves)),
        Heading("How to repeat this"),
        Code((command,)),
        Paragraph(f"Run with tracekit {VERSION}. The folder data holds the claims and every experiment's results."),
    ]
    return assembled("Learning to Cache and Caching to Learn: a reproduction", main, appendix)


def _tally(judged: Sequence[Judgement]) -> Paragraph:
    held, failed, untested = (sum(each.finding.met is met for each in judged) for met in (True, False, None))
    return Paragraph(
        f"Of the paper's {len(judged)} claims, {plural(held, 'holds', 'hold')}, {plural(failed, 'does', 'do')} not "
        f"hold, and {plural(untested, 'is', 'are')} not tested."
    )


def _what_it_would_take(judged: Sequence[Judgement]) -> Iterator[Block]:
    if needs := Counter(each.finding.needs for each in judged if each.finding.met is None):
        yield Paragraph("A claim is not tested where this run is too small to judge it:")
        yield Bullets([f"{plural(count, 'claim needs', 'claims need')} {what}." for what, count in needs.items()])


def _summary(judged: Sequence[Judgement], traces: Mapping[str, Curves], quick: bool) -> Iterator[Block]:
    stand_ins = [
        f"{each.trace.name} for its {TRACES[key].title} trace" for key, each in traces.items() if TRACES[key].flag
    ]
    yield _tally(judged)
    if failed := [f"{each.claim}. Measured: {each.measured}." for each in judged if each.finding.met is False]:
        yield from (Paragraph("What does not hold:"), Bullets(failed))
    yield from _what_it_would_take(judged)
    yield Paragraph(
        "These are the simulations of Bura, Rengarajan, Kalathil, Shakkottai and Chamberland, “Learning to Cache and "
        "Caching to Learn”, run again. Figures and tables have the paper's numbers; its Figure 1 is a diagram. Its own "
        "IBM and YouTube traces are not distributed."
        + (f" This run takes {joined(stand_ins)}, and its verdicts are about those." if stand_ins else "")
        + (" This is a quick run, with fewer and shorter simulations." if quick else "")
    )
    yield Paragraph(
        "As in the paper, the library is the set of all L objects, and the cache holds C of them. R(T) is the regret "
        "after all T requests: the hits lost to a genie that always holds the most popular objects. A bank is the "
        "set of objects for which a Lite policy keeps counters."
    )


def _claims(judged: Sequence[Judgement]) -> Iterator[Block]:
    rules = list(dict.fromkeys(each.rule for each in judged))
    rows = [
        [
            Cell(each.claim),
            Cell(each.measured),
            quantity(rules.index(each.rule) + 1),
            Cell(each.verdict, best=each.finding.met is False),
        ]
        for each in judged
    ]
    yield Paragraph("A verdict needs the whole 95% interval of the runs on one side of its rule.")
    yield Table("", ["Claim", "Measured", "Rule", "Verdict"], rows, (0, 1, 3))
    yield text_table("", ["Rule", "The claim holds if"], [[str(n), rule] for n, rule in enumerate(rules, 1)], (0, 1))


def _policies_of(regrets: Mapping[str, Regret]) -> dict[str, PolicyMetadata]:
    return {policy.label: policy for regret in regrets.values() for policy in regret.policies}


def _irm_figures(regrets: Mapping[str, Regret]) -> Iterator[Block]:
    notes = ["Bands are 95% Student's t intervals.", *knowledge_notes(list(_policies_of(regrets).values()))]
    if any((row.refresh or 1) > 1 for regret in regrets.values() for row in regret.rows):
        notes.append("Some of the bandits' curves are approximate; the appendix gives each experiment's method.")
    yield Paragraph(" ".join(notes))
    for number, figure in enumerate(IRM_FIGURES, FIRST_FIGURE):
        if all(experiment in regrets for experiment, _ in figure.curves):
            yield _irm_figure(figure, number, regrets)
        else:
            yield Paragraph(f"Figure {number} is left out, since one of its policies failed.")


def _irm_settings(regrets: Mapping[str, Regret]) -> Iterator[Block]:
    rows, finals = [], []
    for name, regret in regrets.items():
        ends = [row for row in regret.rows if row.t == regret.setting.requests]
        as_published = [policy.label for policy in regret.policies if not policy.given]
        methods = " ".join(settings_notes([row for row in ends if row.policy in as_published]))
        setting = Cell(regret_setting(regret.setting))
        rows.append([Cell(name), setting, quantity(ends[0].t), quantity(ends[0].runs), Cell(methods)])
        finals += [(f"{row.policy} in {name}", row) for row in ends if name != "windows"]
    yield Table("", ["Experiment", "Requests", "T", "Runs", "Method"], rows, (0, 1, 4))
    yield bounds_table(finals)


def _irm_figure(figure: IrmFigure, number: int, regrets: Mapping[str, Regret]) -> Figure:
    experiments = list(dict.fromkeys(experiment for experiment, _ in figure.curves))
    series = []
    for index, (experiment, label) in enumerate(figure.curves):
        history = histories(regrets[experiment])[label]
        curve = series_of(history, _policies_of(regrets)[label], figure.column)
        if len(experiments) > 1:
            place = experiments.index(experiment)
            own = curve.look if len(figure.curves) > len(experiments) else numbered_look(place)
            look = replace(own, dashes=_LIBRARY_DASHES[place], hollow=place == 1)
            curve = replace(curve, label=f"{label} (L = {IRM[experiment].items:,})", look=look)
        elif experiment == "windows":
            curve = replace(curve, label=f"window {history[max(history)].window:,}", look=numbered_look(index))
        series.append(curve)
    setting = IRM[experiments[0]]
    title = f"Zipf α = {setting.alpha:g}, C = {setting.cache_size}"
    title += f", L = {setting.items:,}" if len(experiments) == 1 else ""
    caption = f"{figure.caption}, as in the paper's Figure {number}."
    return replace(over_time(caption, title, figure.column, series), number=str(number))


def _trace_figures(traces: Mapping[str, Curves]) -> Iterator[Block]:
    """First full observation on each trace, and then partial."""
    yield Paragraph(
        "Under full observation a policy sees every request, and under partial only its hits. The appendix has the "
        "hit rates as tables, with the load that they put on the origin."
    )
    for number, (regime, key) in enumerate(product(("full", "partial"), TRACES), FIRST_FIGURE + len(IRM_FIGURES)):
        title, flag = TRACES[key].title, TRACES[key].flag
        if key not in traces:
            fix = f" Give a trace with {flag} TRACE." if flag else ""
            yield Paragraph(f"Figure {number} ({regime} observation on the {title} trace) is left out.{fix}")
            continue
        curves = traces[key]
        figure = size_figure(curves, regime, dict(by_regime(curves.policies))[regime])
        caption = f"Hit rates under {regime} observation, as in the paper's Figure {number}"
        caption += f", with {curves.trace.name} in place of its {title} trace." if flag else "."
        if any((point.refresh or 1) > 1 for point in curves.points.values()) and regime == "partial":
            caption += " These rates are approximate."
        shares = {size.cache_size: float(share) for size, share in zip(curves.trace.sizes, _SHARES, strict=True)}
        series = [replace(each, x=[shares[int(x)] for x in each.x]) for each in figure.series]
        yield replace(
            figure, caption=caption, number=str(number), series=series, x_label="Cache size (% of the library)"
        )


def _trace_details(key: str, curves: Curves) -> Iterator[Block]:
    yield Heading(f"In place of the {TRACES[key].title} trace" if TRACES[key].flag else "The synthetic trace")
    yield Paragraph(f"{headline(curves.trace)}.")
    for regime, policies in by_regime(curves.policies):
        yield from rate_blocks(curves, regime, policies)
    yield from origin_blocks(curves.trace.name, curves.trace.metadata)


def _bank_tables(traces: Mapping[str, Curves]) -> Iterator[Block]:
    """As the paper lays them out, with a column of ours after each of its own."""
    names = [f"{each.trace.name} for {TRACES[key].title}" for key, each in traces.items() if TRACES[key].flag]
    yield Paragraph(
        "Each figure is a share of the library. Ours are means, with a window of C ln L requests. The paper does not "
        "give the library of its synthetic trace, so those columns can be near but not equal."
    )
    for number, policy, caption in (
        ("I", "lfu-lite", "Counter bank size for LFU-Lite, full observation"),
        ("II", "cb-si-lite", "Counter bank size for CB-SILite, partial observation"),
    ):
        header, columns = ["Cache size"], [[Cell(f"{share}%", value=share) for share in _SHARES]]
        for key, trace in TRACES.items():
            header += [f"{trace.title}: paper", f"{'Web' if key == 'web' else trace.title}: ours"]
            columns.append([quantity(share, "{:.2f}%".format) for share in PRINTED_BANKS[key][policy]])
            if curves := traces.get(key):
                points = (curves.points[policy, size.cache_size] for size in curves.trace.sizes)
                columns.append([quantity(bank_percent(curves, point), "{:.2f}%".format) for point in points])
            else:
                columns.append([Cell("not run")] * len(_SHARES))
        caption += f". Ours are of other traces than the paper's: {joined(names)}" if names else ""
        refreshes = (
            point.refresh or 1 for each in traces.values() for key, point in each.points.items() if key[0] == policy
        )
        caption += (
            ". Ours with a refresh above 1, which the appendix lists, are approximate"
            if max(refreshes, default=1) > 1
            else ""
        )
        yield Table(caption, header, list(zip(*columns, strict=True)), heading_width=0, number=number)
