"""Requests in memory to a stored trace."""

import os
import sys
from collections.abc import Iterable, Iterator, KeysView, Mapping, Set
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..arguments import checked
from ..errors import TracekitError
from ..parsers.blocks import Volume
from ..parsers.ledger import Ledger
from ..parsers.meanings import Plan, Records, interpret
from ..parsers.options import Options
from ..parsers.shapes.typed import table_records, typed_records
from ..store.outputs import AnyPath, claim
from ..store.trace import TRACE, Trace, described
from ..store.writer import TraceWriter
from .gathering import intern, origin, own_errors

_BATCH = 1 << 19
_COARSE = ("h", "m", "s")
_TAKES = "make_trace takes a table, a dict of columns, or a flat sequence of keys"


@checked
def make_trace(
    requests: object,
    output: AnyPath,
    *,
    key_column: str | None = None,
    time_column: str | None = None,
    size_column: str | None = None,
    op_column: str | None = None,
    force: bool = False,
) -> Trace:
    """Makes a trace from a table of Polars, pandas or Arrow, a dict of columns, or an array or iterable of keys."""
    ledger, given = Ledger(), _readable(requests)
    columns = {"key_column": key_column, "time_column": time_column, "size_column": size_column, "op_column": op_column}
    options = Options(**dict[str, Any](columns))

    def records(_: Ledger) -> Records:
        if isinstance(given, pl.LazyFrame):
            copy = claimed.scratch / "query.parquet" if isinstance(requests, pl.LazyFrame) else None
            return table_records(given, options, "the frame", copy)
        return typed_records(Plan("key", {}), _key_batches(given))

    with claim(output, TRACE.kind, force) as claimed, own_errors():
        writer = TraceWriter(claimed.scratch)
        ledger.begin("the requests")
        try:
            keys = intern(_all_well_formed(interpret(records, options, ledger), ledger), writer, Volume()).keys()
        except pl.exceptions.PolarsError as error:
            raise TracekitError(f"The frame cannot be read: {str(error).splitlines()[0]}. Mend its query.") from error
        writer.settle(keys.to_frame(), origin("python", [], {}, ledger), ledger.time_decimals).store(claimed)
    return described(Path(output))


def _readable(requests: Any) -> pl.LazyFrame | Iterator[object]:
    pandas = sys.modules.get("pandas")
    if isinstance(requests, np.ndarray) and requests.dtype.names:
        requests = {name: requests[name] for name in requests.dtype.names}
    if isinstance(requests, pl.DataFrame | pl.LazyFrame):
        return requests.lazy()
    if isinstance(requests, Mapping) or (pandas and isinstance(requests, pandas.DataFrame)):
        columns = [_column(str(name), values) for name, values in requests.items()]
        if len({column.name for column in columns}) < len(columns) or len(set(map(len, columns))) != 1:
            raise TracekitError("The columns must have different names and the same length. Mend them.")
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


def _all_well_formed(batches: Iterator[pl.DataFrame], ledger: Ledger) -> Iterator[pl.DataFrame]:
    for batch in batches:
        if ledger.malformed:
            raise TracekitError(f"In {ledger.examples()[0]}. Mend or drop that row.")
        yield batch
    if not ledger.kept:
        raise TracekitError("There are no requests. Give at least one key.")
