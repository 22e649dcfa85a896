"""Runs every experiment of the paper as one sweep, and writes the report with its data."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from ..analysis.commands import command_line
from ..analysis.regret.plan import RegretPlan
from ..analysis.replay_setup import ReplaySetup
from ..analysis.sweeps.plan import ReplayPlan
from ..core.errors import warn
from ..core.options import AnyPath, ExecutionOptions, ZipfOptions
from ..core.quantities import DEFAULT_SIZES
from ..core.read_options import FOR_VIEW_COUNTS, RawLogOptions, ReadOptions
from ..core.replay_options import Extent, RegretOptions, ReplayOptions
from ..execution.sweep import Plan, swept
from ..ingestion.generators import generate
from ..ingestion.inputs import Needs, open_whole
from ..policies.catalogue import Catalogue
from ..reports.document import Document
from ..reports.render.figure_files import figure_files, stem_of
from ..reports.render.html_page import to_html
from ..reports.render.latex import to_latex
from ..reports.render.markdown import to_markdown
from ..reports.render.pdf import to_pdf
from ..reports.render.spreadsheet import to_csv
from ..reports.report_file import CAPTIONS
from ..store.outputs import Kind, claim
from ..store.results import stored_form, write_results
from ..store.traces import TraceReader
from ..synth.popularity import Rotation
from .claims import Judgement, claims_table, judgements
from .criteria import Data
from .experiments import IRM, TRACES
from .pages import reproduction_report

_ROTATION = Rotation(period=100_000, top=10_000, shift=500)
_SHORTCUT = "If it is stopped, the same command goes on from where it was. It is shortest with --quick and no --runs."
_CONTENTS = {"report.md", "report.pdf", "report.html", "report.tex", "figures", "data"}


def _is_reproduction(path: Path) -> bool:
    names = (entry.name for entry in path.glob("[!.]*"))
    return (path / "data" / "claims.csv").is_file() and _CONTENTS.issuperset(names)


_KIND = Kind("a folder that holds only a reproduction", _is_reproduction)


def rerun_paper(
    output: AnyPath, given: Mapping[str, str], extent: Extent, options: ExecutionOptions, raw: RawLogOptions
) -> tuple[list[Judgement], list[str]]:
    """`given` has the paths of the user's traces. Returns the claims with their verdicts, and any failures."""
    with claim(output, _KIND, options.force) as claimed, ExitStack() as scratch:
        needs = Needs(times=False, folder=options.scheduler is not None)
        if raw.reading_flags and not given:
            warn("Options for reading a raw log have no effect without --web or --youtube.")
        traces = {
            key: (path, open_whole(path, _reading(raw.reading, key, given), scratch, needs, "reproduce"))
            for key, path in given.items()
        }
        rotating = generate(ZipfOptions(seed=extent.seed), _ROTATION, claimed.scratch / "rotating.trace", force=False)
        traces["rotating"] = ("rotating.trace", replace(rotating, name="rotating Zipf (generated)"))
        plans = dict(_plans(traces, extent))
        with swept(plans.values(), claimed, options, _SHORTCUT) as results:
            data = dict(zip(plans, results, strict=True))
            claims = judgements(data)
            repeat = command_line(["reproduce", "-o", "FOLDER"], (), **given, **extent._asdict(), **raw.reading_flags)
            _write(claimed.draft, reproduction_report(data, claims, repeat, extent.quick), claims_table(claims), data)
    return claims, [line for each in results for line in each.failures]


def _reading(options: ReadOptions, key: str, given: Mapping[str, str]) -> ReadOptions:
    """With two inputs, the options for view counts go to YouTube's, and all others to the web log."""
    if len(given) == 1:
        return options
    return ReadOptions(
        **{name: value for name, value in options.changed().items() if (name in FOR_VIEW_COUNTS) == (key == "youtube")}
    )


def _plans(traces: Mapping[str, tuple[str, TraceReader]], extent: Extent) -> Iterator[tuple[str, Plan]]:
    quick, least, seed = extent.quick, extent.runs or 1, extent.seed
    for name, each in IRM.items():
        setting: dict[str, Any] = vars(each) | {"requests": each.requests[quick], "runs": max(least, each.runs[quick])}
        yield name, RegretPlan(RegretOptions(**setting, seed=seed), Catalogue())
    for key, (path, trace) in traces.items():
        wanted = TRACES[key]
        options = ReplayOptions(
            policies=f"{wanted.full},{wanted.partial}", seed=seed, runs=max(least, wanted.runs[quick])
        )
        yield key, ReplayPlan({path: trace}, ReplaySetup(options, Catalogue()), DEFAULT_SIZES, for_report=True)


def _write(folder: Path, report: Document, claims: pl.DataFrame, data: Data) -> None:
    for name, results in data.items():
        write_results(stored_form(results), folder / "data" / f"{name}.results")
    text, figures = to_markdown(report)
    files = {"report.md": text.encode(), "report.pdf": to_pdf(report), "data/claims.csv": to_csv([claims]), **figures}
    captions, for_papers = figure_files(report)
    files |= {f"figures/{name}": content for name, content in (for_papers | {CAPTIONS: captions}).items()}
    links = {chart.number: f"figures/{stem_of(chart)}.pdf" for chart in report.figures}
    files |= {"report.html": to_html(report), "report.tex": to_latex(report, links).encode()}
    (folder / "figures").mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
