"""What CLOCK and SIEVE keep: a byte for each item, and a line of entries with their sizes.

A hit touches only the byte, and a million items' bytes fit in a core's own cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contract import Setup
from .machine import zeros

ABSENT, CLEAR, SET = 0, 1, 2


class Marked(NamedTuple):
    mark: NDArray[np.uint8]
    items: NDArray[np.uint32]
    sizes: NDArray[np.int64]
    cursors: NDArray[np.int64]
    """The policy's places in the line, then the load. It holds them in local variables while it runs."""
    capacity: int


def new(setup: Setup, line: int, places: int) -> Marked:
    cursors = np.zeros(places + 1, np.int64)
    marks = zeros(setup.library, np.uint8)
    return Marked(marks, zeros(line, np.uint32), zeros(line, np.int64), cursors, setup.capacity)
