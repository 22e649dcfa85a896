"""The functions that make results."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import cast

import polars as pl

from ..analysis.bounds import bound_warnings
from ..analysis.commands import from_raw_files
from ..analysis.eligibility import require_few_enough
from ..analysis.replay_setup import ReplaySetup
from ..analysis.sweeps.plan import ReplayPlan
from ..core.errors import warn
from ..core.experiments import AnyExperiment, Replay, Sizing
from ..core.options import listed, only, paths_in
from ..core.quantities import check_commas, parse_sizes
from ..core.read_options import EveryLookup, ReadOptions
from ..core.trace_metadata import TraceMetadata
from ..execution.sweep import Plan, Sweep, swept
from ..ingestion.inputs import Needs, open_or_ingest, open_together, open_whole
from ..policies.catalogue import Catalogue
from ..store.outputs import Output, claim
from ..store.results import RESULTS, stored_form, write_results
from ..store.traces import TraceReader, is_trace
from .arguments import taking
from .calls import AdviseCall, AnalyzeCall, RegretCall, ReplayCall, ReproduceCall, SizeCall, SweepCall
from .results import Advice, Results, as_results

_DEPLOYED = ("lru", "sieve", "s3-fifo")
_FOR_PROMPTS = ("prefix-lru",)


@taking(ReplayCall)
def replay(call: ReplayCall) -> Results:
    """Replays traces, or raw logs, and gives a row for each trace, policy, size and run.

    With `output`, the results are stored, and the same call goes on from where a broken one stopped.
    Otherwise `profile=False` spares the work that only a report shows: a raw log's profile, and Che's curve.
    """
    check_commas(call.sizes, "--sizes")
    paths, sizes, setup = (
        paths_in(call.traces),
        parse_sizes(call.sizes),
        ReplaySetup(call, Catalogue(call.plugins), reading=call.reading_flags),
    )
    require_few_enough(len(paths) * len(sizes) * setup.simulations_per_size)
    for_report = call.profile or call.output is not None
    with _claimed(call) as (claimed, scratch):
        needs = setup.needs(profile=for_report, folder=call.scheduler is not None)
        traces = {path: open_or_ingest(path, call.reading, scratch, needs) for path in paths}
        plan = ReplayPlan(traces, setup, listed(call.sizes), for_report=for_report, unit=call.unit)
        return _run(plan, traces, claimed, call)


@taking(SizeCall)
def size(call: SizeCall) -> Results:
    """Finds the size at which each policy reaches each target ("80%" or 0.8), on a trace or a raw log.

    With no target it takes a few that are in reach. With `byte_hit_rate`, the targets are shares of the bytes.
    The other arguments are those of `replay`.
    """
    from ..analysis.sizing.plan import SizePlan

    targets, path = call.targets, os.fspath(call.trace)
    setup = ReplaySetup(call, catalogue := Catalogue(call.plugins), _DEPLOYED, call.reading_flags)
    require_few_enough(len(targets or [None]) * setup.simulations_per_size)
    with _claimed(call) as (claimed, scratch):
        needs = setup.needs(profile=call.profile or call.output is not None, folder=call.scheduler is not None)
        trace = open_or_ingest(path, call.reading, scratch, needs)
        if trace.metadata.prompts and call.policies is None:
            setup = ReplaySetup(call, catalogue, _FOR_PROMPTS, call.reading_flags)
        plan = SizePlan(path, trace, setup, call)
        with closing(Sweep(claimed, call, rereads=True)) as sweep:
            results = _stored(plan.search(sweep), {path: trace.metadata}, claimed)
        sweep.commit()
    return results


@taking(AdviseCall)
def advise(call: AdviseCall) -> Advice:
    """From the log of a running HTTP cache, Redis, Valkey or memcached: why requests miss, and what a change would do.

    `set` and `what_if` each take one text, such as "inactive=1h", or a list of them.
    """
    from ..analysis.advice.plan import advice_on
    from ..analysis.advice.question import Question

    paths = paths_in(call.logs)
    question = Question(call, paths, call.reading_flags)
    with _claimed(call) as (claimed, scratch):
        trace = open_together(paths, EveryLookup(**vars(call.reading)), scratch, Needs(profile=False))
        advice = advice_on(question, trace)
        results = _stored(advice, {paths[0]: trace.metadata}, claimed)
        if claimed:
            claimed.commit()
    for warning in advice.warnings:
        warn(warning)
    return cast(Advice, results)


@taking(AnalyzeCall)
def analyze(call: AnalyzeCall) -> Results:
    """A row for each trace or raw log: its popularity, reuse, sizes, working set, rate and decay."""
    from ..analysis.workload.plan import analysis_of

    with _claimed(call) as (claimed, _):
        analysis = analysis_of(paths_in(call.traces), only(ReadOptions, call))
        results = _stored(analysis, {trace.path: trace.metadata for trace in analysis.traces}, claimed)
        if claimed:
            claimed.commit()
    return results


@taking(RegretCall)
def regret(call: RegretCall) -> Results:
    """Cumulative regret and counters, with a row for each policy and checkpoint.

    Requests are Zipf over `items`, with `alpha` 1 unless given, or follow the frequencies of the trace `like`.
    """
    from ..analysis.regret.plan import RegretPlan

    with _claimed(call) as (claimed, scratch):
        needs = Needs(times=False, folder=call.scheduler is not None)
        if call.like is None and call.reading_flags:
            warn("Options for reading a raw log have no effect without --like.")
        like = None if call.like is None else open_whole(os.fspath(call.like), call.reading, scratch, needs, "regret")
        traces = {os.fspath(call.like): like} if call.like and like else {}
        return _run(RegretPlan(call, Catalogue(call.plugins), like, call.reading_flags), traces, claimed, call)


@taking(ReproduceCall)
def reproduce(call: ReproduceCall) -> pl.DataFrame:
    """Writes the report in every medium, with its data, into a folder. Returns the claims with their verdicts."""
    from ..paper.claims import claims_table
    from ..paper.reproduction import rerun_paper

    return claims_table(rerun_paper(call.output, call.traces, call.extent, call, call)[0])


@contextmanager
def _claimed(call: SweepCall | AdviseCall | AnalyzeCall) -> Iterator[tuple[Output | None, ExitStack]]:
    """The output is claimed first, so that a taken name costs no work."""
    with ExitStack() as scratch:
        claimed = None if call.output is None else scratch.enter_context(claim(call.output, RESULTS.kind, call.force))
        yield claimed, scratch


def _run(plan: Plan, traces: Mapping[str, TraceReader], claimed: Output | None, call: SweepCall) -> Results:
    with swept([plan], claimed, call) as (experiment,):
        return _stored(experiment, {path: trace.metadata for path, trace in traces.items()}, claimed)


def _stored(experiment: AnyExperiment, traces: Mapping[str, TraceMetadata], claimed: Output | None) -> Results:
    """`traces` are keyed by their paths. The command itself reads those that are raw logs."""
    if isinstance(experiment, Replay | Sizing):
        for warning in bound_warnings(experiment.rows):
            warn(warning)
    made_before = {path: metadata for path, metadata in traces.items() if is_trace(Path(path))}
    stored = stored_form(from_raw_files(experiment, made_before))
    if claimed:
        write_results(stored, claimed.draft)
    return as_results(stored)
