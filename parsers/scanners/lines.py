"""A block of lines as bytes, which become text only where the general reader needs them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..io.blocks import LINE_LIMIT, Block
from .bytewise import NOWHERE, Bytes, Spans, byte_at, find, kernel, occurrences
from .characters import NEWLINE, RETURN, SPACE, TAB


class Lines(NamedTuple):
    """Line t is from `starts[t]` to `ends[t]`, where a line end stands."""

    data: Bytes
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]
    sure: NDArray[np.bool_]
    """At first, the lines of printable ASCII and tabs. A scanner clears those that it does not accept."""


def new_spans(lines: Lines, count: int) -> Spans:
    """Room for so many fields of each line."""
    return np.empty((count, len(lines.sure), 2), np.int64)


class RawBlock(Block):
    def __init__(self, data: bytes, first: int, decoded: Callable[[bytes, NDArray[np.intp]], pl.DataFrame]) -> None:
        """`data` is whole lines. `decoded` makes the general reader's frame of some lines, given their numbers."""
        self._data, self.first, self.decoded = data, first, decoded
        whole = np.frombuffer(data, np.uint8)
        count = _count_lines(whole)
        self.lines = Lines(whole, np.empty(count + 1, np.int32), np.empty(count, np.int32), np.empty(count, bool))
        _split(self.lines, LINE_LIMIT)

    def __len__(self) -> int:
        return len(self.lines.ends)

    @property
    def last_number(self) -> int:
        return self.first + len(self) - 1

    @cached_property
    def frame(self) -> pl.DataFrame:
        return self.decoded(self._data, np.arange(len(self)) + self.first)

    def pick(self, places: NDArray[np.intp]) -> pl.DataFrame:
        return self.decoded(self.copy(places), places + self.first)

    def copy(self, places: NDArray[np.intp]) -> bytes:
        starts = self.lines.starts
        picked = np.empty((starts[places + 1] - starts[places]).sum(), np.uint8)
        _copy_lines(self.lines, places, picked)
        return picked.tobytes()

    def count(self, text: str) -> NDArray[np.uint32]:
        counts = np.empty(len(self), np.uint32)
        first, second = (*text.encode(), NOWHERE)[:2]
        _count(self.lines, first, second, counts)
        return counts


@kernel
def _count_lines(data: Bytes) -> int:
    return occurrences(data, 0, len(data), NEWLINE, NOWHERE)


@kernel
def _split(lines: Lines, limit: int) -> None:
    data = lines.data
    count = start = at = 0
    plain = True
    while at < len(data):
        end = find(data, at, NEWLINE, NEWLINE, SPACE)
        byte, at = byte_at(data, end), end + 1
        if byte == RETURN and byte_at(data, at) == NEWLINE:
            at += 1
        elif byte != NEWLINE:
            plain &= byte == TAB
            continue
        lines.starts[count], lines.ends[count], lines.sure[count] = start, end, plain and end - start <= limit
        count, start, plain = count + 1, at, True
    lines.starts[count] = start


@kernel
def _copy_lines(lines: Lines, places: NDArray[np.intp], picked: Bytes) -> None:
    filled = 0
    for place in places:
        for at in range(lines.starts[place], lines.starts[place + 1]):
            picked[filled] = byte_at(lines.data, at)
            filled += 1


@kernel
def _count(lines: Lines, first: int, second: int, counts: NDArray[np.uint32]) -> None:
    for t in range(len(counts)):
        counts[t] = occurrences(lines.data, lines.starts[t], lines.ends[t], first, second)
