"""k-LRU (Martina, Garetto and Leonardi, 2014): a chain of k LRU lists of C entries each.

Only the last holds the items themselves. A request renews its item in every list that has it,
and enters it in the first list and in each list whose predecessor had it.
"""

from .contract import Cache, Hits, Parameter, Requests, Setup, built_in
from .structures import recency
from .structures.machine import fetch_ahead, kernel

_K = Parameter("k", 2, "lists in the chain", minimum=1, maximum=64)


@built_in("k-lru", groups=("baselines",), parameters=(_K,), look=("#7F5F00", "+"))
def k_lru(setup: Setup) -> Cache:
    """LRU that admits an item only after k recent requests."""
    return Cache(_serve, [recency.new(setup.library, setup.most_items) for _ in range(setup.parameters["k"])])


def _serve(chain: list[recency.Recency], requests: Requests, hits: Hits) -> None:
    hits.fill(True)
    for order in chain:
        _serve_list(order, requests, hits)


@kernel
def _serve_list(order: recency.Recency, requests: Requests, found: Hits) -> None:
    """`found` comes in as the previous list's hits, and goes out as this one's."""
    for t, item in enumerate(requests.items):
        fetch_ahead(order.stamp, requests, t)
        hit = recency.holds(order, item)
        if hit or found[t]:
            recency.use(order, item)
        found[t] = hit
