"""A stored trace."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..arguments import checked
from ..reports.trace_facts import TraceFacts
from .manifest import DamagedError, Manifest, parts_in, verify
from .outputs import AnyPath
from .waiting import COLUMNS

if TYPE_CHECKING:
    from .settled import Settled

REQUESTS, ITEMS = "requests.parquet", "items.parquet"
WRITES, WRITTEN_ITEMS, LOGGED, PROMPTS = "writes.parquet", "written_items.parquet", "logged.parquet", "prompts.parquet"
POSITIONS = "positions.parquet"
STORED_NAMES = {"opens": "starts_prompt", "logged": "cache_status"}
ROW_GROUP = 1 << 20
PART_ROWS = 2**32 - ROW_GROUP
"""Polars numbers the rows of a file in 32 bits."""
MOST_ITEMS = 2**32 - 1
TRACE = Manifest(
    "trace.json",
    2,
    "a trace",
    "Make one with `tracekit ingest` or `tracekit synth`.",
    (REQUESTS, ITEMS),
    (WRITES, WRITTEN_ITEMS, LOGGED, PROMPTS, POSITIONS),
    long=(REQUESTS, WRITES, LOGGED, PROMPTS, POSITIONS),
)


@dataclass(frozen=True)
class Trace:
    """A trace folder. It can stand wherever a path can."""

    path: Path
    name: str
    requests: int
    library: int
    digest: str
    _facts: TraceFacts = field(repr=False, compare=False)
    _unstored: "Settled | None" = field(default=None, repr=False, compare=False)
    """The tables of a raw log that is replayed without being stored. Users are never handed such a trace."""

    def __fspath__(self) -> str:
        return str(self.path)

    def scan_requests(self) -> pl.LazyFrame:
        """`item`, and `time` and `size` where the source had them, in replay order."""
        return pl.concat(_scan(self.path / part) for part in parts_in(self.path, REQUESTS))

    def scan_items(self) -> pl.LazyFrame:
        """`item`, `key`, and `popularity` where it is known."""
        return _scan(self.path / ITEMS)


def _scan(file: Path) -> pl.LazyFrame:
    return pl.scan_parquet(file.absolute(), glob=False, hive_partitioning=False)


@checked
def open_trace(path: AnyPath) -> Trace:
    """Opens a trace folder, and refuses one that is damaged."""
    folder = Path(path)
    stored = TRACE.read(folder)
    verify(folder, stored, TRACE.tables_in(folder))
    return _trace(folder, TraceFacts.from_json(stored))


def described(folder: Path) -> Trace:
    """The trace without reading its tables through, for one that was just written."""
    return _trace(folder, TraceFacts.from_json(TRACE.read(folder)))


def _trace(folder: Path, facts: TraceFacts) -> Trace:
    name = (folder.name if folder.name not in ("", "..") else folder.resolve().name).removesuffix(".trace")
    name = name.encode(errors="backslashreplace").decode()
    return Trace(folder, name or "trace", facts.requests, facts.library, facts.digest, facts)


def is_trace(path: Path) -> bool:
    """Whether this is meant to be a trace, damaged or not, and not a raw log."""
    return path.is_dir() and any((path / name).exists() for name in (TRACE.file, *TRACE.tables))


@checked
def info(trace: AnyPath) -> dict[str, Any]:
    """A trace's counts, its profile, and where it came from."""
    opened = open_trace(trace)
    return {"name": opened.name} | opened._facts.as_json()


def read_requests(trace: Trace, start: int, count: int, columns: list[str]) -> pl.DataFrame:
    rows = _read(trace, REQUESTS, start, count, columns)
    items = rows["item"]
    if rows.height != min(count, trace.requests - start) or items.dtype != pl.UInt32 or items.has_nulls():
        raise DamagedError(trace.path, f"{REQUESTS} does not hold {trace.requests:,} item ids")
    if items.to_numpy().max() >= trace.library:
        raise DamagedError(trace.path, f"an item id is past the library of {trace.library:,}")
    return rows


def read_column(trace: Trace, table: str, name: str, start: int, count: int) -> NDArray[Any]:
    """The only way from disk to a kernel, which trusts every id to be inside the library.

    Names, types and what stands for null are those of `waiting.COLUMNS`.
    """
    if trace._unstored:
        return trace._unstored.read(table, name, start, count)
    if (table, name) == (REQUESTS, "item"):
        return read_requests(trace, start, count, [name]).to_series().to_numpy()
    column = _read(trace, table, start, count, [STORED_NAMES.get(name, name)]).to_series()
    if table != WRITES and len(column) != min(count, trace.requests - start):
        raise DamagedError(trace.path, f"{table} does not hold {trace.requests:,} rows")
    kind, fill = COLUMNS[name]
    numbers = column.cast(pl.UInt8) if column.dtype == pl.Boolean else column.to_physical()
    return np.asarray(numbers.fill_null(fill).to_numpy(), kind)


def _read(trace: Trace, table: str, start: int, count: int, columns: list[str]) -> pl.DataFrame:
    try:
        *whole, last = (_scan(trace.path / part).select(columns) for part in parts_in(trace.path, table))
        pieces = []
        for part in whole:
            length = part.select(pl.len()).collect().item()
            if taken := max(0, min(count, length - start)):
                pieces.append(part.slice(start, taken).collect())
            start, count = max(0, start - length), count - taken
        if count or not pieces:
            pieces.append(last.slice(start, count).collect())
        return pl.concat(pieces).rechunk()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise DamagedError(trace.path, f"{table} cannot be read ({str(error).splitlines()[0]})") from None


def has_writes(trace: Trace) -> bool:
    return WRITES in trace._unstored.tables if trace._unstored else (trace.path / WRITES).exists()


def write_columns(trace: Trace) -> list[str]:
    if not has_writes(trace):
        return []
    return trace._unstored.tables[WRITES][1] if trace._unstored else _scan(trace.path / WRITES).collect_schema().names()


def count_all_keys(trace: Trace) -> int:
    """The library, and the keys that are never read."""
    return int(_all_keys(trace).select(pl.len()).collect().item())


def key_lengths(trace: Trace) -> NDArray[np.uint32]:
    lengths = _all_keys(trace).select(pl.col("key").cast(pl.String).str.len_bytes().fill_null(0)).collect().to_series()
    if len(lengths) < trace.library:
        raise DamagedError(trace.path, f"{ITEMS} does not hold {trace.library:,} keys")
    return lengths.to_numpy()


def _all_keys(trace: Trace) -> pl.LazyFrame:
    if trace._unstored:
        return trace._unstored.catalogue.lazy()
    return pl.concat(_scan(trace.path / name).select("key") for name in (ITEMS, WRITTEN_ITEMS)[: 1 + has_writes(trace)])
