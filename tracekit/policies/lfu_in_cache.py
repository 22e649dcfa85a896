"""LFU that counts an item only while it is cached: what libCacheSim calls LFU.

It evicts the lowest count, and the least recently used among equals. Size plays no part in the order.
"""

from .contract import Cache, Setup, built_in
from .structures import greedy


@built_in("lfu-in-cache", weighs_bytes=True, suits_sample=True)
def lfu_in_cache(setup: Setup) -> Cache:
    """Evicts the lowest count, counting only while cached."""
    return greedy.start(setup, ages=False)
