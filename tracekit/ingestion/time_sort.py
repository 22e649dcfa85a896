"""Sorts accesses by time, stably, on disk: runs are sorted in memory, then merged a few at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .access_spool import AccessSpool, ids_by_appearance
from .spool import batches

RUN = 1 << 19
MERGED_AT_ONCE = 32
_Rows = dict[str, NDArray[Any]]


def sorted_by_time(given: AccessSpool, keys: int) -> tuple[AccessSpool, NDArray[np.intp]]:
    """Also gives the old id of each item, by its new first appearance."""
    length, run = len(given), RUN
    names = list(dict.fromkeys(["time", "nanos", *given.read(0, 0)]))
    ordered = given.sibling("runs")
    for start in range(0, length, run):
        ordered.add(_in_order(_read(given, names, start, min(run, length - start))))
    while run < length:
        source, ordered = ordered, ordered.sibling(f"merged-{run}")
        for first in range(0, length, run * MERGED_AT_ONCE):
            starts = range(first, min(length, first + run * MERGED_AT_ONCE), run)
            _merge(source, names, [range(start, min(length, start + run)) for start in starts], ordered)
        source.discard()
        run *= MERGED_AT_ONCE
    new_id, _ = ids_by_appearance((ordered["item"].read(*rows) for rows in batches(length)), keys)
    for start, count in batches(length):
        ordered["item"].write(start, new_id[ordered["item"].read(start, count)])
        # Positions stay in their order: where the requests that were not sampled would go is not known.
        if given.has("position"):
            ordered["position"].write(start, given["position"].read(start, count))
    given.discard()
    return ordered, np.argsort(new_id)


def _read(source: AccessSpool, names: Sequence[str], start: int, count: int) -> _Rows:
    return {name: source[name].read(start, count) for name in names}


def _in_order(rows: _Rows) -> _Rows:
    order = np.lexsort((rows["nanos"], rows["time"]))
    return {name: values[order] for name, values in rows.items()}


def _merge(source: AccessSpool, names: Sequence[str], unread: list[range], target: AccessSpool) -> None:
    """Each round takes all rows up to the earliest of the buffers' last, which nothing unread can come before."""
    block, held = max(1, RUN // len(unread)), dict[int, _Rows]()
    while held or any(unread):
        for number, rows in enumerate(unread):
            if rows and number not in held:
                held[number], unread[number] = _read(source, names, rows.start, len(rows[:block])), rows[block:]
        time, nanos, last = min((rows["time"][-1], rows["nanos"][-1], number) for number, rows in held.items())
        taken = []
        for number, buffer in sorted(held.items()):
            low, high = np.searchsorted(buffer["time"], time), np.searchsorted(buffer["time"], time, "right")
            end = low + np.searchsorted(buffer["nanos"][low:high], nanos, "right" if number <= last else "left")
            taken.append({name: values[:end] for name, values in buffer.items()})
            held[number] = {name: values[end:] for name, values in buffer.items()}
            if end == len(buffer["time"]):
                del held[number]
        target.add(_in_order({name: np.concatenate([part[name] for part in taken]) for name in names}))
