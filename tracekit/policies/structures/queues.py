"""A few linked queues over one pool of nodes. An item is in at most one of them.

Invariant: queue q is a ring through node q + 1, which holds no item: the node newer than it is
the queue's oldest. Node 0 means "none". `load[q]` is the sum of the queue's sizes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..batches import Requests
from .machine import Records, Slot, fetch_ahead, inlined, prefetch, slot, zeros

_SOON = 16
_FIELDS = [("older", "u4"), ("newer", "u4"), ("item", "u4"), ("queue", "u2"), ("mark", "u2"), ("size", "i8")]
_NODE = np.dtype(_FIELDS, align=True)


class Queues(NamedTuple):
    node_of: NDArray[np.uint32]
    nodes: Records
    """`mark` is the policy's to use, and is 0 on entry."""
    load: NDArray[np.int64]
    freed: Slot
    """The first of the dropped nodes, which are chained through `newer`."""
    unused: Slot


def new(library: int, most_entries: int, count: int = 1) -> Queues:
    nodes = zeros(1 + count + min(most_entries, library), _NODE)
    nodes["older"][: count + 1] = nodes["newer"][: count + 1] = np.arange(count + 1)
    return Queues(zeros(library, np.uint32), nodes, zeros(count, np.int64), slot(), slot(count + 1))


@inlined
def fetch(queues: Queues, requests: Requests, t: int) -> None:
    """Starts loading where a request soon to come has its node, and the node of a sooner one."""
    fetch_ahead(queues.node_of, requests, t)
    if t + _SOON < len(requests.items):
        prefetch(queues.nodes, queues.node_of[requests.items[np.uint64(t + _SOON)]])


@inlined
def oldest(queues: Queues, queue: int) -> Any:
    return queues.nodes[queue + 1]["newer"]


@inlined
def newest(queues: Queues, queue: int) -> Any:
    return queues.nodes[queue + 1]["older"]


@inlined
def is_empty(queues: Queues, queue: int) -> bool:
    empty: bool = oldest(queues, queue) == queue + 1
    return empty


@inlined
def add(queues: Queues, queue: int, item: int, size: int) -> Any:
    """Enters the item as the queue's newest, and returns its node."""
    node = np.uint32(queues.freed[0])
    if node:
        queues.freed[0] = queues.nodes[node]["newer"]
    else:
        node = np.uint32(queues.unused[0])
        queues.unused[0] += 1
    entry = queues.nodes[node]
    entry["item"] = item
    entry["size"] = size
    entry["queue"] = queue
    entry["mark"] = 0
    queues.node_of[item] = node
    queues.load[queue] += size
    _link(queues, node, newest(queues, queue), queue + 1)
    return node


@inlined
def drop(queues: Queues, node: Any) -> None:
    entry = queues.nodes[node]
    _unlink(queues, node)
    queues.load[entry["queue"]] -= entry["size"]
    queues.node_of[entry["item"]] = 0
    entry["newer"] = queues.freed[0]
    queues.freed[0] = node


@inlined
def trim(queues: Queues, queue: int, share: int) -> None:
    """Drops the oldest while the queue is over its share."""
    while queues.load[queue] > share:
        drop(queues, oldest(queues, queue))


@inlined
def renew(queues: Queues, node: Any, queue: int) -> None:
    """Makes the node the newest of the queue that it is in."""
    _unlink(queues, node)
    _link(queues, node, newest(queues, queue), queue + 1)


@inlined
def move(queues: Queues, node: Any, queue: int) -> None:
    """Makes the node the newest of any queue."""
    entry = queues.nodes[node]
    if entry["queue"] != queue:
        queues.load[entry["queue"]] -= entry["size"]
        queues.load[queue] += entry["size"]
        entry["queue"] = queue
    renew(queues, node, queue)


@inlined
def _unlink(queues: Queues, node: Any) -> None:
    older, newer = queues.nodes[node]["older"], queues.nodes[node]["newer"]
    queues.nodes[older]["newer"] = newer
    queues.nodes[newer]["older"] = older


@inlined
def _link(queues: Queues, node: Any, older: Any, newer: Any) -> None:
    queues.nodes[node]["older"] = older
    queues.nodes[node]["newer"] = newer
    queues.nodes[older]["newer"] = node
    queues.nodes[newer]["older"] = node
