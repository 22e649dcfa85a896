"""The k-th largest of an array, in place."""

import numpy as np
from numpy.typing import NDArray

from .machine import inlined


@inlined
def select(values: NDArray[np.float64], length: int, rank: int) -> float:
    """Reorders the first `length` values so that those before `rank` are its betters, and returns it."""
    low, high = 0, length - 1
    while low < high:
        middle = (low + high) // 2
        pivot, values[middle] = values[middle], values[high]
        split = low
        # Always swapping costs less than a branch that is a coin toss.
        for place in range(low, high):
            value = values[place]
            values[place] = values[split]
            values[split] = value
            split += value > pivot
        values[high] = values[split]
        values[split] = pivot
        if split == rank:
            break
        if split < rank:
            low = split + 1
        else:
            high = split - 1
    chosen: float = values[rank]
    return chosen
