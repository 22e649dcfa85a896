"""LRU evicts the least recently used item.

Three exact routes: stamps for one size, stack distances for many, and stamps with sizes for bytes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from .contract import Cache, Curve, Hits, Requests, Setup, built_in
from .listing import listed_in
from .structures import recency, sized_recency


@listed_in("full", "baselines")
@built_in("lru", weighs_bytes=True, one_pass_from=5, suits_sample=True)
def lru(setup: Setup) -> Cache | Curve:
    """Evicts the least recently used."""
    if setup.in_bytes:
        return Cache(partial(_admit_all, sized_recency.serve), sized_recency.new(setup))
    if setup._one_pass:
        return Curve(recency.measure, recency.new(setup.library))
    return Cache(partial(_admit_all, recency.serve), recency.new(setup.library, setup.most_items))


def _admit_all(serve: Callable[[Any, Requests, Hits], None], order: Any, requests: Requests, hits: Hits) -> None:
    hits.fill(True)
    serve(order, requests, hits)
