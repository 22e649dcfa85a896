"""Which of a trace's requests are counted, and what is true of them under any policy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.accesses import LOGGED_HIT
from ..core.errors import TracekitError
from ..core.quantities import parse_warmup
from ..core.replay_options import ReplayOptions
from ..engine.clock import requests_within
from ..engine.workloads import StoredWorkload
from ..store.traces import LOGGED, POSITIONS, REQUESTS, ROW_GROUP, TraceReader
from .sample_scale import Scale
from .warm_start import WarmStart

_SEGMENTS = 100
_SAMPLED = 50_000


@dataclass(frozen=True)
class Counted:
    options: ReplayOptions
    scale: Scale
    first_requests: int
    logged_hit_rate: float | None
    warm_start: WarmStart


def counted_requests(stored: StoredWorkload, options: ReplayOptions) -> Counted:
    trace, metadata = stored.trace, stored.trace.metadata
    end = min(metadata.whole_requests, options.limit or metadata.whole_requests)
    start = _warm_up(stored, options, end)
    segments = min(_SEGMENTS, end - start)
    scale = Scale(trace, [start + (end - start) * n // segments for n in range(segments + 1)])
    begin, stop = scale.sampled_marks[0], scale.sampled_marks[-1]
    first_requests, logged_hits = metadata.distinct, metadata.logged_hits
    if (begin, stop) != (0, trace.metadata.requests):
        seen, distinct = np.zeros(trace.metadata.library, np.bool_), []
        for span in ((0, begin), (begin, stop)):
            for items in _column(trace, REQUESTS, "item", *span):
                seen[items] = True
            distinct.append(int(np.count_nonzero(seen)))
        first_requests = distinct[1] - distinct[0]
        if logged_hits is not None:
            statuses = _column(trace, LOGGED, "logged", begin, stop)
            logged_hits = sum(int(np.count_nonzero(each == LOGGED_HIT)) for each in statuses)
    warm_start = WarmStart(stored, scale.sampled_marks, options.scenarios()[0].object_size)
    if logged_hits is None:
        return Counted(options, scale, first_requests, None, warm_start)
    logged_hit_rate = max(0, end - start - scale.count(stop - begin - logged_hits)) / (end - start)
    return Counted(options, scale, first_requests, logged_hit_rate, warm_start)


def rough_footprint(trace: TraceReader, object_size: int | None) -> int | None:
    """From the objects that come first, which spares a pass."""
    metadata = trace.metadata
    if object_size or "size" not in metadata.columns:
        return object_size and object_size * metadata.whole_library
    items, sizes = (trace.column(REQUESTS, name, 0, _SAMPLED) for name in ("item", "size"))
    return round(float(np.maximum(sizes[np.unique(items, return_index=True)[1]], 0).mean()) * metadata.whole_library)


def _warm_up(stored: StoredWorkload, options: ReplayOptions, end: int) -> int:
    trace = stored.trace
    if options.warmup_nanoseconds is None:
        return parse_warmup(options.warmup, end, trace.name)
    start = requests_within(stored, options.scenarios()[0].rate, options.warmup_nanoseconds)
    if trace.metadata.sample:
        start = int(trace.column(POSITIONS, "position", start, 1)[0]) if start < trace.metadata.requests else end
    if start >= end:
        raise TracekitError(f"A warm-up of {options.warmup} is longer than {trace.name}. Give a shorter --warmup.")
    return start


def _column(trace: TraceReader, table: str, name: str, begin: int, end: int) -> Iterator[NDArray[Any]]:
    return (trace.column(table, name, start, min(ROW_GROUP, end - start)) for start in range(begin, end, ROW_GROUP))
