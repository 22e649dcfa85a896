"""The size rule: a record that does not give its object's whole size takes it from another.

That is the item's last whole size before it, else its first after it, else its largest part, else
the lower median of the other items' first whole sizes.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..core.accesses import NULL, READ, WRITE
from ..parsers.io.read_ahead import ahead
from .access_spool import AccessSpool
from .spool import batches

_KINDS = ("stated", "earlier", "later", "part", "median")
_STATED, _EARLIER, _LATER, _PART, _MEDIAN = range(5)


def complete_sizes(accesses: AccessSpool, keys: int) -> dict[str, int]:
    """Fills the sizes in. Returns how many requests got theirs in each way."""
    current, kinds, first_row = _opening_sizes(accesses, keys)
    counts = np.zeros(len(_KINDS), np.int64)
    for start, items, sizes, ops in ahead(_rows(accesses)):
        before = current.take(items)
        differing = np.flatnonzero(sizes != before)
        is_whole = sizes[differing] >= 0
        lacking, changed = differing[~is_whole], items[differing[is_whole]]
        asked = lacking[ops[lacking] == READ]
        taken = np.where(first_row[items[asked]] < start + asked, _EARLIER, kinds[items[asked]])
        counts += np.bincount(taken, minlength=len(_KINDS))
        counts[_STATED] += np.count_nonzero(ops == READ) - len(asked)
        if len(changed):
            rows = np.flatnonzero(pl.Series(items).is_in(pl.Series(changed).implode()).to_numpy())
            last = _last_whole(items[rows], sizes[rows])
            before[rows] = np.where(last >= 0, last, before[rows])
            current[items[rows]] = before[rows]  # Of repeated indices, the last one stands.
        before[ops > WRITE] = NULL
        accesses["size"].write(start, before)
    return {kind: int(count) for kind, count in zip(_KINDS, counts, strict=True) if count}


def _rows(accesses: AccessSpool) -> Iterator[tuple[int, NDArray[np.intp], NDArray[np.int64], NDArray[Any]]]:
    for start, count in batches(len(accesses)):
        items, sizes, ops = (accesses[name].read(start, count) for name in ("item", "size", "op"))
        yield start, items.astype(np.intp), sizes, ops


def _opening_sizes(accesses: AccessSpool, keys: int) -> tuple[NDArray[np.int64], NDArray[np.uint8], NDArray[np.int64]]:
    """Each item's size until its first whole size, where that comes from, and the row of that first size."""
    first, part, first_row = np.full(keys, -1), np.full(keys, -1), np.full(keys, len(accesses))
    requested, is_unsized = np.full(keys, not accesses.has("op")), np.ones(keys, np.bool_)
    for start, items, sizes, ops in ahead(_rows(accesses)):
        # Only an item with no whole size needs its parts, and few are left after the first batches.
        rows = np.flatnonzero(is_unsized.take(items))
        new, partial = rows[sizes[rows] >= 0][::-1], rows[(sizes[rows] < 0) & (sizes[rows] != NULL)]
        first[items[new]], first_row[items[new]], is_unsized[items[new]] = sizes[new], start + new, False
        np.maximum.at(part, items[partial], -sizes[partial])
        if accesses.has("op"):
            unseen = np.flatnonzero(~requested.take(items) & (ops == READ))
            requested[items[unseen]] = True
    # With no whole size among the requested items, the median is of what there is.
    known = next(sizes for each in (first[requested], first, part) if len(sizes := each[each >= 0]))
    middle = (len(known) - 1) // 2
    found = [first >= 0, part >= 0]
    kinds = np.select(found, [_LATER, _PART], _MEDIAN).astype(np.uint8)
    return np.select(found, [first, part], np.partition(known, middle)[middle]), kinds, first_row


def _last_whole(items: NDArray[np.intp], sizes: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each row, its item's last whole size up to and with it, or -1."""
    last = pl.when(pl.col("size") >= 0).then("size").forward_fill().over("item").fill_null(-1)
    return pl.DataFrame({"item": items, "size": sizes}).select(last).to_series().to_numpy()
