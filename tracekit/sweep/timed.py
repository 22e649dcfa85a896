"""Streams one task's events through a server, or through a policy under the rules of expiry and writes."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..parsers.accesses import READ, WRITE
from ..policies.catalogue import find
from ..policies.contract import HIT, NO_ROOM, Answers, Cache, Curve, Events, Hits, Policy, Requests, Server
from ..store.outputs import scratch_place, writing
from ..store.spool import BATCH, Spool
from .events import EventStream
from .freshness import with_freshness
from .look_ahead import LookAhead
from .prefetches import Prefetches
from .starting import next_pace, start_policy
from .tally import Tally
from .tasks import Cell, Task
from .workloads import NOTHING, read_only


def replay_events(task: Task, stream: EventStream, advance: Callable[[int], object]) -> Cell:
    policy, marks = find(task.policy, task.plugin), task.stream.marks
    cache = start_policy(policy, task, stream)
    tally, causes = Tally(task.capacities, marks, of_depths=False), [0] * (NO_ROOM + 1)
    done, pace, sized, prefetches = 0, 16, False, Prefetches(cache, task, stream.library)
    with ExitStack() as scratch:
        if isinstance(cache, Server):
            serve: Callable[[Events, Answers], None] = partial(cache.serve, cache.state)
        else:
            serve = with_freshness(stream.library, _holder(task, policy, cache, stream, scratch))
        for batch in stream.batches():
            first, sized = 0, len(batch.sizes) > 0
            warm, end = _just_past(batch, marks[0] - done), _just_past(batch, marks[-1] - done) or len(batch.items)
            while first < end:
                events = batch.part(slice(first, min(first + pace, warm if first < warm else end)))
                answers, sizes, began = np.zeros(len(events.items), np.uint8), events.sizes, time.perf_counter()
                serve(events, answers)
                first, pace = first + len(answers), next_pace(pace, len(answers), began)
                if events.ops.any():
                    asked = events.ops == READ
                    answers, sizes = answers[asked], read_only(sizes[asked]) if sized else NOTHING
                tally.add(done, answers == HIT, sizes)
                counted = answers[max(0, marks[0] - done) :]
                causes = [total + int(np.count_nonzero(counted == cause)) for cause, total in enumerate(causes)]
                done += len(answers)
                if first == warm:
                    prefetches.begin()
                advance(len(answers))
            if done == marks[-1]:
                break
    prefetches.read()
    (cell,) = prefetches.added_to(tally.cells(None))
    if isinstance(cache, Server):
        return replace(cell, causes=causes, peak_bytes=cache.peak_bytes() if sized else None)
    return replace(cell, causes=causes, counters=[int(cache.counters())] if cache.counters else None)


def _just_past(batch: Events, requests: int) -> int:
    """How many events lead up to so many requests; 0 if the batch does not hold that point."""
    if not 0 < requests <= len(batch.ops) or requests > np.count_nonzero(batch.ops == READ):
        return 0
    return int(np.flatnonzero(batch.ops == READ)[requests - 1]) + 1


def _holder(
    task: Task, policy: Policy, cache: Cache | Curve, stream: EventStream, scratch: ExitStack
) -> Callable[[Events], Hits]:
    look_ahead = _look_ahead(stream, scratch) if policy.foresight == "next use" else None
    done = 0

    def holds(uses: Events) -> Hits:
        nonlocal done
        count = len(uses.items)
        next_use = look_ahead.between(done, count) if look_ahead else NOTHING
        requests = Requests(read_only(uses.items), read_only(uses.sizes) if task.in_bytes else NOTHING, next_use)
        done += count
        hits = np.zeros(count, np.bool_)
        if count and isinstance(cache, Cache):
            cache.serve(cache.state, requests, hits)
        elif count and isinstance(cache, Curve):
            cache.measure(cache.state, requests, depths := np.empty(count, np.uint32))
            hits = depths < min(task.capacities[0], stream.library)
        return hits

    return holds


def _look_ahead(stream: EventStream, scratch: ExitStack) -> LookAhead:
    if not stream.stores:
        return stream.stored.look_ahead()
    with writing(f"a look-ahead in {scratch_place()}"), tempfile.TemporaryDirectory() as folder:
        uses = Spool(Path(folder, "uses"), np.uint32)
        for events in stream.batches():
            uses.write(uses.length, events.items[events.ops <= WRITE])

        def items_of(index: int) -> np.typing.NDArray[np.uint32]:
            return read_only(uses.read(index * BATCH, min(BATCH, uses.length - index * BATCH)))

        return scratch.enter_context(closing(LookAhead(items_of, stream.library, uses.length, BATCH)))
