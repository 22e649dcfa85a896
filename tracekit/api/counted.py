"""Which of a trace's requests are counted, and what is true of them under any policy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import TracekitError
from ..parsers.accesses import HIT
from ..reports.measured import Blocks
from ..store.trace import LOGGED, POSITIONS, REQUESTS, ROW_GROUP, Trace, read_column
from ..sweep.clock import requests_within
from ..sweep.workloads import StoredWorkload
from .quantities import parse_warmup
from .replay_settings import Settings
from .scaling import Scale

_SEGMENTS = 100


@dataclass(frozen=True)
class Counted:
    scale: Scale
    first_requests: int
    logged_hit_rate: float | None
    blocks: Blocks


def counted_requests(stored: StoredWorkload, settings: Settings) -> Counted:
    trace, facts = stored.trace, stored.trace._facts
    end = min(facts.whole_requests, settings.limit or facts.whole_requests)
    start = _warm_up(stored, settings, end)
    segments = min(_SEGMENTS, end - start)
    scale = Scale(trace, [start + (end - start) * n // segments for n in range(segments + 1)])
    begin, stop = scale.sampled_marks[0], scale.sampled_marks[-1]
    first_requests, logged_hits = facts.distinct, facts.logged_hits
    if (begin, stop) != (0, trace.requests):
        seen, distinct = np.zeros(trace.library, np.bool_), []
        for span in ((0, begin), (begin, stop)):
            for items in _column(trace, REQUESTS, "item", *span):
                seen[items] = True
            distinct.append(int(np.count_nonzero(seen)))
        first_requests = distinct[1] - distinct[0]
        if logged_hits is not None:
            logged_hits = sum(
                int(np.count_nonzero(each == HIT)) for each in _column(trace, LOGGED, "logged", begin, stop)
            )
    if logged_hits is None:
        return Counted(scale, first_requests, None, settings.blocks)
    logged_hit_rate = max(0, end - start - scale.count(stop - begin - logged_hits)) / (end - start)
    return Counted(scale, first_requests, logged_hit_rate, settings.blocks)


def _warm_up(stored: StoredWorkload, settings: Settings, end: int) -> int:
    trace = stored.trace
    if settings.warmup_time is None:
        return parse_warmup(settings.warmup, end, trace.name)
    start = requests_within(stored, settings.conditions[0].rate, settings.warmup_time)
    if trace._facts.sample:
        start = int(read_column(trace, POSITIONS, "position", start, 1)[0]) if start < trace.requests else end
    if start >= end:
        raise TracekitError(f"A warm-up of {settings.warmup} is longer than {trace.name}. Give a shorter --warmup.")
    return start


def _column(trace: Trace, table: str, name: str, begin: int, end: int) -> Iterator[NDArray[Any]]:
    return (
        read_column(trace, table, name, start, min(ROW_GROUP, end - start)) for start in range(begin, end, ROW_GROUP)
    )
