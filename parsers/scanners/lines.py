"""A block of lines as bytes, which become text only where the general reader needs them."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..envelopes.unwrapping import Unwrapping
from ..io.blocks import Block, Decode, Scan
from .bytewise import NOWHERE, Bytes, kernel, occurrences
from .characters import NEWLINE
from .columns import as_series
from .fields import Piece
from .inner_lines import inner_lines
from .program import compiled
from .scanner import Matches, scan_lines
from .texts import packed

# Only a value of Redis's makes a block so large. The scanner would want as much room for each field.
_LARGEST = 64 << 20


class ScannedBlock(NamedTuple):
    starts: NDArray[np.int64]
    places: NDArray[np.int64]
    """The lines that have been read."""
    columns: dict[str, Piece]
    opened: NDArray[np.bool_]
    """The lines that have come out of their envelopes."""
    marks: NDArray[np.uint32] | None
    left: NDArray[np.intp]
    left_lines: bytes


class RawBlock(Block):
    """It lets go of its bytes once they are scanned, since fresh memory costs more than the rare second reading."""

    def __init__(self, load: Callable[[], bytes], decode: Decode, unwrapping: Unwrapping) -> None:
        """`load` gives whole lines. The number of the `first` is set once the blocks before it have been counted."""
        self._load, self._decode, self.unwrapping = load, decode, unwrapping
        self._held: Bytes | None = None
        self.first, self.size, self._count = 1, len(self._data), _count_lines(self._data)
        self._latest: tuple[Scan, bool, ScannedBlock | None] | None = None

    def __len__(self) -> int:
        return self._count

    @property
    def _data(self) -> Bytes:
        if self._held is None:
            self._held = np.frombuffer(self._load(), np.uint8)
        return self._held

    @property
    def last_number(self) -> int:
        return self.first + len(self) - 1

    @cached_property
    def frame(self) -> pl.DataFrame:
        return self.unwrapped(self._data.data, np.arange(len(self)) + self.first)

    def unwrapped(self, data: bytes | memoryview, numbers: NDArray[np.intp]) -> pl.DataFrame:
        """Of any of the file's lines. Each must come here only once, and in its turn."""
        return self.unwrapping.take(self._decode(data, numbers))

    def pick(self, places: NDArray[np.intp]) -> pl.DataFrame:
        if (done := self._done) and np.array_equal(places, done.left):
            lines = done.left_lines
        else:
            lines = _copied(self._data, done.starts if done else _starts(self._data), places)
        return self.unwrapping.look(self._decode(lines, places + self.first))

    def count(self, text: str) -> NDArray[np.uint32]:
        """The text must be the `mark` of the latest scan, if that had one."""
        done = self._done
        if done is None or done.marks is None:
            counts = np.zeros(len(self), np.uint32)
            lines = self.unwrapping.look(self._decode(self._data.data, np.arange(len(self)) + self.first))
        elif done.opened.all():
            return done.marks
        else:
            counts, lines = done.marks.copy(), self.pick(np.flatnonzero(~done.opened))
        counts[lines["number"].to_numpy() - self.first] = Block(lines).count(text)
        return counts

    @property
    def _done(self) -> ScannedBlock | None:
        return self._latest[2] if self._latest else None

    def scanned(self, scan: Scan, *, after_a_gap: bool = False) -> ScannedBlock | None:
        """None if a pattern is beyond the scanner. After a gap, the first line may be the last piece of a long one."""
        after_a_gap &= any(envelope.in_pieces for envelope in self.unwrapping.envelopes)
        if self._latest is None or self._latest[:2] != (scan, after_a_gap):
            self._latest = scan, after_a_gap, self._scan(scan, after_a_gap)
            self._held = None
        return self._latest[2]

    def _scan(self, scan: Scan, after_a_gap: bool) -> ScannedBlock | None:
        data, layers, spans = self._data, list[Matches](), np.ones(len(self), np.int64)
        if self.size > _LARGEST or (program := compiled(scan)) is None:
            return None
        for envelope in self.unwrapping.envelopes:
            if (opening := compiled(envelope.scan(stamped=scan.stamped))) is None:
                return None
            layers.append(found := scan_lines(data, len(self), opening))
            spans = _inner_spans(found, len(self), after_a_gap if envelope.in_pieces else None)
            data = inner_lines(data, spans, escaped=envelope.escaped)
        inner = scan_lines(data, len(self), program)
        if scan.stamped:
            outer = next(each for each in reversed(layers) if "stamp" in each.columns)
            inner.columns["time"] = as_series(outer.columns["stamp"]).gather(outer.places.searchsorted(inner.places))
        marks = None
        if scan.mark:
            first, second = (*scan.mark.encode(), NOWHERE)[:2]
            _count(data, inner.starts, first, second, marks := np.empty(len(self), np.uint32))
        starts = [*layers, inner][0].starts
        left = np.delete(np.arange(len(self)), inner.places) if len(inner.places) < len(self) else inner.places[:0]
        lines = _copied(self._data, starts, left) if len(left) else b""
        return ScannedBlock(starts, inner.places, inner.columns, spans > 0, marks, left, lines)


def _starts(data: Bytes) -> NDArray[np.int64]:
    return np.append(0, np.flatnonzero(data == NEWLINE) + 1)


def _copied(data: Bytes, starts: NDArray[np.int64], places: NDArray[np.intp]) -> bytes:
    return packed(data, np.column_stack([starts[places], starts[places + 1]])).tobytes()


def _inner_spans(found: Matches, count: int, after_a_gap: bool | None) -> NDArray[np.int64]:
    """Where lines come in pieces, one that follows a line that is left may be its last piece, and is left too."""
    spans = np.zeros(count, np.int64)
    spans[found.places] = found.columns["line"]
    if after_a_gap is not None:
        spans[found.places[np.diff(found.places, prepend=-2 if after_a_gap else -1) > 1]] = 0
    return spans


@kernel
def _count_lines(data: Bytes) -> int:
    return occurrences(data, 0, len(data), NEWLINE, NOWHERE)


@kernel
def _count(data: Bytes, starts: NDArray[np.int64], first: int, second: int, counts: NDArray[np.uint32]) -> None:
    for t in range(len(counts)):
        counts[t] = occurrences(data, starts[t], starts[t + 1], first, second)
