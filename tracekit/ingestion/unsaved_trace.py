"""A trace whose tables are still scratch files. It can be replayed as it is, or stored."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars.io.plugins import register_io_source

from ..core.accesses import CACHE_STATUS, NULL, OPERATION
from ..core.json_form import as_json
from ..parsers.io.read_ahead import beside
from ..store import traces
from ..store.manifest import part_name
from ..store.outputs import Output
from .access_spool import AccessSpool
from .profile import profile
from .spool import BATCH, Spool, batches

_WORDS = {"op": OPERATION, "logged": CACHE_STATUS}
_Digests = list[tuple[str, str]]


@dataclass(frozen=True)
class UnsavedTrace(traces.TraceReader):
    tables: dict[str, tuple[AccessSpool, list[str]]]
    """By file: the rows, and which of their columns it has."""
    catalogue: pl.DataFrame
    """The keys that are read, then those that are only written."""

    def columns_of(self, table: str) -> list[str]:
        return self.tables[table][1] if table in self.tables else []

    def items(self) -> pl.LazyFrame:
        return self.catalogue.lazy()

    def all_keys(self) -> pl.LazyFrame:
        return self.catalogue.lazy()

    def column(self, table: str, name: str, start: int, count: int) -> NDArray[Any]:
        accesses, ticks = self.tables[table][0], self.metadata.ticks_per_second or 1
        count = max(0, min(count, len(accesses) - start))
        values = accesses[name].read(start, count)
        if name != "time" or ticks == 1:
            return values
        finer = values * ticks + accesses["nanos"].read(start, count) // (10**9 // ticks)
        return np.where(values == NULL, NULL, finer)

    def profiled(self) -> "UnsavedTrace":
        """With its profile, and the digest of its content."""
        catalogue = self.catalogue.with_columns(pl.col("key").cast(pl.String))
        first, *others = map(self._digests, self.tables)
        digests = first + _catalogue_digests(catalogue) + [digest for table in others for digest in table]
        if self.metadata.sample:
            digests.append(("sample", repr(self.metadata.sample)))
        distinct, found = profile(self.tables[traces.REQUESTS][0]["item"], self.metadata.library)
        digest = hashlib.sha256(repr(digests).encode()).hexdigest()
        metadata = replace(self.metadata, distinct=distinct, profile=found, digest=digest)
        return replace(self, catalogue=catalogue, metadata=metadata)

    def store(self, output: Output) -> None:
        output.draft.mkdir()
        with beside(self.profiled) as profiled:
            self._write_tables(output.draft)
            whole = profiled()
        whole._write_items(output.draft)
        traces.TRACE.write(output.draft, as_json(whole.metadata))
        output.commit()

    def _write_tables(self, folder: Path) -> None:
        for table, (accesses, _) in self.tables.items():
            rows = range(len(accesses))
            for number, start in enumerate(rows[:: traces.PART_ROWS] or [0], 1):
                with (folder / part_name(table, number)).open("wb") as file:  # Polars takes only paths in UTF-8.
                    self._write(table, rows[start : start + traces.PART_ROWS], file)

    def _write_items(self, folder: Path) -> None:
        items, library = self.catalogue.with_row_index("item"), self.metadata.library
        unread = {traces.WRITTEN_ITEMS: items.slice(library)} if traces.WRITES in self.tables else {}
        for name, keys in ({traces.ITEMS: items.head(library)} | unread).items():
            with (folder / name).open("wb") as file:
                keys.write_parquet(file, compression="zstd", statistics=False)

    def _digests(self, table: str) -> _Digests:
        accesses, columns = self.tables[table]
        # No replay depends on an HTTP status, so a trace is the same one with or without them.
        digests = {name: hashlib.sha256() for name in columns if name != "http_status"}
        for rows in batches(len(accesses)):
            for name, digest in digests.items():
                values = self.column(table, name, *rows)
                digest.update(values.astype(values.dtype.newbyteorder("<"), copy=False).data)
        return [(name, digest.hexdigest()) for name, digest in digests.items()]

    def _write(self, table: str, part: range, file: IO[bytes]) -> None:
        accesses, columns = self.tables[table]

        def frame(start: int, count: int) -> pl.DataFrame:
            return pl.DataFrame({name: self.column(table, name, start, count) for name in columns})

        def frames(*_: object) -> Iterator[pl.DataFrame]:
            return (frame(part.start + start, count) for start, count in batches(len(part)))

        rows = register_io_source(frames, schema=frame(0, 0).schema)
        # lz4 decodes about half again as fast as zstd, and decoding is most of a fast policy's time.
        rows = rows.select(_stored(name, accesses[name]) for name in columns)
        rows.sink_parquet(file, compression="lz4", row_group_size=traces.ROW_GROUP, statistics=False)


def _stored(name: str, spool: Spool) -> pl.Expr:
    column = pl.col(name)
    if name == "opens":
        column = column.cast(pl.Boolean)
    if spool.fill:
        column = pl.when(column != spool.fill).then(column)
    if name in _WORDS:
        column = pl.lit(pl.Series(_WORDS[name].categories, dtype=_WORDS[name])).gather(column)
    return column.alias(traces.STORED_NAMES.get(name, name))


def _catalogue_digests(catalogue: pl.DataFrame) -> _Digests:
    keys, popularity = hashlib.sha256(), hashlib.sha256()
    for part in catalogue.iter_slices(BATCH):
        # With its length before each key, no two lists of keys read the same.
        keys.update(part.select(pl.format("{}:{}", pl.col("key").str.len_bytes(), "key").str.join("")).item().encode())
        if "popularity" in part.columns:
            popularity.update(part["popularity"].to_numpy().astype("<f8").data)
    return [("key", keys.hexdigest()), ("popularity", popularity.hexdigest())]
