"""Chains the ids of prompts, so that an item is a block after one certain prefix."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..core.errors import TracekitError
from ..jit.compiler import inlined, kernels_using
from ..store.traces import MOST_ITEMS
from .access_spool import AccessSpool
from .spool import batches

kernel = kernels_using()
_ROOT = MOST_ITEMS
_ODD, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


class _Tree(NamedTuple):
    edges: NDArray[np.uint64]
    """By node: its parent in the high half, and its block in the low."""
    slots: NDArray[np.uint32]
    """An open-addressing table of the nodes, by their edges. It holds a node plus 1, or 0."""


def chained(accesses: AccessSpool, keys: pl.Series) -> pl.Series:
    """Rewrites the items, and returns their keys. An id's second item is `id#2`, and so on."""
    tree, nodes, last = _Tree(np.zeros(0, np.uint64), np.zeros(0, np.uint32)), 0, _ROOT
    for start, count in batches(len(accesses)):
        if nodes + count > MOST_ITEMS:
            raise TracekitError(f"Once chained, the ids pass the limit of {MOST_ITEMS:,} items. Give a shorter log.")
        if nodes + count > len(tree.edges):
            room = 1 << (nodes + count).bit_length()
            tree = _Tree(np.pad(tree.edges, (0, room - len(tree.edges))), np.zeros(2 * room, np.uint32))
            _index(tree, nodes)
        items = accesses["item"].read(start, count)
        nodes = _descend(tree, nodes, items, accesses["opens"].read(start, count), last)
        accesses["item"].write(start, items)
        last = int(items[-1])
    key, turn = pl.col("key"), pl.int_range(1, pl.len() + 1).over("key")
    named = keys.cast(pl.String).gather(tree.edges[:nodes].astype(np.uint32)).to_frame("key")
    return named.select(pl.when(turn == 1).then(key).otherwise(pl.format("{}#{}", key, turn))).to_series()


@inlined
def _slot_of(tree: _Tree, edge: Any) -> Any:
    mixed, mask = edge * _ODD, len(tree.slots) - 1
    slot = np.int64((mixed ^ (mixed >> _HALF)) & np.uint64(mask))
    while tree.slots[slot] and tree.edges[np.int64(tree.slots[slot]) - 1] != edge:
        slot = (slot + 1) & mask
    return slot


@kernel
def _index(tree: _Tree, nodes: int) -> None:
    for node in range(nodes):
        tree.slots[_slot_of(tree, tree.edges[node])] = node + 1


@kernel
def _descend(tree: _Tree, nodes: int, items: NDArray[np.uint32], opens: NDArray[np.uint8], last: int) -> int:
    """Turns each block into its node. Returns how many nodes there are."""
    for t in range(len(items)):
        edge = np.uint64(_ROOT if opens[t] else last) << _HALF | np.uint64(items[t])
        slot = _slot_of(tree, edge)
        if not tree.slots[slot]:
            tree.edges[nodes] = edge
            nodes += 1
            tree.slots[slot] = nodes
        last = int(tree.slots[slot]) - 1
        items[t] = last
    return nodes
