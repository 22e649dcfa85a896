"""Whether a MONITOR log began on an empty server."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..core.accesses import FILL_SECONDS, NULL, WRITE
from ..core.key_patterns import key_patterns
from ..store.traces import REQUESTS, ROW_GROUP, WRITES, TraceReader

_FEWEST_KEYS, _FEW_EXCEPTIONS = 20, 0.01
_NEVER = np.iinfo(np.int64).max


def began_empty(trace: TraceReader) -> bool:
    """It did if, in the patterns that are written at all, hardly any key is read long before its first write."""
    metadata = trace.metadata
    if metadata.origin.statistics and metadata.origin.statistics.before.keys is not None:
        return metadata.origin.statistics.before.keys == 0
    if "time" not in metadata.columns or metadata.library < _FEWEST_KEYS:
        return False
    keys = trace.all_keys().collect()["key"]
    read, written = (_first_times(trace, table, len(keys)) for table in (REQUESTS, WRITES))
    is_old = read < written - FILL_SECONDS * (metadata.ticks_per_second or 1)
    found = pl.DataFrame({"pattern": key_patterns(keys), "is_written": written < _NEVER, "is_old": is_old})
    told = found.filter(pl.col("is_written").any().over("pattern"), pl.int_range(pl.len()) < metadata.library)
    return told.height >= _FEWEST_KEYS and told["is_old"].sum() <= _FEW_EXCEPTIONS * told.height


def hits_in_doubt(trace: TraceReader) -> int:
    """The repeated reads of keys that the log never writes, unless those are known to be absent."""
    if "time" not in trace.metadata.columns or began_empty(trace):
        return 0
    unwritten = _first_times(trace, WRITES, trace.count_all_keys())[: trace.metadata.library] == _NEVER
    batches = (
        trace.column(REQUESTS, "item", start, ROW_GROUP) for start in range(0, trace.metadata.requests, ROW_GROUP)
    )
    return sum(int(np.count_nonzero(unwritten[items])) for items in batches) - int(np.count_nonzero(unwritten))


def _first_times(trace: TraceReader, table: str, keys: int) -> NDArray[np.int64]:
    first, start = np.full(keys, _NEVER), 0
    while start < trace.metadata.requests or table == WRITES:
        if not len(items := trace.column(table, "item", start, ROW_GROUP)):
            break
        times = trace.column(table, "time", start, ROW_GROUP)
        counts = (times != NULL) & (items < keys)
        if table == WRITES:
            counts &= trace.column(table, "op", start, ROW_GROUP) == WRITE
        np.minimum.at(first, items[counts], times[counts])
        start += ROW_GROUP
    return first
