"""Commands that measure: they run policies, or analyze traces."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import tracekit

from ..api.calls import AdviseCall, AnalyzeCall, MissesCall, RegretCall, ReplayCall, ReproduceCall, SizeCall
from ..core.quantities import parse_report_target
from ..reports.presentation import Presentation
from .console import say, show, show_json
from .experiments import exit_if_failed, run_and_show
from .options import AsJson, Figures, MetricFlag, Report, Target, with_flags_of


@with_flags_of(SizeCall)
def size(report: Report = None, figures: Figures = None, as_json: AsJson = False, **given: Any) -> None:
    """Find how large a cache must be to reach a hit rate."""
    run_and_show(tracekit.size, given | {"profile": bool(report or figures)}, report, figures, as_json)


@with_flags_of(AdviseCall)
def advise(report: Report = None, figures: Figures = None, as_json: AsJson = False, **given: Any) -> None:
    """Tell what to change in a running nginx, Varnish, Redis or memcached."""
    run_and_show(tracekit.advise, given, report, figures, as_json)


@with_flags_of(ReplayCall)
def replay(
    report: Report = None,
    figures: Figures = None,
    target: Target = None,
    metric: MetricFlag = None,
    as_json: AsJson = False,
    **given: Any,
) -> None:
    """Replay traces through policies, across cache sizes."""
    share = None if target is None else parse_report_target(target)
    run_and_show(
        tracekit.replay,
        given | {"profile": bool(report or figures)},
        report,
        figures,
        as_json,
        Presentation(share, metric or "hit-rate"),
    )


@with_flags_of(AnalyzeCall)
def analyze(report: Report = None, figures: Figures = None, as_json: AsJson = False, **given: Any) -> None:
    """Describe traces: popularity, reuse, sizes, working set, rate and decay."""
    run_and_show(tracekit.analyze, given, report, figures, as_json)


@with_flags_of(MissesCall)
def misses(as_json: AsJson = False, **given: Any) -> None:
    """Write what a cache, or several nodes, miss as a trace for the next tier."""
    from ..reports.trace.tier import tier_blocks

    with redirect_stdout(sys.stderr):  # A plug-in's prints are no results.
        tier = tracekit.misses(**given)
    if as_json:
        show_json(tier.to_dict())
    else:
        show(tier_blocks(tier.policy, tier.requests, tier.hits, tier.nodes.rows(), tier.trace.library))
    say(f"Wrote {given['output']}")


@with_flags_of(RegretCall)
def regret(report: Report = None, figures: Figures = None, as_json: AsJson = False, **given: Any) -> None:
    """Measure how many hits policies lose while they learn."""
    run_and_show(tracekit.regret, given, report, figures, as_json)


@with_flags_of(ReproduceCall)
def reproduce(**given: Any) -> None:
    """Rerun the paper's simulations, and judge its claims."""
    from ..paper.pages import claims_at_a_glance
    from ..paper.reproduction import rerun_paper

    call = ReproduceCall(**given)
    call.check()
    judgements, failures = rerun_paper(call.output, call.traces, call.extent, call, call)
    show(claims_at_a_glance(judgements))
    say(f"Wrote {Path(call.output, 'report.pdf')}, and the same as .md, .html and .tex")
    exit_if_failed(failures)
