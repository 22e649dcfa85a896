"""A trace, written for other tools."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import IO, Literal

import numpy as np
import polars as pl

from ...core.errors import TracekitError, warn
from ...core.options import AnyPath
from ...core.progress import progress
from ...engine.look_ahead import NEVER
from ...engine.workloads import StoredWorkload
from ...parsers.formats.oracle_general import RECORD
from ...store.outputs import Kind, claim
from ...store.traces import ROW_GROUP, WRITES, StoredTrace
from ..render.spreadsheet import as_text

_MOST_32 = 2**32 - 1


def _start(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(RECORD.itemsize)


def _is_csv(path: Path) -> bool:
    return (path.suffix == ".csv" and path.is_file()) or _start(path).startswith((b"key,", b"key\n"))


def _is_records(path: Path) -> bool:
    return _start(path)[-2:] in (b"\0\0", b"\xff\xff") and path.stat().st_size % RECORD.itemsize == 0


_KINDS = {"csv": Kind("a CSV file", _is_csv), "oracle-general": Kind("an oracle-general file", _is_records)}


def export_trace(trace: StoredTrace, output: AnyPath, format: str, force: bool) -> None:
    if left_out := trace.metadata.writes + trace.metadata.deletes:
        warn(f"Only requests are exported. The {left_out:,} writes and deletes are in the trace's {WRITES}.")
    if sample := trace.metadata.sample:
        warn(f"This is a sample of {sample.percent} of the keys, so other tools need that share of a cache's size.")
    with claim(output, _KINDS[format], force) as claimed:
        with claimed.draft.open("wb") as file:
            (_write_csv if format == "csv" else _write_records)(trace, file)
        claimed.commit()


def _batches(trace: StoredTrace) -> Iterator[pl.DataFrame]:
    with progress("Writing", trace.metadata.requests, " requests") as advance:
        for start in range(0, trace.metadata.requests, ROW_GROUP):
            rows = trace.requests(start, ROW_GROUP, trace.metadata.columns)
            yield rows
            advance(rows.height)


def _write_csv(trace: StoredTrace, file: IO[bytes]) -> None:
    keys = trace.items().select(as_text(pl.col("key"))).collect()["key"]
    # Unquoted, a key's outer spaces would be taken for padding.
    style: Literal["non_numeric", "necessary"] = "non_numeric" if keys.str.contains(r"^\s|\s$").any() else "necessary"
    file.write(",".join(["key", *trace.metadata.columns[1:]]).encode() + b"\n")
    for rows in _batches(trace):
        rows.with_columns(item=keys.gather(rows["item"])).write_csv(file, include_header=False, quote_style=style)


def _write_records(trace: StoredTrace, file: IO[bytes]) -> None:
    keys = trace.items().select("key").collect()["key"]
    numbers = keys.cast(pl.UInt64, strict=False)
    numeric = not numbers.has_nulls() and (numbers.cast(pl.String) == keys).all()
    ids = numbers.to_numpy() if numeric else np.arange(1, trace.metadata.library + 1, dtype=np.uint64)
    seconds = _seconds(trace)
    raised = 0
    with closing(StoredWorkload(trace)) as workload:
        for index, rows in enumerate(_batches(trace)):
            records = np.zeros(rows.height, RECORD)
            records["key"] = ids[rows["item"].to_numpy()]
            records["time"] = rows.with_columns(time=seconds)["time"].to_numpy()
            sizes = rows["size"].fill_null(1).to_numpy() if "size" in rows.columns else np.ones(1, np.int64)
            if sizes.max() > _MOST_32:
                raise TracekitError(f"A size of {sizes.max():,} bytes is past this format's 32 bits. Use --format csv.")
            records["size"] = np.maximum(sizes, 1)
            raised += int((sizes == 0).sum())
            next_use = workload.next_use(index)
            records["next_request"] = np.where(next_use == NEVER, -1, next_use + 1)
            file.write(records.data)
    if raised:
        warn(f"{raised:,} sizes of 0 were written as 1, because libCacheSim skips requests of size 0.")


def _seconds(trace: StoredTrace) -> pl.Expr:
    """The trace's times as 32-bit seconds."""
    ticks = trace.metadata.ticks_per_second
    if ticks is None:
        return pl.lit(0)
    starts = range(0, trace.metadata.requests, ROW_GROUP)
    times = (trace.requests(start, ROW_GROUP, ["item", "time"]) for start in starts)
    ends = pl.concat(rows.select(first=pl.min("time"), last=pl.max("time")) for rows in times)
    first, last = ends.select(pl.min("first"), pl.max("last")).row(0)
    origin = 0
    if first < 0 or last // ticks > _MOST_32:
        origin = first
        while (last - first) // ticks > _MOST_32:
            ticks *= 1000
        warn(f"The times do not fit in 32 bits, so they were written as (time - {origin}) / {ticks}.")
    return ((pl.col("time").cast(pl.Int128) - origin) // ticks).cast(pl.Int64).fill_null(0)
