"""Runs every experiment of the paper as one sweep, and writes the report with its data."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import polars as pl

from ..api.commands import command
from ..api.generating import rotating_zipf
from ..api.opening import Needs, open_whole
from ..api.quantities import DEFAULT_SIZES
from ..api.regret_runs import RegretPlan
from ..api.replay_plan import ReplayPlan
from ..api.replay_settings import Settings
from ..arguments import Cluster, checked
from ..errors import require_counts_from
from ..reports.document import Document
from ..reports.markdown import to_markdown
from ..reports.pdf import to_pdf
from ..reports.spreadsheet import to_csv
from ..store.outputs import AnyPath, Kind, claim
from ..store.results import Results, write_results
from ..store.trace import Trace
from ..sweep.running import Plan, swept
from .claims import verdicts
from .experiments import IRM, TRACES
from .pages import document

_CONTENTS = {"report.md", "report.pdf", "figures", "data"}
_KIND = Kind(
    "a folder that holds only a reproduction",
    lambda path: (
        (path / "data" / "claims.csv").is_file()
        and {entry.name for entry in path.iterdir() if not entry.name.startswith(".")} <= _CONTENTS
    ),
)


@checked
def reproduce(
    output: AnyPath,
    *,
    web: AnyPath | None = None,
    youtube: AnyPath | None = None,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | Cluster | None = None,
    force: bool = False,
) -> pl.DataFrame:
    """Writes report.md, report.pdf and their data into a folder. Returns the claims with their verdicts."""
    require_counts_from(1, jobs=jobs)
    given = {key: os.fspath(path) for key, path in (("web", web), ("youtube", youtube)) if path is not None}
    with claim(output, _KIND, force) as claimed, ExitStack() as scratch:
        needs = Needs(folder=scheduler is not None)
        traces = {key: (path, open_whole(path, scratch, needs, "reproduce")) for key, path in given.items()}
        rotating = rotating_zipf(claimed.scratch / "rotating.trace", seed=seed)
        traces["rotating"] = ("rotating.trace", replace(rotating, name="rotating Zipf (generated)"))
        plans = _plans(traces, quick, seed)
        with swept(plans.values(), claimed, jobs, scheduler) as results:
            data = dict(zip(plans, results, strict=True))
            claims = verdicts(data, quick)
            repeat = command(["reproduce", "-o", "FOLDER", *["--quick"] * quick], (), **given, seed=seed)
            _write(claimed.draft, document(data, claims, repeat, quick), claims, data)
    return claims


def _plans(traces: Mapping[str, tuple[str, Trace]], quick: bool, seed: int) -> dict[str, Plan]:
    plans: dict[str, Plan] = {
        name: RegretPlan(
            items=each.items,
            alpha=each.alpha,
            cache_size=each.cache_size,
            requests=each.requests[quick],
            runs=each.runs[quick],
            policies=each.policies,
            seed=seed,
        )
        for name, each in IRM.items()
    }
    for key, (path, trace) in traces.items():
        policies = f"{TRACES[key].full},{TRACES[key].partial}"
        settings = Settings(policies, seed, TRACES[key].runs[quick])
        plans[key] = ReplayPlan({path: trace}, settings, DEFAULT_SIZES, for_report=True)
    return plans


def _write(folder: Path, report: Document, claims: pl.DataFrame, data: Mapping[str, Results]) -> None:
    for name, results in data.items():
        write_results(results, folder / "data" / f"{name}.results")
    text, figures = to_markdown(report)
    files = {"report.md": text.encode(), "report.pdf": to_pdf(report), "data/claims.csv": to_csv([claims]), **figures}
    (folder / "figures").mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
