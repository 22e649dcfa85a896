from typing import NamedTuple

import numpy as np

from tracekit.plugin import Cache, kernel, policy


class State(NamedTuple):
    era_of: np.ndarray  # By item: the era in which it last entered.
    era: np.ndarray  # Numbers that change are arrays of one.
    held: np.ndarray
    capacity: int


@kernel
def serve(state, requests, hits):
    for t, item in enumerate(requests.items):
        hits[t] = state.era_of[item] == state.era[0]
        if not hits[t]:
            if state.held[0] == state.capacity:
                state.era[0] += 1
                state.held[0] = 0
            state.era_of[item] = state.era[0]
            state.held[0] += 1


@policy("flush-when-full")
def flush_when_full(setup):
    """Empties the whole cache when there is no room."""
    era_of = np.zeros(setup.library, np.int64)
    return Cache(serve, State(era_of, np.ones(1, np.int64), np.zeros(1, np.int64), setup.capacity))
