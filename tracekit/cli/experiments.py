"""Runs a function that makes results, then prints them and writes their report."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..core.errors import TracekitError
from ..reports.presentation import AS_USUAL, Presentation
from .console import say, show, show_json

if TYPE_CHECKING:
    from ..core.experiments import AnyExperiment

_ONLY_IN_THE_TABLE = ("timeline", "regret_by_run")


def run_and_show(
    function: Any,
    given: dict[str, Any],
    report: Path | None,
    figures: Path | None,
    as_json: bool,
    shown: Presentation = AS_USUAL,
) -> None:
    from ..api.results import experiment_in
    from ..core.experiments import Interrupted
    from ..reports.report_file import ReportFiles

    files = ReportFiles(report, figures, given.get("force", False))
    written = [Path(given["output"])] if "output" in given else []
    if written and any(path.resolve().is_relative_to(written[0].resolve()) for path in files.paths):
        raise TracekitError(f"The report cannot go inside the results folder {written[0]}. Put it elsewhere.")
    try:
        with redirect_stdout(sys.stderr):  # A plug-in's prints are no results.
            experiment = experiment_in(function(**given))
    except Interrupted as interruption:
        if interruption.finished[0].rows:
            _print(interruption.finished[0], replace(shown, target=None), as_json)
        raise
    try:  # The report comes first, since a pipe may close. The results are shown even if it fails.
        written += files.write([experiment], replace(shown, target=shown.target or None))
    finally:
        _print(experiment, shown, as_json)
        for path in written:
            say(f"Wrote {path}")
    exit_if_failed(experiment.failures)


def _print(experiment: "AnyExperiment", shown: Presentation, as_json: bool) -> None:
    from ..core.experiments import AnyAdvice
    from ..reports.advice.record import advice_record
    from ..reports.outline import at_a_glance, doubts_on
    from ..reports.render.terminal import to_text
    from ..store.tables import record_of

    if as_json and isinstance(experiment, AnyAdvice):
        show_json(advice_record(experiment))
    elif as_json:
        if doubts := list(doubts_on(experiment)):
            say(to_text(doubts))
        records = map(record_of, experiment.rows)
        show_json([{name: value for name, value in each.items() if name not in _ONLY_IN_THE_TABLE} for each in records])
    else:
        show(at_a_glance(experiment, shown))


def exit_if_failed(failures: list[str]) -> None:
    if failures:
        say("\n".join(failures))
        raise typer.Exit(1)
