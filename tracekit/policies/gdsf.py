"""Greedy-Dual-Size-Frequency (Cherkasova, 1998).

Entry and each hit set an item's key to L + count × 10⁶ / size, where L is the last key evicted and a size of 0 counts
as 1. A missed item enters first, and may itself be among the lowest keys that are then evicted.
"""

from .contract import Cache, Setup, built_in
from .structures import greedy


@built_in("gdsf", weighs_bytes=True, suits_sample=True)
def gdsf(setup: Setup) -> Cache:
    """Keeps what earns most hits for its size."""
    return greedy.start(setup, ages=True, by_size=True)
