"""Raw logs, or keys in memory, to a stored trace."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl

from .. import synth
from ..errors import TracekitError, notice, require_at_least
from ..parsers.errors import ParseError
from ..parsers.ledger import Ledger
from ..parsers.meanings import Plan, Records, interpret
from ..parsers.options import Options
from ..parsers.reading import Reading
from ..parsers.shapes.typed import table_records, typed_records
from ..progress import Advance, progress
from ..reports.trace_facts import Lines, Origin
from ..store.interning import Interner
from ..store.outputs import AnyPath, check_free, claim
from ..store.trace import TRACE, Trace, described, is_trace
from ..store.writer import TraceWriter
from .quantities import parse_bytes, parse_share

SAMPLES_PER_WEEK = 50_000
_BATCH = 1 << 19


def ingest(
    raw: AnyPath | Sequence[AnyPath],
    output: AnyPath,
    *,
    format: str | None = None,
    pattern: str | None = None,
    methods: str | None = None,
    statuses: str | None = None,
    strip_query: bool = False,
    key_column: str | int | None = None,
    time_column: str | int | None = None,
    size_column: str | int | None = None,
    op_column: str | int | None = None,
    status_column: str | int | None = None,
    host_column: str | int | None = None,
    cache_status_column: str | int | None = None,
    meaning: Literal["http", "key-value", "block", "prompt", "key"] | None = None,
    time_unit: Literal["s", "ms", "us", "ns"] | None = None,
    page_size: str | int | None = None,
    views_column: str | int | None = None,
    views: Literal["cumulative", "weekly"] | None = None,
    samples_per_week: int | None = None,
    seed: int = 0,
    date_format: str | None = None,
    decimal_mark: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sort_time: bool = False,
    max_bad: str | float = "5%",
    strict: bool = False,
    force: bool = False,
) -> Trace:
    """Reads files, folders or `-` into a trace. The options are those of `tracekit ingest`."""
    inputs = [os.fspath(each) for each in ([raw] if isinstance(raw, str | os.PathLike) else raw)]
    require_at_least(1, samples_per_week=samples_per_week)
    require_at_least(0, seed=seed)
    if ingested := next((each for each in inputs if is_trace(Path(each))), None):
        raise TracekitError(f"{ingested} is a trace already. Give it to `tracekit replay`.")
    check_free(output, TRACE.kind, force)
    with _own_errors(), ExitStack() as scratch:
        options = Options(
            format=format,
            pattern=pattern,
            methods=methods,
            statuses=statuses,
            strip_query=strip_query,
            key_column=_text(key_column),
            time_column=_text(time_column),
            size_column=_text(size_column),
            op_column=_text(op_column),
            status_column=_text(status_column),
            host_column=_text(host_column),
            cache_status_column=_text(cache_status_column),
            meaning=meaning,
            time_unit=time_unit,
            page_size=None if page_size is None else parse_bytes(page_size, "--page-size"),
            views_column=_text(views_column),
            views=views,
            date_format=date_format,
            decimal_mark=decimal_mark,
            delimiter=delimiter,
            header=header,
            encoding=encoding,
            max_bad=parse_share(max_bad, "--max-bad"),
            strict=strict,
        )
        reading = Reading(inputs, options, scratch, leave_out=Path(output))
        writer = TraceWriter(scratch.enter_context(claim(output, TRACE.kind, force)))
        given = {name: value for name, value in asdict(options).items() if name in options.specific()}
        with progress("Reading", reading.size, "B") as advance:
            if reading.holds_views:
                given |= {"samples_per_week": samples_per_week or SAMPLES_PER_WEEK, "seed": seed}
                catalogue = _sample_views(reading, writer, given, advance)
            elif samples_per_week is not None:
                raise TracekitError(
                    "--samples-per-week applies to view counts only. Leave it out, or give --format youtube."
                )
            else:
                catalogue = _intern(reading.accesses(advance), writer).to_frame()
        if sort_time:
            catalogue = writer.sort_by_time(catalogue["key"]).to_frame()
            given["sort_time"] = True
        else:
            reading.ledger.notes |= dict.fromkeys(reading.order.notes())
        origin = _origin(reading.format.name, [source.name for source in reading.sources], given, reading.ledger)
        writer.finish(catalogue, replace(origin, wrapping=reading.wrapping), reading.ledger.time_decimals)
    return described(Path(output))


def make_trace(
    requests: pl.DataFrame | Iterable[object],
    output: AnyPath,
    *,
    key_column: str | None = None,
    time_column: str | None = None,
    size_column: str | None = None,
    op_column: str | None = None,
    force: bool = False,
) -> Trace:
    """Makes a trace from a frame of requests, or from an array or iterable of keys."""
    ledger = Ledger()
    with _own_errors(), claim(output, TRACE.kind, force) as claimed:
        options = Options(key_column=key_column, time_column=time_column, size_column=size_column, op_column=op_column)
        table = _as_table(requests)

        def records(_: Ledger) -> Records:
            if table is None:
                return typed_records(Plan("key", {}), _key_batches(iter(requests)))
            return table_records(table.lazy(), options, "the frame")

        writer = TraceWriter(claimed)
        ledger.begin("the requests")
        keys = _intern(_all_well_formed(interpret(records, options, ledger), ledger), writer)
        writer.finish(keys.to_frame(), _origin("python", [], {}, ledger), ledger.time_decimals)
    return described(Path(output))


def _as_table(requests: object) -> pl.DataFrame | None:
    if isinstance(requests, str | bytes | os.PathLike) or (isinstance(requests, np.ndarray) and requests.ndim != 1):
        raise TracekitError("make_trace takes a frame or a flat sequence of keys. For a file, use ingest.")
    if isinstance(requests, pl.Series) or (isinstance(requests, np.ndarray) and requests.dtype != object):
        return pl.DataFrame({"key": requests})
    return requests if isinstance(requests, pl.DataFrame) else None


def _key_batches(keys: Iterator[object]) -> Iterator[pl.DataFrame]:
    while batch := list(islice(keys, _BATCH)):
        if not all(isinstance(key, bytes) for key in batch):
            batch = [None if key is None else str(key) for key in batch]
        yield pl.DataFrame({"key": batch})


def _all_well_formed(batches: Iterator[pl.DataFrame], ledger: Ledger) -> Iterator[pl.DataFrame]:
    for batch in batches:
        if ledger.malformed:
            raise TracekitError(f"In {ledger.examples()[0]}. Mend or drop that row.")
        if batch.height:
            yield batch
    if not ledger.kept:
        raise TracekitError("There are no requests. Give at least one key.")


def _intern(batches: Iterator[pl.DataFrame], writer: TraceWriter) -> pl.Series:
    interner = Interner()
    for batch in batches:
        writer.add(interner.ids(batch["key"]), batch)
    return interner.keys()


def _sample_views(reading: Reading, writer: TraceWriter, given: dict[str, Any], advance: Advance) -> pl.DataFrame:
    periods = reading.views(advance)
    for items in synth.sample_periods(periods.weights, given["samples_per_week"], np.random.default_rng(given["seed"])):
        writer.add(items)
    catalogue = periods.keys.to_frame()
    if len(periods.weights) > 1:
        return catalogue
    items, views = periods.weights[0]
    popularity = np.zeros(catalogue.height)
    popularity[items] = views / views.sum()
    return catalogue.with_columns(popularity=popularity)


def _origin(format: str, sources: list[str], options: dict[str, Any], ledger: Ledger) -> Origin:
    if len(meanings := ledger.meanings.keys() - ({"key"} if "key-value" in ledger.meanings else set())) > 1:
        mix = ", ".join(f"{file} is {meaning}" for meaning, file in ledger.meanings.items())
        raise TracekitError(f"The inputs differ in meaning: {mix}. Ingest them apart, or give one --meaning.")
    notes = ledger.all_notes()
    for note in notes:
        notice(note)
    lines = Lines(ledger.kept, dict(sorted(ledger.filtered.items())), ledger.malformed, ledger.examples())
    return Origin(
        format=format,
        meaning=next(iter(meanings), None),
        sources=sources,
        options=options,
        lines=lines,
        details=ledger.facts,
        notices=notes,
    )


def _text(column: str | int | None) -> str | None:
    return None if column is None else str(column)


@contextmanager
def _own_errors() -> Iterator[None]:
    try:
        yield
    except ParseError as error:
        raise TracekitError(str(error)) from None
