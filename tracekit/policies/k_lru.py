"""k-LRU (Martina, Garetto and Leonardi, 2014): a chain of k LRU lists of C entries each.

Only the last holds the items themselves. A request renews its item in every list that has it,
and enters it in the first list and in each list whose predecessor had it.
"""

from .contract import Cache, Hits, Parameter, Requests, Setup, built_in
from .listing import listed_in
from .structures import recency

_K = Parameter("k", 2, "lists in the chain", minimum=1, maximum=64)


@listed_in("baselines", admits_at=lambda parameters: parameters["k"])
@built_in("k-lru", parameters=(_K,), suits_sample=True)
def k_lru(setup: Setup) -> Cache:
    """LRU that admits an item only after k recent requests."""
    return Cache(_serve, [recency.new(setup.library, setup.most_items) for _ in range(setup.parameters["k"])])


def _serve(chain: list[recency.Recency], requests: Requests, hits: Hits) -> None:
    """Each list's hits say which of the next list's misses may enter."""
    hits.fill(True)
    for order in chain:
        recency.serve(order, requests, hits)
