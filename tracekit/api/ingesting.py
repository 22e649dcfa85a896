"""Raw logs, or keys in memory, to a stored trace."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from ..errors import TracekitError, require_at_least
from ..parsers.blocks import Volume
from ..parsers.ledger import Ledger
from ..parsers.meanings import Plan, Records, interpret
from ..parsers.options import Options
from ..parsers.reading import Reading
from ..parsers.shapes.typed import table_records, typed_records
from ..store.outputs import AnyPath, check_free, claim
from ..store.sampling import KeySample
from ..store.trace import TRACE, Trace, described, is_trace
from ..store.writer import TraceWriter
from .gathering import gather, intern, origin, own_errors
from .quantities import parse_bytes, parse_share

_BATCH = 1 << 19
_LEAST_SHARE = 1e-6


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
    sample: str | float | None = None,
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
    keys = None if sample is None else _key_sample(sample, seed)
    check_free(output, TRACE.kind, force)
    with own_errors(), ExitStack() as scratch:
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
        claimed = scratch.enter_context(claim(output, TRACE.kind, force))
        gather(reading, claimed.scratch, samples_per_week, seed, sort_time, keys).store(claimed)
    return described(Path(output))


def _key_sample(asked: str | float, seed: int) -> KeySample | None:
    share = parse_share(asked, "--sample")
    if share < _LEAST_SHARE or str(asked).strip() == "1":
        raise TracekitError(f"--sample cannot be {asked!r}. Give a share of the keys from 0.0001% up, such as 1%.")
    return KeySample(share, seed) if share < 1 else None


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
    with own_errors(), claim(output, TRACE.kind, force) as claimed:
        options = Options(key_column=key_column, time_column=time_column, size_column=size_column, op_column=op_column)
        table = _as_table(requests)

        def records(_: Ledger) -> Records:
            if table is None:
                return typed_records(Plan("key", {}), _key_batches(iter(requests)))
            return table_records(table.lazy(), options, "the frame")

        writer = TraceWriter(claimed.scratch)
        ledger.begin("the requests")
        keys = intern(_all_well_formed(interpret(records, options, ledger), ledger), writer, Volume()).keys()
        writer.settle(keys.to_frame(), origin("python", [], {}, ledger), ledger.time_decimals).store(claimed)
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
        yield batch
    if not ledger.kept:
        raise TracekitError("There are no requests. Give at least one key.")


def _text(column: str | int | None) -> str | None:
    return None if column is None else str(column)
