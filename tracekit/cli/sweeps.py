"""Commands that run policies."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import tracekit

from ..api.quantities import DEFAULT_SIZES, parse_report_target
from ..errors import TracekitError
from ..reports.document import text_table
from ..reports.words import percent
from .options import (
    AsJson,
    BlockTokens,
    Force,
    Jobs,
    Limit,
    ObjectSize,
    Plugins,
    Policies,
    Rate,
    Report,
    ResultsOutput,
    Runs,
    Scheduler,
    Seed,
    Target,
    TokenBytes,
    Ttl,
    Warmup,
    Writes,
    flag,
    option,
    output,
)
from .printing import say, show, show_json

if TYPE_CHECKING:
    from ..store.results import Results


def size(
    trace: Annotated[str, typer.Argument(metavar="TRACE", help="A raw log, or a trace folder.")],
    target: Annotated[list[str] | None, option("Hit rates to reach. By default, a few in reach.", "80%,90%")] = None,
    unit: Annotated[Literal["items", "bytes"] | None, option("By default bytes, if the trace has sizes.")] = None,
    byte_hit_rate: Annotated[bool, flag("--byte-hit-rate", "Aim at the share of the bytes, not the requests.")] = False,
    policies: Annotated[
        str | None, option("Policies, groups, or servers such as nginx. By default lru,sieve,s3-fifo.", "P,P")
    ] = None,
    output: ResultsOutput = None,
    report: Report = None,
    as_json: AsJson = False,
    seed: Seed = 0,
    runs: Runs = 1,
    warmup: Warmup = "0",
    limit: Limit = None,
    ttl: Ttl = None,
    writes: Writes = None,
    rate: Rate = None,
    object_size: ObjectSize = None,
    block_tokens: BlockTokens = None,
    token_bytes: TokenBytes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    force: Force = False,
) -> None:
    """Find how large a cache must be to reach a hit rate."""
    arguments = {name: value for name, value in locals().items() if name not in ("report", "as_json", "plugins")}
    with _preparing(report, output, as_json, force):
        results = tracekit.size(**arguments, plugins=plugins or (), profile=report is not None)
    _conclude(results, output, report, None, as_json, force)


def replay(
    traces: Annotated[list[str], typer.Argument(metavar="TRACE...", help="Trace folders, or raw logs.")],
    policies: Policies = None,
    sizes: Annotated[
        str, option("Items (1000), shares (2%), bytes (64MiB), ranges (0.1%..20%:50) or unlimited.", "S,S")
    ] = DEFAULT_SIZES,
    output: ResultsOutput = None,
    report: Report = None,
    target: Target = None,
    as_json: AsJson = False,
    seed: Seed = 0,
    runs: Runs = 1,
    warmup: Warmup = "0",
    limit: Limit = None,
    ttl: Ttl = None,
    writes: Writes = None,
    rate: Rate = None,
    object_size: ObjectSize = None,
    block_tokens: BlockTokens = None,
    token_bytes: TokenBytes = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    force: Force = False,
) -> None:
    """Replay traces through policies, across cache sizes."""
    arguments = {
        name: value for name, value in locals().items() if name not in ("report", "target", "as_json", "plugins")
    }
    share = None if target is None else parse_report_target(target)
    with _preparing(report, output, as_json, force):
        results = tracekit.replay(**arguments, plugins=plugins or (), profile=report is not None)
    _conclude(results, output, report, share, as_json, force)


def regret(
    cache_size: Annotated[str, option("Items in the cache, or a share of the library.", "C")],
    items: Annotated[int | None, option("Items in the library.", "L")] = None,
    alpha: Annotated[float | None, option("Popularity is 1 / rank^alpha. By default 1.", "A")] = None,
    like: Annotated[str | None, option("Draw from this trace's frequencies, not from Zipf.", "TRACE")] = None,
    requests: Annotated[int, option("Requests in each run.", "T")] = 100_000,
    runs: Annotated[int, option("Independent runs.", "N")] = 10,
    policies: Policies = None,
    output: ResultsOutput = None,
    report: Report = None,
    as_json: AsJson = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plugins: Plugins = None,
    force: Force = False,
) -> None:
    """Measure how many hits policies lose while they learn."""
    with _preparing(report, output, as_json, force):
        results = tracekit.regret(
            cache_size=cache_size,
            items=items,
            alpha=alpha,
            like=like,
            requests=requests,
            runs=runs,
            policies=policies,
            seed=seed,
            output=output,
            jobs=jobs,
            scheduler=scheduler,
            plugins=plugins or (),
            force=force,
        )
    _conclude(results, output, report, None, as_json, force)


def reproduce(
    folder: Annotated[Path, output("The folder for the report and its data.", "FOLDER")],
    web: Annotated[str | None, option("Your web trace or log, in place of the paper's IBM trace.", "TRACE")] = None,
    youtube: Annotated[str | None, option("Your YouTube trace or view counts.", "TRACE")] = None,
    quick: Annotated[bool, flag("--quick", "Fewer and shorter runs: about a minute, not ten.")] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Force = False,
) -> None:
    """Rerun the paper's simulations, and judge its claims."""
    claims = tracekit.reproduce(
        folder, web=web, youtube=youtube, quick=quick, seed=seed, jobs=jobs, scheduler=scheduler, force=force
    )
    show([text_table("", ["Claim", "Verdict"], claims.select("claim", "verdict").rows(), (0, 1))])
    say(f"Wrote {folder / 'report.md'} and {folder / 'report.pdf'}")
    if claims["measured"].str.starts_with("failed").any():
        raise typer.Exit(1)


@contextmanager
def _preparing(report: Path | None, output: Path | None, as_json: bool, force: bool) -> Iterator[None]:
    """Refuses a bad report name first, keeps a plug-in's prints out of the results, and shows what Ctrl-C leaves."""
    from ..store.results import Interrupted

    if report:
        from ..api.reporting import check_report

        check_report(report, force)
        if output and output.resolve() in (report.resolve(), *report.resolve().parents):
            raise TracekitError(f"The report cannot go inside the results folder {output}. Put it elsewhere.")
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Interrupted as interruption:
        for results in interruption.finished:
            if results.table.height:
                _print(results, None, as_json)
        raise


def _print(results: "Results", target: float | None, as_json: bool) -> None:
    if as_json:
        rows = results.table.drop("timeline", "regret_by_run", strict=False).rows(named=True)
        show_json(
            [row | {"parameters": json.loads(row["parameters"])} if row.get("parameters") else row for row in rows]
        )
    else:
        from ..reports.outline import at_a_glance

        show(at_a_glance(results.table, results._facts, target))


def _conclude(
    results: "Results",
    output: Path | None,
    report: Path | None,
    target: float | None,
    as_json: bool,
    force: bool,
) -> None:
    """The report comes first, since a pipe may close. The results are shown even if it fails."""
    written = [output] if output else []
    try:
        if report:
            in_report = None if not target or report.suffix.lower() == ".csv" else percent(target)
            written.append(tracekit.report(results, report, target=in_report, force=force))
    finally:
        _print(results, target, as_json)
        for path in written:
            say(f"Wrote {path}")
    if results.failures:
        say("\n".join(results.failures))
        raise typer.Exit(1)
