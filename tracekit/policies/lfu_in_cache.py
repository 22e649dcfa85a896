"""LFU that counts an item only while it is cached: what libCacheSim calls LFU.

It evicts the lowest count, and the least recently used among equals.

Invariant: the queue runs in eviction order. Entries of one count form a run, and the run knows
its newest entry. The queue's end node belongs to run 0, whose count is 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .contract import Cache, Hits, Requests, Setup, built_in
from .structures import queues
from .structures.machine import Records, Slot, fetch_ahead, inlined, kernel, slot, zeros

_END = 1
_RUN = np.dtype([("count", "i8"), ("newest", "u4")], align=True)


class Counted(NamedTuple):
    queue: queues.Queues
    run_of: NDArray[np.uint32]
    """By node."""
    runs: Records
    spare_runs: NDArray[np.uint32]
    runs_in_use: Slot
    capacity: int


@built_in("lfu-in-cache", groups=("baselines",), look=("#999933", ">"))
def lfu_in_cache(setup: Setup) -> Cache:
    """Evicts the lowest count, counting only while cached."""
    capacity = setup.most_items
    queue = queues.new(setup.library, capacity)
    run_of, spare_runs = zeros(len(queue.nodes), np.uint32), np.arange(1, capacity + 1, dtype=np.uint32)
    return Cache(_serve, Counted(queue, run_of, zeros(capacity + 1, _RUN), spare_runs, slot(), capacity))


@kernel
def _serve(state: Counted, requests: Requests, hits: Hits) -> None:
    queue = state.queue
    for t, item in enumerate(requests.items):
        fetch_ahead(queue.node_of, requests, t)
        node = queue.node_of[item]
        hits[t] = node != 0
        if node:
            run = state.runs[state.run_of[node]]
            last = run["newest"]
            following = state.run_of[queue.nodes[last]["newer"]]
            if node == last and _is_first(state, node) and state.runs[following]["count"] != run["count"] + 1:
                run["count"] += 1
            else:
                _leave_run(state, node)
                _join_run(state, node, run["count"] + 1, last, following)
        else:
            if queue.load[0] == state.capacity:
                _leave_run(state, queues.oldest(queue, 0))
                queues.drop(queue, queues.oldest(queue, 0))
            lowest = state.run_of[queues.oldest(queue, 0)]
            _join_run(state, queues.add(queue, 0, item, 1), np.int64(1), np.uint32(_END), lowest)


@inlined
def _is_first(state: Counted, node: Any) -> bool:
    first: bool = state.run_of[state.queue.nodes[node]["older"]] != state.run_of[node]
    return first


@inlined
def _leave_run(state: Counted, node: Any) -> None:
    run = state.run_of[node]
    if state.runs[run]["newest"] == node:
        state.runs[run]["newest"] = state.queue.nodes[node]["older"]
        if _is_first(state, node):
            state.runs_in_use[0] -= 1
            state.spare_runs[state.runs_in_use[0]] = run


@inlined
def _join_run(state: Counted, node: Any, count: Any, after: Any, following: Any) -> None:
    """Joins the `following` run if that has this count, and otherwise starts one behind `after`."""
    run = following
    if state.runs[run]["count"] == count:
        after = state.runs[run]["newest"]
    else:
        run = state.spare_runs[state.runs_in_use[0]]
        state.runs_in_use[0] += 1
        state.runs[run]["count"] = count
    queues.put_after(state.queue, node, after)
    state.run_of[node] = run
    state.runs[run]["newest"] = node
