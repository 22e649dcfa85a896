"""What a whole log says of each object, and whether the log will do for advice."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....core.accesses import CACHE_STATUS
from ....core.errors import TracekitError
from ....core.options import listed
from ....core.read_options import EveryLookup, ReadOptions
from ....core.words import joined
from ....ingestion.spool import batches
from ....policies.batches import EXPIRED, HIT, NO_ROOM
from ....store.traces import LOGGED, REQUESTS, ROW_GROUP, TraceReader
from ...clock_faults import clock_fault

MISS, PASSED = NO_ROOM, 255
"""With HIT and EXPIRED, the logged outcomes. A request that is PASSED touched nothing in the cache."""
_OUTCOMES = {"hit": HIT, "miss": MISS, "expired": EXPIRED, "revalidated": EXPIRED, "bypassed": PASSED}
_OUTCOME_OF = np.array([_OUTCOMES[each] for each in CACHE_STATUS.categories] + [PASSED] * 256, np.uint8)
_NO_HTTP_STATUS = 999
_MANY_UNKNOWN = 0.05
_LARGEST = 1 << 40
_LINES_TO_LOG = """Log it like this, and try again with the new log. For nginx:
  log_format cache '$host $remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent \
"$http_referer" "$http_user_agent" $upstream_cache_status cached_length=$upstream_http_content_length';
  access_log FILE cache;
For Varnish:
  varnishncsa -w FILE -F '%h %l %u %t "%r" %s %b "%{Referer}i" "%{User-agent}i" %{Varnish:handling}x'"""


@dataclass(frozen=True)
class LoggedObjects:
    """By item."""

    keys: pl.Series
    requests: NDArray[np.int64]
    lookups: NDArray[np.int64]
    """The requests that did not go past the cache."""
    hits: NDArray[np.int64]
    first_outcome: NDArray[np.uint8]
    sizes: NDArray[np.int64] | None
    statuses: NDArray[np.uint16]
    """The status of the answer that a cache would hold, or 0 where none is known."""
    has_expired_lines: bool

    def slices(self) -> Iterator[pl.Series]:
        """The keys a part at a time, since work on text takes several times its room."""
        return (self.keys.slice(start, count) for start, count in batches(len(self.keys)))


def require_cache_log(trace: TraceReader) -> None:
    metadata, name = trace.metadata, trace.name
    if metadata.origin.meaning not in ("http", "key") and metadata.format_version > 1:
        fix = "`tracekit size` and `tracekit replay` take it."
        if metadata.origin.meaning == "key-value":
            fix = f"If it is that of Redis, Valkey or memcached, give --server. Otherwise, {fix}"
        raise TracekitError(
            f"{name} is not the log of an HTTP cache, of MONITOR or of watch, which advise needs. {fix}"
        )
    if not metadata.logged:
        fix = "If the log has one that was not found, name it with --cache-status-column."
        raise TracekitError(f"{name} has no cache status, which advise needs. {_LINES_TO_LOG}\n{fix}")
    if "time" not in metadata.columns:
        raise TracekitError(f"{name} has no times, which advise needs. {_LINES_TO_LOG}")
    if metadata.sample:
        raise TracekitError(f"{name} is a sample. Leave out --sample: advise samples a long log by itself.")
    if (metadata.time_step or 0) > 1:
        raise TracekitError(f"The times of {name} have no seconds, which advise needs. {_LINES_TO_LOG}")
    if fault := clock_fault(trace, None, None):
        raise TracekitError(f"advise {fault.reason}. If {name} is the log of one cache, read it with --sort-time.")


def lines_covered(trace: TraceReader, *, is_stored: bool) -> Iterator[str]:
    """Warnings, unless they are the GET and HEAD lines of every status, each with its outcome."""
    origin, unknown = trace.metadata.origin, 1 - trace.metadata.logged / trace.metadata.requests
    if unknown > _MANY_UNKNOWN:
        yield f"{unknown:.0%} of the requests log no cache status. They count as misses that cannot be cached."
    reading = ReadOptions if is_stored else EveryLookup
    methods = listed(origin.options.get("methods", reading.usual_methods)).upper().split(",")
    statuses = listed(origin.options.get("statuses", reading.usual_statuses)).split(",")
    filtered = origin.lines.filtered if origin.lines else {}
    has_every_method = sorted(methods) == ["GET", "HEAD"] or (methods == ["GET"] and not filtered.get("method"))
    if has_every_method and not filtered.get("status"):
        return
    which = "the lines of every method" if methods == ["ALL"] else f"the {joined(methods)} lines"
    status = f"status {joined(statuses, 'or')}" if filtered.get("status") else "any status"
    yield (
        f"The hit rate covers {which} with {status}. The server's own covers all GET and HEAD lines: for that, give "
        "advise the raw log, or ingest it with --methods GET,HEAD --statuses all."
    )


def batches_of(trace: TraceReader) -> Iterator[tuple[int, NDArray[np.uint32], NDArray[np.uint8]]]:
    """Each batch's first request, its items and their outcomes."""
    for start in range(0, trace.metadata.requests, ROW_GROUP):
        items = trace.column(REQUESTS, "item", start, ROW_GROUP)
        yield start, items, _OUTCOME_OF[trace.column(LOGGED, "logged", start, ROW_GROUP)]


def logged_objects(trace: TraceReader) -> LoggedObjects:
    count, has_sizes = trace.metadata.library, "size" in trace.metadata.columns
    has_statuses, has_expired = "http_status" in trace.columns_of(LOGGED), False
    requests, lookups, hits, sizes = np.zeros((4, count), np.int64)
    first_outcome, statuses = np.full(count, PASSED, np.uint8), np.full(count, _NO_HTTP_STATUS, np.uint16)
    for start, items, outcomes in batches_of(trace):
        looked_up = outcomes != PASSED
        new = np.flatnonzero(looked_up & (lookups[items] == 0))[::-1]
        first_outcome[items[new]] = outcomes[new]  # Of repeated indices, the last one stands.
        for totals, counted in ((requests, items), (lookups, items[looked_up]), (hits, items[outcomes == HIT])):
            np.add.at(totals, counted, 1)
        has_expired = has_expired or bool((outcomes == EXPIRED).any())
        if has_sizes:  # An error or a compressed answer is smaller than what the cache holds.
            np.maximum.at(sizes, items, np.minimum(trace.column(REQUESTS, "size", start, ROW_GROUP), _LARGEST))
        if has_statuses:
            codes = trace.column(LOGGED, "http_status", start, ROW_GROUP)
            np.minimum.at(statuses, items[codes >= 200], np.where(np.isin(codes, (206, 304)), 200, codes)[codes >= 200])
    if not lookups.any():
        raise TracekitError(f"Every request of {trace.name} went past the cache. Check that caching is turned on.")
    statuses[statuses == _NO_HTTP_STATUS] = 0
    keys = trace.items().select(pl.col("key").cast(pl.String)).collect().to_series()
    return LoggedObjects(
        keys, requests, lookups, hits, first_outcome, sizes if has_sizes else None, statuses, has_expired
    )
