"""The prefix cache of an LLM server, as in vLLM: LRU over the blocks of prompts, served one prompt at a time.

A prompt hits its leading blocks that are cached when it arrives, up to the first that is not. Then all its blocks
become the most recent, with its first the newest, and only after that are the least recent evicted.

So a block hits in any cache that is deeper than it and every block before it, and one pass answers all sizes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .batches import ABSENT
from .contract import Curve, Distances, Requests, Setup, built_in
from .structures import recency, stamps
from .structures.machine import Slot, fetch_ahead, kernel, slot
from .structures.recency import NOW


@dataclass
class Prompts:
    starts: Callable[[int, int], NDArray[np.bool_]]
    order: recency.Recency
    pending: NDArray[np.uint32]
    """The blocks of the prompt under way. They are used when the next one opens."""
    length: Slot
    deepest: Slot
    served: int = 0


@built_in("prefix-lru", needs_prompts=True, one_pass_from=1)
def prefix_lru(setup: Setup) -> Curve:
    """An LLM server's prefix cache: a block counts only if all before it are there."""
    state = Prompts(setup._demand.prompt_starts, recency.new(setup.library), np.zeros(0, np.uint32), slot(), slot())
    return Curve(_measure, state)


def _measure(state: Prompts, requests: Requests, distances: Distances) -> None:
    opens, order, done = state.starts(state.served, len(distances)), state.order, 0
    if len(state.pending) < (most := int(state.length[0]) + len(distances)):
        state.pending = np.append(state.pending, np.zeros(most, np.uint32))
    while True:
        done = _measure_from(order, state.pending, state.length, state.deepest, requests, opens, distances, done)
        if done == len(distances):
            break
        stamps.renumber(order.uses, 0, 64 * len(order.uses.superseded), order.cursors)
    state.served += done


@kernel
def _measure_from(
    order: recency.Recency,
    pending: NDArray[np.uint32],
    length: Slot,
    deepest: Slot,
    requests: Requests,
    opens: NDArray[np.bool_],
    distances: Distances,
    first: int,
) -> int:
    """Stops where the stamps run out."""
    uses, cursors = order
    for t in range(first, len(distances)):
        fetch_ahead(uses.of, requests, t)
        while opens[t] and length[0]:
            if cursors[NOW] == 64 * len(uses.superseded):
                return t
            length[0] -= 1
            deepest[0], block = 0, pending[length[0]]
            if uses.of[block]:
                recency.withdraw(uses, np.int64(uses.of[block]))
            uses.of[block] = cursors[NOW]
            cursors[NOW] += 1
        last = np.int64(uses.of[requests.items[t]])
        deepest[0] = max(deepest[0], recency.distance(uses, last, cursors[NOW]) if last else ABSENT)
        distances[t], pending[length[0]] = deepest[0], requests.items[t]
        length[0] += 1
    return len(distances)
