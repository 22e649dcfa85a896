"""LRU that admits nothing at its first request, as many CDNs do.

Every item is remembered for ever, so one that was evicted enters again at its next request.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .listing import listed_in
from .structures import recency, sized_recency
from .structures.machine import fetch_ahead, kernel, zeros


class Screened(NamedTuple):
    seen: NDArray[np.bool_]
    order: recency.Recency | sized_recency.SizedRecency


@listed_in("baselines", admits_at=lambda _: 2)
@built_in("lru-second-hit", weighs_bytes=True, suits_sample=True)
def lru_second_hit(setup: Setup) -> Cache:
    """LRU that admits an item from its second request on."""
    order = sized_recency.new(setup) if setup.in_bytes else recency.new(setup.library, setup.most_items)
    return Cache(_serve, Screened(zeros(setup.library, np.bool_), order))


def _serve(state: Screened, requests: Requests, hits: Hits) -> None:
    _screen(state.seen, requests, hits)
    if isinstance(state.order, recency.Recency):
        recency.serve(state.order, requests, hits)
    else:
        sized_recency.serve(state.order, requests, hits)


@kernel
def _screen(seen: NDArray[np.bool_], requests: Requests, may_enter: Hits) -> None:
    for t, item in enumerate(requests.items):
        fetch_ahead(seen, requests, t)
        may_enter[t], seen[item] = seen[item], True
