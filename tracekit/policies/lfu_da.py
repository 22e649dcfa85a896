"""LFU with dynamic aging (Arlitt and others, 2000).

Entry and each hit set an item's key to L plus its count since it entered, where L is the last key evicted. A miss
evicts the lowest keys first, and the item then enters with the new L.
"""

from .contract import Cache, Setup, built_in
from .structures import greedy


@built_in("lfu-da", weighs_bytes=True, suits_sample=True)
def lfu_da(setup: Setup) -> Cache:
    """LFU in which each eviction lifts the newcomers."""
    return greedy.start(setup, ages=True)
