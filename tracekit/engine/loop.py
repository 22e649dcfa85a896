"""The replay loop. It streams events through a policy, and hands each request's outcome to sinks."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.accesses import READ
from ..core.progress import Advance
from ..policies.batches import HIT, Answers, Events
from .task import Counts
from .workloads import read_only

Serve = Callable[[Events], NDArray[Any]]
_PIECE_SECONDS = 0.05


class Outcomes(NamedTuple):
    """What became of some consecutive requests. They never lie on both sides of a stop."""

    first: int
    """How many requests came before them."""
    events: Events
    """The requests, with any writes and deletes between them."""
    sizes: NDArray[np.int64]
    """Empty if they are not known."""
    hits: NDArray[Any]
    """Booleans or, from a `Curve` with no clock, stack distances."""
    causes: Answers | None
    """None with no clock."""


class Sink(Protocol):
    def add(self, outcomes: Outcomes) -> None: ...

    def fill(self, by_size: Sequence[Counts]) -> None:
        """Writes what it has found into the counts of each of the task's sizes."""


def replay(batches: Iterable[Events], serve: Serve, stops: Sequence[int], sinks: list[Sink], advance: Advance) -> None:
    """Replays up to the last of the `stops`. At each, the policy has seen just that many requests."""
    done, pace = 0, 16
    for batch in batches:
        first = 0
        for end in _ends(batch, [stop - done for stop in stops]):
            while first < end:
                events, began = batch.part(slice(first, min(first + pace, end))), time.perf_counter()
                answers = serve(events)
                first += len(answers)
                # Pieces are kept short in time, so that progress moves and Ctrl-C is heard.
                pace = max(1, min(8 * pace, int(len(answers) * _PIECE_SECONDS / (time.perf_counter() - began + 1e-9))))
                outcomes = _outcomes(done, events, answers)
                for sink in sinks:
                    sink.add(outcomes)
                done += len(outcomes.hits)
                advance(len(outcomes.hits))
            if done == stops[-1]:
                return


def _ends(batch: Events, stops: Sequence[int]) -> list[int]:
    """The place just past each stop that is in the batch, then the batch's end."""
    ends = [stop for stop in stops if 0 < stop <= len(batch.items)]
    if ends and batch.ops.any():
        requests = np.flatnonzero(batch.ops == READ)
        ends = [int(requests[stop - 1]) + 1 for stop in ends if stop <= len(requests)]
    return [*ends, len(batch.items)]


def _outcomes(first: int, events: Events, answers: NDArray[Any]) -> Outcomes:
    sizes = events.sizes
    if not len(events.times):
        return Outcomes(first, events, sizes, answers, None)
    if events.ops.any():
        asked = events.ops == READ
        answers, sizes = answers[asked], read_only(sizes[asked]) if len(sizes) else sizes
    return Outcomes(first, events, sizes, answers == HIT, answers)
