"""Turns batches of accesses into a trace's tables. Its memory grows only with the number of keys."""

import secrets
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..core.accesses import DELETE, KERNEL_COLUMNS, LOGGED_HIT, NO_STATUS, NULL, WRITE
from ..core.errors import NoRequestError, ReadOptionError, warn
from ..core.trace_metadata import Origin, Sample, TraceMetadata
from ..store.traces import LOGGED, POSITIONS, PROMPTS, REQUEST_DETAILS, REQUESTS, TRACE, WRITE_DETAILS, WRITES
from ..version import VERSION
from .access_spool import AccessSpool, ids_by_appearance
from .prompt_ids import has_unchained_ids
from .sizes import complete_sizes
from .spool import Spool, batches
from .time_sort import sorted_by_time
from .unsaved_trace import UnsavedTrace

_KEPT = {*KERNEL_COLUMNS, "part"}
DETAILS = ("connection", "flags", "redis_bytes", "valkey_bytes")
_ROUNDED = "The times have more digits than 64 bits hold, so their last decimals were dropped."


class TraceWriter:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._accesses = AccessSpool(scratch / "accesses")
        self._whole_sizes = 0
        self._decimals = 0
        self._largest_time = 0

    def add(self, items: NDArray[np.uint32], details: pl.DataFrame | None = None) -> None:
        """`details` has any of the columns of `core.accesses`."""
        columns: dict[str, NDArray[Any]] = {"item": items}
        if details is not None:
            known = {column.name: column for column in details if column.name in _KEPT and column.count()}
            self._whole_sizes += known["size"].count() if "size" in known else 0
            if (part := known.pop("part", None)) is not None:
                known["size"] = known["size"].fill_null(-part) if "size" in known else -part
            if "op" not in known or not known["op"].to_physical().max():
                known.pop("ttl", None)  # Only a write's is kept.
            if "time" in known:
                times = known["time"].drop_nulls().to_numpy()
                self._largest_time = max(self._largest_time, int(times.max()), -int(times.min()))
            for name, column in known.items():
                numbers = column.cast(pl.UInt8) if column.dtype == pl.Boolean else column.to_physical()
                columns[name] = numbers.fill_null(self._accesses[name].fill).to_numpy()
        self._add(columns)

    def add_whole(self, columns: dict[str, NDArray[Any]]) -> None:
        """Accesses from another trace, whose sizes are settled already."""
        self._whole_sizes += len(columns["item"])
        self._add(columns)

    def _add(self, columns: dict[str, NDArray[Any]]) -> None:
        while "nanos" in columns and _has_finer(columns["nanos"], 10 ** (9 - self._decimals)):
            self._decimals += 1
        self._accesses.add(columns)

    def sort_by_time(self, keys: pl.Series) -> pl.Series:
        """Returns the keys in their new order of first appearance."""
        length = len(self._accesses)
        if untimed := _count(self._accesses["time"], length, NULL):
            raise ReadOptionError(
                f"--sort-time needs a time for every request, and {untimed:,} of {length:,} have none. "
                "Give --time-column or --date-format, or leave it out."
            )
        self._accesses, old_ids = sorted_by_time(self._accesses, len(keys))
        return keys.gather(old_ids)

    def merge(self, keys: pl.Series) -> pl.Series:
        """Items whose new keys are equal become one. Returns the distinct keys."""
        distinct = keys.unique(maintain_order=True)
        self._renumber(keys.replace_strict(distinct, np.arange(len(distinct)), return_dtype=pl.UInt32).to_numpy())
        return distinct

    def keep_used(self, keys: pl.Series) -> pl.Series:
        """Returns those of the keys that have an access, in their order of first appearance."""
        items = (self._accesses["item"].read(*rows) for rows in batches(len(self._accesses)))
        ids, used = ids_by_appearance(items, len(keys))
        self._renumber(ids)
        kept = np.flatnonzero(ids < used)
        return keys.gather(kept[np.argsort(ids[kept])])

    def _renumber(self, ids: NDArray[np.uint32]) -> None:
        items = self._accesses["item"]
        for start, count in batches(len(self._accesses)):
            items.write(start, ids[items.read(start, count)])

    def chain_prompts(self, keys: pl.Series) -> pl.Series:
        """Gives an id a new item after each different prefix. Returns the same keys if none has more than one."""
        if not has_unchained_ids(self._accesses, len(keys)):
            return keys
        from .prefix_tree import chained

        return chained(self._accesses, keys)

    def finish(
        self, catalogue: pl.DataFrame, origin: Origin, source_decimals: int = 0, sample: Sample | None = None
    ) -> UnsavedTrace:
        """`catalogue` has a `key`, and perhaps a `popularity`, for each item in turn.

        Times are stored in the source's unit, 10 ** -`source_decimals` seconds, unless they need a finer one.
        """
        requests, writes, library = self._accesses, None, catalogue.height
        if self._choose_decimals(source_decimals):
            warn(_ROUNDED)
            origin = origin.with_notices("times", _ROUNDED)
        size_kinds = {}
        if requests.has("size") and self._whole_sizes < len(requests):
            size_kinds = complete_sizes(requests, library)
        if requests.has("op"):
            requests, writes, old_ids, library = requests.split(library)
            catalogue = catalogue[old_ids]
            if not library:
                raise NoRequestError(
                    f"No request is left: all {len(writes):,} operations are writes or deletes. "
                    "Log the reads too, or give --op-column none to read every row as a request."
                )
        length = len(requests)
        columns = ["item", *filter(requests.has, ("time", "size"))]
        tables = {REQUESTS: (requests, columns)}
        if writes is not None:
            tables[WRITES] = writes, ["before", "item", "op", *filter(writes.has, ("time", "size", "ttl"))]
        for file, rows in ((REQUEST_DETAILS, requests), (WRITE_DETAILS, writes)):
            if rows is not None and (names := list(filter(rows.has, DETAILS))):
                tables[file] = rows, names
        optional = {LOGGED: "logged", PROMPTS: "opens"}
        tables |= {file: (requests, [name]) for file, name in optional.items() if requests.has(name)}
        if LOGGED in tables and requests.has("http_status"):
            tables[LOGGED] = requests, ["logged", "http_status"]
        if sample:
            tables[POSITIONS] = requests, ["position"]
        untimed = _count(requests["time"], length, NULL) if requests.has("time") else 0
        metadata = TraceMetadata(
            format_version=TRACE.format_version,
            tracekit_version=VERSION,
            requests=length,
            library=library,
            distinct=library,
            writes=_count(writes["op"], len(writes), WRITE) if writes else 0,
            deletes=_count(writes["op"], len(writes), DELETE) if writes else 0,
            writes_with_ttl=_with_ttl(writes) if writes else 0,
            logged_hits=_count(requests["logged"], length, LOGGED_HIT) if requests.has("logged") else None,
            logged=length - _count(requests["logged"], length, NO_STATUS) if requests.has("logged") else 0,
            prompts=_count(requests["opens"], length, 1) if requests.has("opens") else None,
            sample=sample,
            profile=None,
            columns=columns,
            ticks_per_second=10**self._decimals if "time" in columns else None,
            missing={"time": untimed} if untimed else {},
            size_kinds=size_kinds or ({"stated": length} if "size" in columns else {}),
            digest=secrets.token_hex(32),
            origin=origin,
        )
        return UnsavedTrace(self._scratch, "", metadata, tables, catalogue)

    def _choose_decimals(self, least: int) -> bool:
        """Returns whether any had to be dropped."""
        self._decimals = wanted = next(digits for digits in (least, 3, 6, 9) if digits >= max(least, self._decimals))
        while self._decimals and (self._largest_time + 1) * 10**self._decimals >= 1 << 63:
            self._decimals = max(0, self._decimals - 3)
        return self._decimals < wanted


def _has_finer(nanos: NDArray[Any], unit: int) -> bool:
    return bool((nanos // unit * unit != nanos).any())  # NumPy's `%` takes several times as long.


def _count(spool: Spool, length: int, value: int) -> int:
    return sum(int(np.count_nonzero(spool.read(*rows) == value)) for rows in batches(length))


def _with_ttl(writes: AccessSpool) -> int:
    flags = ((writes["ttl"].read(*rows) > 0) & (writes["op"].read(*rows) == WRITE) for rows in batches(len(writes)))
    return sum(int(np.count_nonzero(each)) for each in flags)
