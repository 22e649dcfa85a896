"""The size rule: a record that does not give its object's whole size takes it from another.

That is the item's last whole size before it, else its first after it, else its largest part, else
the lower median of the other items' first whole sizes.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..parsers.accesses import READ, WRITE
from .spool import batches
from .waiting import MISSING, Waiting

_KINDS = ("stated", "earlier", "later", "part", "median")
_STATED, _EARLIER, _LATER, _PART, _MEDIAN = range(5)


def complete_sizes(accesses: Waiting, keys: int) -> dict[str, int]:
    """Fills the sizes in. Returns how many requests got theirs in each way."""
    current, kinds = _opening_sizes(accesses, keys)
    counts = np.zeros(len(_KINDS), np.int64)
    for start, count in batches(len(accesses)):
        items, sizes, ops = (accesses[name].read(start, count) for name in ("item", "size", "op"))
        whole = sizes >= 0
        lacking = np.flatnonzero(~whole)
        in_batch = _last_whole(items, sizes, lacking)
        sizes[lacking] = np.where(in_batch >= 0, in_batch, current[items[lacking]])
        taken = np.where(in_batch >= 0, _EARLIER, kinds[items[lacking]])
        counts += np.bincount(taken[ops[lacking] == READ], minlength=len(_KINDS))
        counts[_STATED] += np.count_nonzero(whole & (ops == READ))
        current[items[whole]], kinds[items[whole]] = sizes[whole], _EARLIER
        accesses["size"].write(start, np.where(ops > WRITE, MISSING, sizes))
    return {kind: int(count) for kind, count in zip(_KINDS, counts, strict=True) if count}


def _opening_sizes(accesses: Waiting, keys: int) -> tuple[NDArray[np.int64], NDArray[np.uint8]]:
    """What each item weighs until its first whole size, and where that comes from."""
    first, part, requested = np.full(keys, -1), np.full(keys, -1), np.zeros(keys, np.bool_)
    for rows in batches(len(accesses)):
        items, sizes, ops = (accesses[name].read(*rows) for name in ("item", "size", "op"))
        new = np.flatnonzero((sizes >= 0) & (first[items] < 0))[::-1]  # Of repeated indices, the last one stands.
        first[items[new]] = sizes[new]
        partial = (sizes < 0) & (sizes != MISSING)
        np.maximum.at(part, items[partial], -sizes[partial])
        requested[items[ops == READ]] = True
    # With no whole size among the requested items, the median is of what there is.
    known = next(sizes for each in (first[requested], first, part) if len(sizes := each[each >= 0]))
    middle = (len(known) - 1) // 2
    found = [first >= 0, part >= 0]
    kinds = np.select(found, [_LATER, _PART], _MEDIAN).astype(np.uint8)
    return np.select(found, [first, part], np.partition(known, middle)[middle]), kinds


def _last_whole(items: NDArray[np.uint32], sizes: NDArray[np.int64], lacking: NDArray[np.intp]) -> NDArray[np.int64]:
    """For each lacking row, its item's last whole size before it in this batch, or -1."""
    size = pl.col("size")
    rows = pl.DataFrame({"item": items, "size": sizes})
    rows = rows.filter(pl.col("item").is_in(pl.Series(items[lacking]).implode()))
    last = pl.when(size >= 0).then(size).forward_fill().over("item").fill_null(-1)
    return rows.select(last.filter(size < 0)).to_series().to_numpy()
