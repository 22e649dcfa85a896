"""Commands that run policies."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import tracekit

from ..api.calls import AdviseCall, RegretCall, ReplayCall, ReproduceCall, SizeCall
from ..core.errors import TracekitError
from ..core.quantities import parse_report_target
from ..reports.document import text_table
from .console import say, show, show_json
from .options import AsJson, Report, Target, with_flags_of

if TYPE_CHECKING:
    from ..core.experiments import AnyExperiment


@with_flags_of(SizeCall)
def size(report: Report = None, as_json: AsJson = False, **given: Any) -> None:
    """Find how large a cache must be to reach a hit rate."""
    _run(tracekit.size, given | {"profile": report is not None}, report, None, as_json)


@with_flags_of(AdviseCall)
def advise(report: Report = None, as_json: AsJson = False, **given: Any) -> None:
    """Tell what to change in a running nginx, Varnish, Redis or memcached."""
    _run(tracekit.advise, given, report, None, as_json)


@with_flags_of(ReplayCall)
def replay(report: Report = None, target: Target = None, as_json: AsJson = False, **given: Any) -> None:
    """Replay traces through policies, across cache sizes."""
    share = None if target is None else parse_report_target(target)
    _run(tracekit.replay, given | {"profile": report is not None}, report, share, as_json)


@with_flags_of(RegretCall)
def regret(report: Report = None, as_json: AsJson = False, **given: Any) -> None:
    """Measure how many hits policies lose while they learn."""
    _run(tracekit.regret, given, report, None, as_json)


@with_flags_of(ReproduceCall)
def reproduce(**given: Any) -> None:
    """Rerun the paper's simulations, and judge its claims."""
    from ..paper.reproduction import rerun_paper

    call = ReproduceCall(**given)
    call.check()
    claims, failures = rerun_paper(call.output, call.traces, call.quick, call.seed, call, call)
    show([text_table("", ["Claim", "Verdict"], claims.select("claim", "verdict").rows(), (0, 1))])
    say(f"Wrote {Path(call.output, 'report.md')} and {Path(call.output, 'report.pdf')}")
    _exit_if_failed(failures)


def _run(function: Any, given: dict[str, Any], report: Path | None, target: float | None, as_json: bool) -> None:
    from ..api.results import experiment_in
    from ..core.experiments import Interrupted
    from ..reports.report_file import ReportFile

    file = report and ReportFile(report, given.get("force", False))
    written = [Path(given["output"])] if "output" in given else []
    if report and written and report.resolve().is_relative_to(written[0].resolve()):
        raise TracekitError(f"The report cannot go inside the results folder {written[0]}. Put it elsewhere.")
    try:
        with redirect_stdout(sys.stderr):  # A plug-in's prints are no results.
            experiment = experiment_in(function(**given))
    except Interrupted as interruption:
        if interruption.finished[0].rows:
            _print(interruption.finished[0], None, as_json)
        raise
    try:  # The report comes first, since a pipe may close. The results are shown even if it fails.
        written += [file.write([experiment], target or None)] if file else []
    finally:
        _print(experiment, target, as_json)
        for path in written:
            say(f"Wrote {path}")
    _exit_if_failed(experiment.failures)


def _print(experiment: "AnyExperiment", target: float | None, as_json: bool) -> None:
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
        show_json([{name: value for name, value in each.items() if not isinstance(value, list)} for each in records])
    else:
        show(at_a_glance(experiment, target))


def _exit_if_failed(failures: list[str]) -> None:
    if failures:
        say("\n".join(failures))
        raise typer.Exit(1)
