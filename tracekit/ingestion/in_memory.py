"""Requests in memory to a stored trace."""

import os
import sys
from collections.abc import Iterable, Iterator, KeysView, Mapping, Set
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..core.errors import TracekitError
from ..core.options import AnyPath
from ..core.read_options import ReadOptions
from ..parsers.accounting import LineAccounting
from ..parsers.io.blocks import Volume
from ..parsers.records.typed import table_records, typed_records
from ..parsers.schema.interpreter import Records, interpret
from ..parsers.schema.roles import FieldRoles
from ..store.outputs import claim
from ..store.traces import TRACE, StoredTrace, open_stored
from .logs import intern, origin_of
from .writer import TraceWriter

_BATCH = 1 << 19
_COARSE = ("h", "m", "s")
_TAKES = "make_trace takes a table, a dict of columns, or a flat sequence of keys"


def store_requests(requests: object, options: ReadOptions, output: AnyPath, force: bool) -> StoredTrace:
    accounting, given = LineAccounting(), _readable(requests)

    def records(_: LineAccounting) -> Records:
        if isinstance(given, pl.LazyFrame):
            copy = claimed.scratch / "query.parquet" if isinstance(requests, pl.LazyFrame) else None
            return table_records(given, options, "the frame", copy)
        return typed_records(FieldRoles("key", {}), _key_batches(given))

    with claim(output, TRACE.kind, force) as claimed:
        writer = TraceWriter(claimed.scratch)
        accounting.begin("the requests")
        try:
            accesses = _all_well_formed(interpret(records, options, accounting), accounting)
            keys = intern(accesses, writer, Volume()).take_keys()
        except pl.exceptions.PolarsError as error:
            raise TracekitError(f"The frame cannot be read: {str(error).splitlines()[0]}. Fix its query.") from error
        writer.finish(keys.to_frame(), origin_of("python", [], {}, accounting), accounting.time_decimals).store(claimed)
    return open_stored(Path(output), just_written=True)


def _readable(requests: Any) -> pl.LazyFrame | Iterator[object]:
    pandas = sys.modules.get("pandas")
    if isinstance(requests, np.ndarray) and requests.dtype.names:
        requests = {name: requests[name] for name in requests.dtype.names}
    if isinstance(requests, pl.DataFrame | pl.LazyFrame):
        return requests.lazy()
    if isinstance(requests, Mapping) or (pandas and isinstance(requests, pandas.DataFrame)):
        columns = [_column(str(name), values) for name, values in requests.items()]
        if len({column.name for column in columns}) < len(columns) or len(set(map(len, columns))) != 1:
            raise TracekitError("The columns must have different names and the same length. Fix them.")
        return pl.LazyFrame(columns)
    _require_sequence(requests)
    if pandas and isinstance(requests, pandas.Series | pandas.Index):
        return iter(_objects(requests))
    if _is_arrow(requests) or (isinstance(requests, np.ndarray) and requests.dtype != object):
        column = _column("key", requests)
        return (column.struct.unnest() if column.dtype == pl.Struct else column.to_frame()).lazy()
    keys: Iterator[object] = iter(requests)
    return keys


def _is_arrow(values: object) -> bool:
    return hasattr(values, "__arrow_c_stream__") or hasattr(values, "__arrow_c_array__")


def _require_sequence(values: Any) -> None:
    if isinstance(values, str | bytes | bytearray | os.PathLike):
        raise TracekitError(f"{_TAKES}, and not a lone {type(values).__name__}. For a file, use ingest.")
    is_unordered = isinstance(values, Set | Mapping) and not isinstance(values, KeysView)
    is_iterable = isinstance(values, Iterable) or hasattr(values, "__getitem__") or _is_arrow(values)
    if is_unordered or not is_iterable or (isinstance(values, np.ndarray | np.generic) and values.ndim != 1):
        raise TracekitError(f"{_TAKES}, and this {type(values).__name__} is no sequence of keys or values.")


def _objects(series: Any) -> list[object]:
    """Of pandas, whose own ways into Polars need pyarrow."""
    return [None if missing else value for value, missing in zip(series.tolist(), series.isna().tolist(), strict=True)]


def _column(name: str, values: Any) -> pl.Series:
    _require_sequence(values)
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(values, pandas.Series | pandas.Index):
        is_plain = isinstance(values.dtype, np.dtype) and values.dtype != object
        values = values.to_numpy() if is_plain else _objects(values)
    if isinstance(values, np.ndarray) and values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] in _COARSE:
        values = values.astype(f"{values.dtype.kind}8[ms]")  # Polars has no coarser unit.
    if not _is_arrow(values) and not (isinstance(values, np.ndarray) and values.dtype != object):
        values = list(values)
        kinds = set(map(type, values)) - {type(None)}
        if len(kinds) > 1:
            values = [None if value is None else str(value) for value in values]
    try:
        return pl.Series(name, values)
    except (TypeError, ValueError, OverflowError, RuntimeError, pl.exceptions.PolarsError) as error:
        raise TracekitError(f"The column {name!r} cannot be read: {str(error).splitlines()[0]}.") from error


def _key_batches(keys: Iterator[object]) -> Iterator[pl.DataFrame]:
    while batch := list(islice(keys, _BATCH)):
        kinds = set(map(type, batch))
        if odd := next((kind for kind in kinds if issubclass(kind, Mapping | Set | list | np.ndarray)), None):
            raise TracekitError(f"{_TAKES}, and a {odd.__name__} is no key. For records, give pl.DataFrame(records).")
        if not all(issubclass(kind, bytes) for kind in kinds):
            batch = [None if key is None else str(key) for key in batch]
        yield pl.DataFrame({"key": batch})


def _all_well_formed(batches: Iterator[pl.DataFrame], accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    for batch in batches:
        if accounting.malformed:
            raise TracekitError(f"In {accounting.examples()[0]}. Fix or drop that row.")
        yield batch
    if not accounting.kept:
        raise TracekitError("There are no requests. Give at least one key.")
