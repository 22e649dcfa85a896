"""A trace whose tables are still scratch files. It can be replayed as it is, or stored."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars.io.plugins import register_io_source

from ..parsers.accesses import CACHE_STATUS, OPERATION
from ..reports.trace_facts import TraceFacts
from .manifest import part_name
from .outputs import Output
from .profile import profile
from .spool import BATCH, Spool, batches
from .trace import ITEMS, PART_ROWS, REQUESTS, ROW_GROUP, STORED_NAMES, TRACE, WRITES, WRITTEN_ITEMS
from .waiting import MISSING, Waiting

_WORDS = {"op": OPERATION, "logged": CACHE_STATUS}
_Digests = list[tuple[str, str]]


@dataclass(frozen=True)
class Settled:
    tables: dict[str, tuple[Waiting, list[str]]]
    """By file: the rows, and which of their columns it has."""
    catalogue: pl.DataFrame
    """The library, then the keys that are never read."""
    facts: TraceFacts

    def read(self, table: str, name: str, start: int, count: int) -> NDArray[Any]:
        waiting, ticks = self.tables[table][0], self.facts.ticks_per_second or 1
        count = max(0, min(count, len(waiting) - start))
        values = waiting[name].read(start, count)
        if name != "time" or ticks == 1:
            return values
        finer = values * ticks + waiting["nanos"].read(start, count) // (10**9 // ticks)
        return np.where(values == MISSING, MISSING, finer)

    def profiled(self) -> "Settled":
        """With its profile, and the digest of its content."""
        catalogue = self.catalogue.with_columns(pl.col("key").cast(pl.String))
        first, *others = map(self._digests, self.tables)
        digests = first + _catalogue_digests(catalogue) + [digest for table in others for digest in table]
        if self.facts.sample:
            digests.append(("sample", repr(self.facts.sample)))
        distinct, shape = profile(self.tables[REQUESTS][0]["item"], self.facts.library)
        digest = hashlib.sha256(repr(digests).encode()).hexdigest()
        return Settled(self.tables, catalogue, replace(self.facts, distinct=distinct, profile=shape, digest=digest))

    def store(self, output: Output) -> None:
        whole, folder, library = self.profiled(), output.draft, self.facts.library
        folder.mkdir()
        for table, (waiting, _) in self.tables.items():
            rows = range(len(waiting))
            for number, start in enumerate(rows[::PART_ROWS] or [0], 1):
                self._write(table, rows[start : start + PART_ROWS], folder / part_name(table, number))
        items = whole.catalogue.with_row_index("item")
        items.head(library).write_parquet(folder / ITEMS, compression="zstd", statistics=False)
        if WRITES in self.tables:
            items.slice(library).write_parquet(folder / WRITTEN_ITEMS, compression="zstd", statistics=False)
        TRACE.write(folder, whole.facts.as_json())
        output.commit()

    def _digests(self, table: str) -> _Digests:
        waiting, columns = self.tables[table]
        digests = {name: hashlib.sha256() for name in columns}
        for rows in batches(len(waiting)):
            for name, digest in digests.items():
                values = self.read(table, name, *rows)
                digest.update(values.astype(values.dtype.newbyteorder("<"), copy=False).data)
        return [(name, digest.hexdigest()) for name, digest in digests.items()]

    def _write(self, table: str, part: range, file: Path) -> None:
        waiting, columns = self.tables[table]

        def frame(start: int, count: int) -> pl.DataFrame:
            return pl.DataFrame({name: self.read(table, name, start, count) for name in columns})

        def frames(*_: object) -> Iterator[pl.DataFrame]:
            return (frame(part.start + start, count) for start, count in batches(len(part)))

        rows = register_io_source(frames, schema=frame(0, 0).schema)
        # lz4 decodes about half again as fast as zstd, and decoding is most of a fast policy's time.
        rows.select(_stored(name, waiting[name]) for name in columns).sink_parquet(
            file, compression="lz4", row_group_size=ROW_GROUP, statistics=False
        )


def _stored(name: str, spool: Spool) -> pl.Expr:
    column = pl.col(name)
    if name == "opens":
        column = column.cast(pl.Boolean)
    if spool.fill:
        column = pl.when(column != spool.fill).then(column)
    if name in _WORDS:
        column = pl.lit(pl.Series(_WORDS[name].categories, dtype=_WORDS[name])).gather(column)
    return column.alias(STORED_NAMES.get(name, name))


def _catalogue_digests(catalogue: pl.DataFrame) -> _Digests:
    keys, popularity = hashlib.sha256(), hashlib.sha256()
    for part in catalogue.iter_slices(BATCH):
        # With its length before each key, no two lists of keys read the same.
        keys.update(part.select(pl.format("{}:{}", pl.col("key").str.len_bytes(), "key").str.join("")).item().encode())
        if "popularity" in part.columns:
            popularity.update(part["popularity"].to_numpy().astype("<f8").data)
    return [("key", keys.hexdigest()), ("popularity", popularity.hexdigest())]
