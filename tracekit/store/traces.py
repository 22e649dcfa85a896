"""Reads the tables of a trace."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..core.accesses import KERNEL_COLUMNS
from ..core.json_form import from_json
from ..core.key_patterns import DATABASE_PREFIX
from ..core.parquet import scan_table
from ..core.trace_metadata import TraceMetadata
from ..core.words import storable
from .manifest import DamagedError, Manifest, parts_in, verify
from .migrations import with_sizes_explained

REQUESTS, ITEMS = "requests.parquet", "items.parquet"
WRITES, WRITTEN_ITEMS, LOGGED, PROMPTS = "writes.parquet", "written_items.parquet", "logged.parquet", "prompts.parquet"
POSITIONS, REQUEST_DETAILS, WRITE_DETAILS = "positions.parquet", "request_details.parquet", "write_details.parquet"
STORED_NAMES = {"opens": "starts_prompt", "logged": "cache_status"}
ROW_GROUP = 1 << 20
PART_ROWS = 2**32 - ROW_GROUP
"""Polars numbers the rows of a file in 32 bits."""
MOST_ITEMS = 2**32 - 1
_OPTIONAL = (WRITES, WRITTEN_ITEMS, LOGGED, PROMPTS, POSITIONS, REQUEST_DETAILS, WRITE_DETAILS)
_LONG = (REQUESTS, WRITES, LOGGED, PROMPTS, POSITIONS, REQUEST_DETAILS, WRITE_DETAILS)
_MADE_BY = "Make one with `tracekit ingest` or `tracekit synth`."
TRACE = Manifest("trace.json", 2, "a trace", _MADE_BY, (REQUESTS, ITEMS), _OPTIONAL, _LONG)


@dataclass(frozen=True)
class TraceReader(ABC):
    """Access to a trace's tables, whether they are stored or still scratch files."""

    path: Path
    name: str
    metadata: TraceMetadata

    @abstractmethod
    def column(self, table: str, name: str, start: int, count: int) -> NDArray[Any]:
        """The only way to a kernel, which trusts every id to be below `library`. See `KERNEL_COLUMNS`."""

    @abstractmethod
    def columns_of(self, table: str) -> list[str]:
        """Empty for a table that the trace lacks."""

    @abstractmethod
    def items(self) -> pl.LazyFrame:
        """`key`, and `popularity` where it is known."""

    @abstractmethod
    def all_keys(self) -> pl.LazyFrame:
        """The keys that are read, then those that are only written."""

    def write_columns(self) -> list[str]:
        return self.columns_of(WRITES)

    def details(self, table: str, names: Sequence[str], start: int, count: int) -> dict[str, NDArray[Any]]:
        """Of so many requests or writes. A column that the trace lacks is all 0."""
        stored = self.columns_of(table)
        found = {
            name: self.column(table, name, start, count) if name in stored else np.zeros(count, KERNEL_COLUMNS[name][0])
            for name in names
        }
        if any(len(values) != count for values in found.values()):
            raise DamagedError(self.path, f"{table} lacks some rows")
        return found

    def count_all_keys(self) -> int:
        return int(self.all_keys().select(pl.len()).collect().item())

    def key_lengths(self) -> NDArray[np.uint32]:
        """As the server has them: without a database's number, and with one byte for each that is not UTF-8."""
        key = pl.col("key").cast(pl.String).str.replace_all("\ufffd[89A-F][0-9A-F]", "?")
        key = key.str.replace(DATABASE_PREFIX, "") if self.metadata.origin.format == "redis" else key
        lengths = self.all_keys().select(key.str.len_bytes().fill_null(0)).collect()
        if lengths.height < self.metadata.library:
            raise DamagedError(self.path, f"{ITEMS} does not hold {self.metadata.library:,} keys")
        return lengths.to_series().to_numpy()


class StoredTrace(TraceReader):
    def column(self, table: str, name: str, start: int, count: int) -> NDArray[Any]:
        if (table, name) == (REQUESTS, "item"):
            return self.requests(start, count, [name]).to_series().to_numpy()
        column = self._read(table, start, count, [STORED_NAMES.get(name, name)]).to_series()
        if table not in (WRITES, WRITE_DETAILS) and len(column) != min(count, self.metadata.requests - start):
            raise DamagedError(self.path, f"{table} does not hold {self.metadata.requests:,} rows")
        kind, fill = KERNEL_COLUMNS[name]
        numbers = column.cast(pl.UInt8) if column.dtype == pl.Boolean else column.to_physical()
        return np.asarray(numbers.fill_null(fill).to_numpy(), kind)

    def requests(self, start: int, count: int, columns: list[str]) -> pl.DataFrame:
        rows, length = self._read(REQUESTS, start, count, columns), self.metadata.requests
        items = rows["item"]
        if rows.height != min(count, length - start) or items.dtype != pl.UInt32 or items.has_nulls():
            raise DamagedError(self.path, f"{REQUESTS} does not hold {length:,} item ids")
        if items.to_numpy().max() >= self.metadata.library:
            raise DamagedError(self.path, f"an item id is past the trace's {self.metadata.library:,} objects")
        return rows

    def columns_of(self, table: str) -> list[str]:
        return scan_table(self.path / table).collect_schema().names() if (self.path / table).exists() else []

    def items(self) -> pl.LazyFrame:
        return scan_table(self.path / ITEMS)

    def all_keys(self) -> pl.LazyFrame:
        names = (ITEMS, WRITTEN_ITEMS) if self.write_columns() else (ITEMS,)
        return pl.concat(scan_table(self.path / name).select("key") for name in names)

    def _read(self, table: str, start: int, count: int, columns: list[str]) -> pl.DataFrame:
        try:
            *whole, last = (scan_table(self.path / part).select(columns) for part in parts_in(self.path, table))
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
            raise DamagedError(self.path, f"{table} cannot be read ({str(error).splitlines()[0]})") from None


def open_stored(folder: Path, *, just_written: bool = False) -> StoredTrace:
    """Reads the tables through to check them, unless they were just written."""
    manifest = TRACE.read(folder)
    if not just_written:
        verify(folder, manifest, TRACE.tables_in(folder))
    name = (folder.name if folder.name not in ("", "..") else folder.resolve().name).removesuffix(".trace")
    return StoredTrace(folder, storable(name) or "trace", from_json(TraceMetadata, with_sizes_explained(manifest)))


def is_trace(path: Path) -> bool:
    """Whether this is meant to be a trace, damaged or not, and not a raw log."""
    return path.is_dir() and any((path / name).exists() for name in (TRACE.file, *TRACE.tables))
