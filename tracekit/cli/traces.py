"""Commands that make, show and export traces."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import tracekit

from .options import AsJson, Force, OneTrace, Seed, TraceOutput, flag, option, output
from .printing import say, show, show_json

if TYPE_CHECKING:
    from ..store.trace import Trace

_FORMATS = (
    "web, w3c, squid, haproxy, envoy, alb, s3, bunny, redis, memcached, twitter, ibm, msr, spc, alibaba, csv, jsonl, "
    "pairs, parquet, lines, webcachesim, arc, oracle-general, cache2k, keys64, youtube"
)
Items = Annotated[int, option("Items in the library.", "L")]
Requests = Annotated[int, option("Requests to draw.", "T")]
Alpha = Annotated[float, option("Popularity is 1 / rank^alpha.", "A")]


def ingest(
    raw: Annotated[list[str], typer.Argument(metavar="RAW...", help="Files, folders, or - for standard input.")],
    output: TraceOutput,
    format: Annotated[str | None, option(f"Told from the content unless given: {_FORMATS}.", "F")] = None,
    pattern: Annotated[
        str | None, option("For any other log: groups key, time, size, method, status, op.", "REGEX")
    ] = None,
    methods: Annotated[str | None, option("Methods or operations that are requests, or all.", "M,M")] = None,
    statuses: Annotated[str | None, option("Statuses to keep, or all. By default 2xx,304.", "S,S")] = None,
    strip_query: Annotated[bool, flag("--strip-query", "Cut each URL at its question mark.")] = False,
    key_column: Annotated[
        str | None, option("The key's field: a name, a.nested.name, or a number from 1.", "COLUMN")
    ] = None,
    time_column: Annotated[str | None, option("The time's field.", "COLUMN")] = None,
    size_column: Annotated[str | None, option("The field of the size in bytes.", "COLUMN")] = None,
    op_column: Annotated[str | None, option("The operation or method, or none: all are requests.", "COLUMN")] = None,
    status_column: Annotated[str | None, option("The HTTP status, or none.", "COLUMN")] = None,
    host_column: Annotated[str | None, option("The site that a path belongs to, or none.", "COLUMN")] = None,
    cache_status_column: Annotated[str | None, option("The logged hit or miss, or none.", "COLUMN")] = None,
    meaning: Annotated[
        Literal["http", "key-value", "block", "prompt", "key"] | None,
        option("What a record is. Told from its fields unless given."),
    ] = None,
    time_unit: Annotated[Literal["s", "ms", "us", "ns"] | None, option("What a number as the time counts.")] = None,
    page_size: Annotated[str | None, option("Block traces: the page. By default 4KiB.", "BYTES")] = None,
    views_column: Annotated[str | None, option("YouTube: the view counts.", "COLUMN")] = None,
    views: Annotated[
        Literal["cumulative", "weekly"] | None, option("YouTube: what the counts are. By default cumulative.")
    ] = None,
    samples_per_week: Annotated[int | None, option("YouTube: requests a period. By default 50000.", "N")] = None,
    sample: Annotated[str | None, option("Keep this share of the keys, for estimates on a huge log.", "1%")] = None,
    seed: Seed = 0,
    date_format: Annotated[str | None, option("How dates are written, such as %d.%m.%Y.", "LAYOUT")] = None,
    decimal_mark: Annotated[str | None, option("A point or a comma; the other groups thousands.", "MARK")] = None,
    delimiter: Annotated[str | None, option("A table's delimiter: one character, or tab.", "D")] = None,
    header: Annotated[bool | None, flag("--header/--no-header", "Whether the first row is a header.")] = None,
    encoding: Annotated[str | None, option("A legacy code page, such as cp1252.", "NAME")] = None,
    sort_time: Annotated[bool, flag("--sort-time", "Sort all requests by time, stably.")] = False,
    max_bad: Annotated[str, option("Refuse input with more malformed lines than this.", "PERCENT")] = "5%",
    strict: Annotated[bool, flag("--strict", "Refuse input with any malformed line.")] = False,
    force: Force = False,
) -> None:
    """Read raw logs into a trace."""
    _show_written(tracekit.ingest(**locals()))


def zipf(
    output: TraceOutput,
    items: Items = 50_000,
    requests: Requests = 1_000_000,
    alpha: Alpha = 1.0,
    seed: Seed = 0,
    force: Force = False,
) -> None:
    """Independent requests with Zipf popularity."""
    _show_written(tracekit.zipf(**locals()))


def rotating_zipf(
    output: TraceOutput,
    items: Items = 50_000,
    requests: Requests = 1_000_000,
    alpha: Alpha = 1.0,
    seed: Seed = 0,
    period: Annotated[int, option("Requests between rotations.", "N")] = 100_000,
    top: Annotated[int | None, option("Items that rotate. By default 10000, or all if fewer.", "N")] = None,
    shift: Annotated[int, option("Places by which they move.", "N")] = 500,
    force: Force = False,
) -> None:
    """Zipf requests whose most popular items change at intervals."""
    _show_written(tracekit.rotating_zipf(**locals()))


def info(trace: OneTrace, as_json: AsJson = False) -> None:
    """Print a trace's facts and profile."""
    from ..reports import trace_profile

    if as_json:
        show_json(tracekit.info(trace))
        return
    opened = tracekit.open_trace(trace)
    facts = opened._facts
    assert facts.profile is not None
    details = trace_profile.profile_details(facts.profile)
    show([*trace_profile.origin(opened.name, facts), trace_profile.profile_table(facts, facts.profile), *details])


def export(
    trace: OneTrace,
    file: Annotated[Path, output("The file to write.", "FILE")],
    format: Annotated[Literal["oracle-general", "csv"], option("libCacheSim's binary records, or CSV.")],
    force: Force = False,
) -> None:
    """Write a trace for other tools."""
    say(f"Wrote {tracekit.export(trace, file, format=format, force=force)}")


def _show_written(trace: "Trace") -> None:
    from ..reports import trace_profile

    show(trace_profile.origin(trace.name, trace._facts, recorded=True))
    say(f"Wrote {trace.path}")
