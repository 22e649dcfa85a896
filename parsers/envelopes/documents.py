"""A JSON document of any length, streamed as one line for each record in it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...core.errors import ParseError
from ..accounting import LineAccounting
from ..io.sources import Source
from ..io.text import numbered

DEPTH_LIMIT = 100
RECORD_LIMIT = 64 << 20
# The members in which exports keep their records, the likeliest first.
_LISTS = ("entries", "records", "logevents", "events", "hits", "requests", "logs", "data", "results", "items", "value")
_Places = NDArray[np.intp]
_STEP = np.zeros(256, np.int8)
_STEP[list(b"[{")], _STEP[list(b"]}")] = 1, -1
_IS_MARK = _STEP != 0
_IS_MARK[list(b'",')] = True


def too_deep(place: str) -> ParseError:
    return ParseError(f"{place}: JSON nested deeper than the limit of {DEPTH_LIMIT}. Check that it is the right file.")


def _structure(data: bytes, depth: int) -> tuple[_Places, NDArray[np.uint8], NDArray[np.int64]]:
    """Where the brackets and commas outside strings are, which they are, and the depth after each."""
    text = np.frombuffer(data, np.uint8)
    is_mark = _IS_MARK[text]
    if len(slashes := np.flatnonzero(text[:-1] == ord("\\"))):
        run_start = np.maximum.accumulate(np.where(np.diff(slashes, prepend=-2) > 1, slashes, 0))
        is_mark[slashes[(slashes - run_start) % 2 == 0] + 1] = False
    places = np.flatnonzero(is_mark)
    quotes = text[places] == ord('"')
    places = places[~quotes & ~np.logical_xor.accumulate(quotes)]
    return places, text[places], depth + np.cumsum(_STEP[text[places]], dtype=np.int64)


@dataclass(frozen=True)
class JsonDocument:
    """The records stand at `depth`: 0 one after another, 1 in an array, or deeper in lists named `member`."""

    depth: int
    member: str | None = None

    @property
    def name(self) -> str:
        return "a HAR file" if (self.depth, self.member) == (3, "entries") else "a JSON document"

    @classmethod
    def with_list(cls, text: str) -> "JsonDocument | None":
        """For an object that keeps its records in a list, in itself or in one of its members."""
        data = text.encode()
        places, _, depths = _structure(data, 0)
        found = []
        for match in re.finditer(rb'"([^"\\]{1,80})"\s*:\s*(\[)\s*\{', data):
            index = min(int(np.searchsorted(places, match.start(2))), len(places) - 1)
            if places[index] == match.start(2) and depths[index] in (2, 3):
                found.append(cls(int(depths[index]), match[1].decode()))
        usual = (each for name in _LISTS for each in found if (each.member or "").lower() == name)
        return next(usual, found[0] if found else None)

    def first_records(self, text: str, source: Source) -> pl.DataFrame:
        data = text.encode()
        starts, ends, *_ = self._spans(data, 0, False, source)
        return numbered([_as_lines(data, starts, ends)], 1, source, LineAccounting())

    def records(self, blocks: Iterable[bytes], source: Source, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
        """Frames of `number`, which counts records, and `line`."""
        accounting.count_in("record")
        held, depth, inside, count = b"", 0, False, 0
        for block in blocks:
            data = held + block
            starts, ends, done, depth, inside = self._spans(data, depth, inside, source)
            held = data[done:]
            if max(len(held), (ends - starts).max(initial=0)) > RECORD_LIMIT:
                raise ParseError(
                    f"{source.name} has a JSON value longer than the limit of {RECORD_LIMIT >> 20} MiB. "
                    "Write its records one a line, as `jq -c` does."
                )
            if len(ends):
                yield numbered([_as_lines(data, starts, ends)], count + 1, source, accounting)
                count += len(ends)
        places, _, depths = _structure(held, depth)
        if depths[-1] if len(places) else depth:
            raise ParseError(
                f"{source.name} is truncated or is not JSON: after {count:,} records, its brackets do not close. "
                "Copy it again."
            )

    def _spans(self, data: bytes, depth: int, inside: bool, source: Source) -> tuple[_Places, _Places, int, int, bool]:
        """The starts and ends of whole records; then how far that reaches, the depth there, and whether in the list."""
        places, marks, depths = _structure(data, depth)
        if depths.max(initial=0) > DEPTH_LIMIT:
            raise too_deep(source.name)
        steps = _STEP[marks]
        if self.depth == 0:
            bounds = np.append(0, places[(steps < 0) & (depths == 0)] + 1)
            return bounds[:-1], bounds[1:], int(bounds[-1]), 0, False
        parting = np.where(steps < 0, depths == self.depth - 1, depths == self.depth)
        places, marks, depths = places[parting], marks[parting], depths[parting]
        opens = marks == ord("[")
        if self.member is not None:
            named = re.finditer(rb'"%b"\s*:\s*\[' % re.escape(self.member.encode()), data)
            opens &= np.isin(places, [match.end() - 1 for match in named])
        # A comma leaves us in the list, or out of it, as the last bracket did.
        last_bracket = np.maximum.accumulate(np.where(marks != ord(","), np.arange(1, len(marks) + 1), 0))
        within = np.append(inside, opens)[np.append(0, last_bracket)]
        starts = np.append(0, places + 1)
        depth = int(depths[-1]) if len(depths) else depth
        return starts[:-1][within[:-1]], places[within[:-1]], int(starts[-1]), depth, bool(within[-1])


def _as_lines(data: bytes, starts: _Places, ends: _Places) -> bytes:
    text = np.frombuffer(data.translate(bytes.maketrans(b"\r\n\t", b"   ")), np.uint8)
    edges = np.zeros(len(text) + 1, np.int8)
    edges[starts] += 1
    edges[ends] -= 1
    kept = text[np.cumsum(edges[:-1], dtype=np.int8) > 0]
    return np.insert(kept, np.cumsum(ends - starts), ord("\n")).tobytes()
