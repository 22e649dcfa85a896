"""A trace, written for other tools."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import IO, Literal

import numpy as np
import polars as pl

from ..arguments import checked
from ..errors import TracekitError, notice
from ..parsers.formats.oracle_general import RECORD
from ..progress import progress
from ..reports.spreadsheet import as_text
from ..store.outputs import AnyPath, Kind, claim
from ..store.trace import ROW_GROUP, WRITES, Trace, open_trace, read_requests
from ..sweep.look_ahead import NEVER
from ..sweep.workloads import StoredWorkload

_MOST_32 = 2**32 - 1


def _start(path: Path) -> bytes:
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(RECORD.itemsize)


_KINDS = {
    "csv": Kind(
        "a CSV file",
        lambda path: (path.suffix == ".csv" and path.is_file()) or _start(path).startswith((b"key,", b"key\n")),
    ),
    "oracle-general": Kind(
        "an oracle-general file",
        lambda path: _start(path)[-2:] in (b"\0\0", b"\xff\xff") and path.stat().st_size % RECORD.itemsize == 0,
    ),
}


@checked
def export(trace: AnyPath, output: AnyPath, *, format: Literal["oracle-general", "csv"], force: bool = False) -> Path:
    """Writes libCacheSim's binary records, or CSV with the original keys."""
    if format not in _KINDS:
        raise TracekitError(f"Cannot export as {format!r}. Give --format oracle-general or --format csv.")
    opened = open_trace(trace)
    if left_out := opened._facts.writes + opened._facts.deletes:
        notice(f"Only requests are exported. The {left_out:,} writes and deletes are in the trace's {WRITES}.")
    if sample := opened._facts.sample:
        notice(f"This is a sample of {sample.percent} of the keys, so other tools need that share of a cache's size.")
    with claim(output, _KINDS[format], force) as claimed:
        with claimed.draft.open("wb") as file:
            (_write_csv if format == "csv" else _write_records)(opened, file)
        claimed.commit()
    return Path(output)


def _batches(trace: Trace) -> Iterator[pl.DataFrame]:
    with progress("Writing", trace.requests, " requests") as advance:
        for start in range(0, trace.requests, ROW_GROUP):
            rows = read_requests(trace, start, ROW_GROUP, trace._facts.columns)
            yield rows
            advance(rows.height)


def _write_csv(trace: Trace, file: IO[bytes]) -> None:
    keys = trace.scan_items().select(as_text(pl.col("key"))).collect()["key"]
    # Unquoted, a key's outer spaces would be taken for padding.
    style: Literal["non_numeric", "necessary"] = "non_numeric" if keys.str.contains(r"^\s|\s$").any() else "necessary"
    file.write(",".join(["key", *trace._facts.columns[1:]]).encode() + b"\n")
    for rows in _batches(trace):
        rows.with_columns(item=keys.gather(rows["item"])).write_csv(file, include_header=False, quote_style=style)


def _write_records(trace: Trace, file: IO[bytes]) -> None:
    keys = trace.scan_items().select("key").collect()["key"]
    numbers = keys.cast(pl.UInt64, strict=False)
    numeric = not numbers.has_nulls() and (numbers.cast(pl.String) == keys).all()
    ids = numbers.to_numpy() if numeric else np.arange(1, trace.library + 1, dtype=np.uint64)
    seconds = _seconds(trace)
    raised = 0
    with closing(StoredWorkload(trace)) as workload:
        for index, rows in enumerate(_batches(trace)):
            records = np.zeros(rows.height, RECORD)
            records["key"] = ids[rows["item"].to_numpy()]
            records["time"] = rows.with_columns(time=seconds)["time"].to_numpy()
            sizes = rows["size"].fill_null(1).to_numpy() if "size" in rows.columns else np.ones(1, np.int64)
            if sizes.max() > _MOST_32:
                raise TracekitError(
                    f"A size of {sizes.max():,} bytes is past oracle-general's 32 bits. Use --format csv."
                )
            records["size"] = np.maximum(sizes, 1)
            raised += int((sizes == 0).sum())
            next_use = workload.next_use(index)
            records["next_request"] = np.where(next_use == NEVER, -1, next_use + 1)
            file.write(records.data)
    if raised:
        notice(f"{raised:,} sizes of 0 were written as 1, because libCacheSim skips requests of size 0.")


def _seconds(trace: Trace) -> pl.Expr:
    """The trace's times as 32-bit seconds."""
    ticks = trace._facts.ticks_per_second
    if ticks is None:
        return pl.lit(0)
    times = (read_requests(trace, start, ROW_GROUP, ["item", "time"]) for start in range(0, trace.requests, ROW_GROUP))
    ends = pl.concat(rows.select(first=pl.min("time"), last=pl.max("time")) for rows in times)
    first, last = ends.select(pl.min("first"), pl.max("last")).row(0)
    origin = 0
    if first < 0 or last // ticks > _MOST_32:
        origin = first
        while (last - first) // ticks > _MOST_32:
            ticks *= 1000
        notice(f"The times do not fit in 32 bits, so they were written as (time - {origin}) / {ticks}.")
    return ((pl.col("time").cast(pl.Int128) - origin) // ticks).cast(pl.Int64).fill_null(0)
