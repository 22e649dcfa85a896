"""Buffers accesses on disk: sizes, order and ids can be fixed only after the whole input is read."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..core.accesses import KERNEL_COLUMNS, READ
from ..parsers.io.read_ahead import in_parallel
from .spool import Spool, batches

_UNSEEN = 0xFFFFFFFF


class AccessSpool:
    """A spool for each column. In `size`, a partial answer's bytes are negative."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._folder = folder
        self._spools = {name: Spool(folder / name, *kind) for name, kind in KERNEL_COLUMNS.items()}

    def __len__(self) -> int:
        return self["item"].length

    def __getitem__(self, name: str) -> Spool:
        return self._spools[name]

    def has(self, name: str) -> bool:
        return self[name].length > 0

    def add(self, columns: dict[str, NDArray[Any]]) -> None:
        start = len(self)
        for name, values in columns.items():
            if len(values) and (name == "item" or values[0] != self[name].fill or (values != self[name].fill).any()):
                self[name].write(start, values)

    def sibling(self, name: str) -> "AccessSpool":
        return AccessSpool(self._folder.with_name(name))

    def read(self, start: int, count: int) -> dict[str, NDArray[Any]]:
        return {name: self[name].read(start, count) for name in filter(self.has, KERNEL_COLUMNS)}

    def discard(self) -> None:
        shutil.rmtree(self._folder)

    def split(self, keys: int) -> tuple["AccessSpool", "AccessSpool", NDArray[np.intp], int]:
        """The reads, the writes, each item's old id, and how many items are read. Those take the first ids."""
        requested = (self["item"].read(*rows)[self["op"].read(*rows) == READ] for rows in batches(len(self)))
        new_id, library = ids_by_appearance(requested, keys)
        reads, writes = AccessSpool(self._folder / "reads"), AccessSpool(self._folder / "writes")

        def parted(rows: tuple[int, int]) -> list[dict[str, NDArray[Any]]]:
            columns = self.read(*rows)
            columns["item"] = new_id.take(columns["item"])
            places = [np.flatnonzero(columns["op"] == READ), np.flatnonzero(columns["op"] != READ)]
            parts = [{name: values.take(each) for name, values in columns.items()} for each in places]
            parts[1]["before"] = places[1] - np.arange(len(places[1]))
            return parts

        for read, written in in_parallel(parted, batches(len(self)), spare=0):
            writes.add(written | {"before": written["before"] + len(reads)})
            reads.add(read)
        return reads, writes, np.argsort(new_id), library


def ids_by_appearance(requested: Iterable[NDArray[np.uint32]], keys: int) -> tuple[NDArray[np.uint32], int]:
    """Each key's new id, and how many appear. Those that do not come last."""
    new_id, count = np.full(keys, _UNSEEN, np.uint32), 0
    for items in requested:
        first = pl.Series(items[new_id[items] == _UNSEEN]).unique(maintain_order=True).to_numpy()
        new_id[first] = np.arange(count, count + len(first))
        count += len(first)
    new_id[new_id == _UNSEEN] = np.arange(count, keys)
    return new_id, count
