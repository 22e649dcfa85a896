"""Writes a trace folder from batches, in memory that follows the library alone."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars.io.plugins import register_io_source

from ..errors import TracekitError, notice
from ..reports.trace_facts import Origin, TraceFacts
from ..version import VERSION
from .outputs import Output
from .profile import profile
from .spool import Spool
from .trace import ITEMS, REQUESTS, ROW_GROUP, TRACE

_MISSING = -(1 << 63)
_BATCH = 1 << 18


class TraceWriter:
    """Requests wait in scratch files, since their columns and the time's precision are known only at the end."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._items = Spool(output.scratch / "item", np.uint32)
        self._nanos = Spool(output.scratch / "nanos", np.int32)
        self._optional = {name: Spool(output.scratch / name, np.int64, _MISSING) for name in ("time", "size")}
        self._known = dict.fromkeys(self._optional, 0)
        self._decimals = 0
        self._largest_time = 0

    def add(self, items: NDArray[np.uint32], details: pl.DataFrame | None = None) -> None:
        """`details` may hold `time`, `nanos` and `size`."""
        start = self._items.length
        self._items.append(start, items)
        for column in () if details is None else details:
            if column.name in self._optional and column.count():
                self._optional[column.name].append(start, column.fill_null(_MISSING).to_numpy())
                self._known[column.name] += column.count()
                if column.name == "time":
                    self._largest_time = max(self._largest_time, int(np.abs(column.drop_nulls().to_numpy()).max()))
            elif column.name == "nanos" and (nanos := column.fill_null(0).to_numpy()).any():
                self._nanos.append(start, nanos)
                needed = next(digits for digits in (3, 6, 9) if not (nanos % 10 ** (9 - digits)).any())
                self._decimals = max(self._decimals, needed)

    def sort_by_time(self, keys: pl.Series) -> pl.Series:
        """Sorts stably, in memory. Returns the keys in their new order of first appearance."""
        length = self._items.length
        if untimed := length - self._known["time"]:
            raise TracekitError(
                f"--sort-time needs a time for every request, and {untimed:,} of {length:,} have none. "
                "Give --time-column or --date-format, or leave it out."
            )
        order = np.lexsort((self._nanos.read(0, length), self._optional["time"].read(0, length)))
        for spool in (self._items, self._nanos, *self._optional.values()):
            if spool.length:
                spool.replace(spool.read(0, length)[order])
        items = self._items.read(0, length)
        appearance = pl.Series(items).unique(maintain_order=True).to_numpy()
        self._items.replace(np.argsort(appearance).astype(np.uint32)[items])
        return keys.gather(appearance)

    def finish(self, catalogue: pl.DataFrame, origin: Origin, ticks_per_second: int = 1) -> None:
        """`catalogue` has a `key`, and perhaps a `popularity`, for each item in turn."""
        folder, length = self._output.draft, self._items.length
        folder.mkdir()
        while self._decimals and (self._largest_time + 1) * 10**self._decimals >= 1 << 63:
            self._decimals -= 3
            notice("The times have more digits than 64 bits hold, so their last three decimals were dropped.")
        columns = ["item", *(name for name, known in self._known.items() if known)]
        digests = self._write_requests(folder / REQUESTS, columns)
        catalogue.with_row_index("item").write_parquet(folder / ITEMS, compression="zstd", statistics=False)
        distinct, shape = profile(self._items, catalogue.height)
        facts = TraceFacts(
            format_version=TRACE.format_version,
            tracekit_version=VERSION,
            requests=length,
            library=catalogue.height,
            distinct=distinct,
            profile=shape,
            columns=columns,
            ticks_per_second=ticks_per_second * 10**self._decimals if "time" in columns else None,
            missing={name: length - known for name, known in self._known.items() if 0 < known < length},
            digest=hashlib.sha256(repr(digests + _catalogue_digests(catalogue)).encode()).hexdigest(),
            origin=origin,
        )
        TRACE.write(folder, facts.as_json())
        self._output.commit()

    def _write_requests(self, file: Path, columns: list[str]) -> list[tuple[str, str]]:
        schema = {name: pl.UInt32 if name == "item" else pl.Int64 for name in columns}
        digests = {name: hashlib.sha256() for name in columns}

        def batches(*_: object) -> Iterator[pl.DataFrame]:
            for start in range(0, self._items.length, _BATCH):
                count = min(_BATCH, self._items.length - start)
                arrays = {name: self._read(name, start, count) for name in columns}
                for name, values in arrays.items():
                    digests[name].update(values.astype(values.dtype.newbyteorder("<"), copy=False).data)
                yield pl.DataFrame(arrays)

        known = (pl.when(pl.col(name) != _MISSING).then(name).alias(name) for name in columns[1:])
        # lz4 decodes about half again as fast as zstd, and decoding is most of a fast policy's time.
        register_io_source(batches, schema=schema).with_columns(known).sink_parquet(
            file, compression="lz4", row_group_size=ROW_GROUP, statistics=False
        )
        return [(name, digest.hexdigest()) for name, digest in digests.items()]

    def _read(self, name: str, start: int, count: int) -> NDArray[Any]:
        values = (self._items if name == "item" else self._optional[name]).read(start, count)
        if name != "time" or not self._decimals:
            return values
        finer = values * 10**self._decimals + self._nanos.read(start, count) // 10 ** (9 - self._decimals)
        return np.where(values == _MISSING, _MISSING, finer)


def _catalogue_digests(catalogue: pl.DataFrame) -> list[tuple[str, str]]:
    keys, popularity = hashlib.sha256(), hashlib.sha256()
    for part in catalogue.iter_slices(_BATCH):
        # With its length before each key, no two lists of keys read the same.
        keys.update(part.select(pl.format("{}:{}", pl.col("key").str.len_bytes(), "key").str.join("")).item().encode())
        if "popularity" in part.columns:
            popularity.update(part["popularity"].to_numpy().astype("<f8").data)
    return [("key", keys.hexdigest()), ("popularity", popularity.hexdigest())]
