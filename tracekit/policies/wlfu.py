"""WLFU is LFU over the last `window` requests. The oldest leaves before the new one enters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import theory
from .contract import Cache, Curve, Distances, Hits, Requests, Setup, built_in
from .listing import listed_in
from .structures import fitting, ranking, window
from .structures.machine import fetch_ahead, inlined, kernel, zeros


class Wlfu(NamedTuple):
    recent: window.Window
    entries: NDArray[np.int64]
    """Summed up to place p, the prefetches of a cache that ends there."""


class SizedWlfu(NamedTuple):
    recent: window.Window
    run: fitting.Fitting


@listed_in("full", bound=theory.wlfu)
@built_in("wlfu", prefetches=True, weighs_bytes=True, parameters=(window.WINDOW,), one_pass_from=1)
def wlfu(setup: Setup) -> Cache | Curve:
    """The most requested items in a window."""
    if setup.in_bytes:
        run = fitting.new(setup)
        return Cache(_serve_bytes, SizedWlfu(window.for_setup(setup), run), None, lambda: int(run.prefetched[0]))
    state = Wlfu(window.for_setup(setup), zeros(setup.most_items + 1, np.int64))
    measure = _measure_every_size if setup._one_pass else _measure_one_size
    return Curve(measure, state, prefetches=lambda: state.entries[:-1].cumsum())


@kernel
def _measure_every_size(state: Wlfu, requests: Requests, distances: Distances) -> None:
    largest = np.uint32(len(state.entries) - 1)
    for t, item in enumerate(requests.items):
        _, risen, left, reached, _ = _step(state, requests, distances, t)
        enters = np.int64((reached < left) & (risen != item))
        state.entries[min(reached, largest)] += enters
        state.entries[min(left, largest)] -= enters


@kernel
def _measure_one_size(state: Wlfu, requests: Requests, distances: Distances) -> None:
    size = np.uint32(len(state.entries) - 1)
    for t, item in enumerate(requests.items):
        _, risen, left, reached, _ = _step(state, requests, distances, t)
        if (reached < size) != (left < size) and reached < size and risen != item:  # The rare test goes first.
            state.entries[-2] += 1


@kernel
def _serve_bytes(state: SizedWlfu, requests: Requests, hits: Hits) -> None:
    recent, run = state
    for t, item in enumerate(requests.items):
        fetch_ahead(recent.ranks.entries, requests, t)
        fetch_ahead(run.items, requests, t)
        hits[t] = fitting.begin(run, item, requests.sizes[t])
        fitting.follow(run, recent.ranks, item, window.push(recent, item))


@inlined
def _step(state: Wlfu, requests: Requests, distances: Distances, t: int) -> window.Moves:
    fetch_ahead(state.recent.ranks.entries, requests, t)
    distances[t] = ranking.place(state.recent.ranks, requests.items[t])
    return window.push(state.recent, requests.items[t])
