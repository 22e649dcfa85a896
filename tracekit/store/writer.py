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
from ..parsers.accesses import CACHE_STATUS, DELETE, HIT, OPERATION, WRITE
from ..reports.trace_facts import Origin, TraceFacts
from ..version import VERSION
from .outputs import Output
from .profile import profile
from .sizes import complete_sizes
from .spool import BATCH, Spool, batches
from .trace import ITEMS, LOGGED, PROMPTS, REQUESTS, ROW_GROUP, TRACE, WRITES, WRITTEN_ITEMS
from .waiting import MISSING, NO_STATUS, Waiting

_WORDS = {"op": OPERATION, "logged": CACHE_STATUS}
_Digests = list[tuple[str, str]]


class TraceWriter:
    def __init__(self, output: Output) -> None:
        self._output = output
        self._accesses = Waiting(output.scratch / "accesses")
        self._whole_sizes = 0
        self._decimals = 0
        self._largest_time = 0

    def add(self, items: NDArray[np.uint32], details: pl.DataFrame | None = None) -> None:
        """`details` has any of the columns of `parsers.accesses`."""
        columns: dict[str, NDArray[Any]] = {"item": items}
        if details is not None:
            known = {column.name: column for column in details if column.name != "key" and column.count()}
            self._whole_sizes += known["size"].count() if "size" in known else 0
            if (part := known.pop("part", None)) is not None:
                known["size"] = known["size"].fill_null(-part) if "size" in known else -part
            if "time" in known:
                self._largest_time = max(self._largest_time, int(np.abs(known["time"].drop_nulls().to_numpy()).max()))
            for name, column in known.items():
                numbers = column.cast(pl.UInt8) if column.dtype == pl.Boolean else column.to_physical()
                columns[name] = numbers.fill_null(self._accesses[name].fill).to_numpy()
        while "nanos" in columns and (columns["nanos"] % 10 ** (9 - self._decimals)).any():
            self._decimals += 1
        self._accesses.add(columns)

    def sort_by_time(self, keys: pl.Series) -> pl.Series:
        """Returns the keys in their new order of first appearance."""
        length = len(self._accesses)
        if untimed := _count(self._accesses["time"], length, MISSING):
            raise TracekitError(
                f"--sort-time needs a time for every request, and {untimed:,} of {length:,} have none. "
                "Give --time-column or --date-format, or leave it out."
            )
        return keys.gather(self._accesses.sort_by_time())

    def finish(self, catalogue: pl.DataFrame, origin: Origin, source_decimals: int = 0) -> None:
        """`catalogue` has a `key`, and perhaps a `popularity`, for each item in turn.

        Times are stored in the source's unit, 10 ** -`source_decimals` seconds, unless they need a finer one.
        """
        folder, requests, writes, library = self._output.draft, self._accesses, None, catalogue.height
        folder.mkdir()
        self._settle_decimals(source_decimals)
        size_kinds = {}
        if requests.has("size") and self._whole_sizes < len(requests):
            size_kinds = complete_sizes(requests, library)
        if requests.has("op"):
            requests, writes, old_ids, library = requests.split(library)
            catalogue = catalogue[old_ids]
            if not library:
                raise TracekitError(
                    f"No request is left: all {len(writes):,} operations are writes or deletes. "
                    "Log the reads too, or give --op-column none to read every row as a request."
                )
        length = len(requests)
        columns = ["item", *filter(requests.has, ("time", "size"))]
        digests = self._write(folder / REQUESTS, requests, columns) + _catalogue_digests(catalogue)
        items = catalogue.with_row_index("item")
        items.head(library).write_parquet(folder / ITEMS, compression="zstd", statistics=False)
        if writes is not None:
            described = filter(writes.has, ("time", "size", "ttl"))
            digests += self._write(folder / WRITES, writes, ["before", "item", "op", *described])
            items.slice(library).write_parquet(folder / WRITTEN_ITEMS, compression="zstd", statistics=False)
        for name, file in (("logged", LOGGED), ("opens", PROMPTS)):
            if requests.has(name):
                digests += self._write(folder / file, requests, [name])
        distinct, shape = profile(requests["item"], library)
        untimed = _count(requests["time"], length, MISSING) if requests.has("time") else 0
        facts = TraceFacts(
            format_version=TRACE.format_version,
            tracekit_version=VERSION,
            requests=length,
            library=library,
            distinct=distinct,
            writes=_count(writes["op"], len(writes), WRITE) if writes else 0,
            deletes=_count(writes["op"], len(writes), DELETE) if writes else 0,
            writes_with_ttl=_with_ttl(writes) if writes else 0,
            logged_hits=_count(requests["logged"], length, HIT) if requests.has("logged") else None,
            logged=length - _count(requests["logged"], length, NO_STATUS) if requests.has("logged") else 0,
            prompts=_count(requests["opens"], length, 1) if requests.has("opens") else None,
            profile=shape,
            columns=columns,
            ticks_per_second=10**self._decimals if "time" in columns else None,
            missing={"time": untimed} if untimed else {},
            size_kinds=size_kinds or ({"stated": length} if "size" in columns else {}),
            digest=hashlib.sha256(repr(digests).encode()).hexdigest(),
            origin=origin,
        )
        TRACE.write(folder, facts.as_json())
        self._output.commit()

    def _settle_decimals(self, least: int) -> None:
        self._decimals = next(digits for digits in (least, 3, 6, 9) if digits >= max(least, self._decimals))
        while self._decimals and (self._largest_time + 1) * 10**self._decimals >= 1 << 63:
            self._decimals = max(0, self._decimals - 3)
            notice("The times have more digits than 64 bits hold, so their last three decimals were dropped.")

    def _write(self, file: Path, waiting: Waiting, columns: list[str]) -> _Digests:
        digests = {name: hashlib.sha256() for name in columns}

        def frame(start: int, count: int) -> pl.DataFrame:
            arrays = {name: self._read(waiting, name, start, count) for name in columns}
            for name, values in arrays.items():
                digests[name].update(values.astype(values.dtype.newbyteorder("<"), copy=False).data)
            return pl.DataFrame(arrays)

        def frames(*_: object) -> Iterator[pl.DataFrame]:
            return (frame(*rows) for rows in batches(len(waiting)))

        table = register_io_source(frames, schema=frame(0, 0).schema)
        # lz4 decodes about half again as fast as zstd, and decoding is most of a fast policy's time.
        table.select(_stored(name, waiting[name]) for name in columns).sink_parquet(
            file, compression="lz4", row_group_size=ROW_GROUP, statistics=False
        )
        return [(name, digest.hexdigest()) for name, digest in digests.items()]

    def _read(self, waiting: Waiting, name: str, start: int, count: int) -> NDArray[Any]:
        values = waiting[name].read(start, count)
        if name != "time" or not self._decimals:
            return values
        finer = values * 10**self._decimals + waiting["nanos"].read(start, count) // 10 ** (9 - self._decimals)
        return np.where(values == MISSING, MISSING, finer)


def _stored(name: str, spool: Spool) -> pl.Expr:
    column = pl.col(name)
    if name == "opens":
        return column.cast(pl.Boolean).alias("starts_prompt")
    if spool.fill:
        column = pl.when(column != spool.fill).then(column)
    if name in _WORDS:
        column = pl.lit(pl.Series(_WORDS[name].categories, dtype=_WORDS[name])).gather(column)
    return column.alias("cache_status" if name == "logged" else name)


def _count(spool: Spool, length: int, value: int) -> int:
    return sum(int(np.count_nonzero(spool.read(*rows) == value)) for rows in batches(length))


def _with_ttl(writes: Waiting) -> int:
    return sum(
        int(np.count_nonzero((writes["ttl"].read(*rows) > 0) & (writes["op"].read(*rows) == WRITE)))
        for rows in batches(len(writes))
    )


def _catalogue_digests(catalogue: pl.DataFrame) -> _Digests:
    keys, popularity = hashlib.sha256(), hashlib.sha256()
    for part in catalogue.iter_slices(BATCH):
        # With its length before each key, no two lists of keys read the same.
        keys.update(part.select(pl.format("{}:{}", pl.col("key").str.len_bytes(), "key").str.join("")).item().encode())
        if "popularity" in part.columns:
            popularity.update(part["popularity"].to_numpy().astype("<f8").data)
    return [("key", keys.hexdigest()), ("popularity", popularity.hexdigest())]
