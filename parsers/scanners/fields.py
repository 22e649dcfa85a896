"""The fields of one block, kept as they are found: as numbers, as text, or as a few words that repeat."""

import threading
from typing import Any, NamedTuple

import nanoarrow
import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...jit.compiler import inlined
from ..schema.roles import COUNTS, TIMES, WORDS
from .bytewise import Bytes, byte_at, copy, number_at, part_of_word, same
from .characters import DASH
from .matching import Trail, field_of
from .texts import arrow_series

_NUMBER, _KEY, _SPAN, _TEXT, _WORD, _TIME = range(6)
"""A time is a word that is the same as the one before it, or else new."""
_NUMERIC = frozenset({"time", "nanos", "ttl", *COUNTS})
_REPEATING = frozenset({"status twin", "host twin", "database", "client", "type", "verb", *WORDS})
_RECENT_BITS = 13
_ODD = np.uint64(0x9E3779B97F4A7C15)
_SCRATCH = threading.local()


class WordList(NamedTuple):
    words: pl.Series
    """The first is null. A word may be here more than once."""
    places: NDArray[np.int64]


Piece = pl.Series | WordList | NDArray[np.int64]
"""The last is for an envelope's `line`: its start in the high half, and its end in the low one."""


class Columns(NamedTuple):
    """All but `kinds` have a row for each column."""

    kinds: NDArray[np.int64]
    values: NDArray[np.uint64]
    known: NDArray[np.bool_]
    texts: Bytes
    offsets: NDArray[np.int64]
    counts: NDArray[np.int64]
    """Of the texts."""
    recent: NDArray[np.uint32]
    """By a word's hash: the latest such word."""


def kind_of(role: str, *, numeric: bool = True) -> int:
    if numeric and (role == "key" or role in _NUMERIC):
        return _KEY if role == "key" else _NUMBER
    if role in TIMES:
        return _TIME
    return _SPAN if role == "line" else _WORD if role in _REPEATING else _TEXT


def new_columns(kinds: NDArray[np.int64], lines: int, length: int) -> Columns:
    """Each could get all the block's text. Little of that room is touched, and a thread uses the same again."""
    count = len(kinds)
    if len(getattr(_SCRATCH, "texts", ())) <= count * length:
        _SCRATCH.texts = np.empty(2 * count * length + 1, np.uint8)
    room = len(_SCRATCH.texts) // max(count, 1)
    offsets = np.empty((count, lines + 2), np.int64)
    offsets[:, :2] = 0
    return Columns(
        kinds,
        np.empty((count, lines), np.uint64),
        np.empty((count, lines), np.bool_),
        _SCRATCH.texts[: count * room].reshape(count, room),
        offsets,
        (kinds >= _WORD).astype(np.int64),
        np.zeros((count, 1 << _RECENT_BITS), np.uint32),
    )


def piece_of(columns: Columns, place: int, rows: int) -> Piece:
    kind, values, known = columns.kinds[place], columns.values[place, :rows], columns.known[place, :rows]
    if kind == _SPAN:
        return values.view(np.int64)
    if kind in (_NUMBER, _KEY):
        return arrow_series(nanoarrow.uint64(), known, values)
    offsets = columns.offsets[place, : columns.counts[place] + 1]
    texts = columns.texts[place, : offsets[-1]].copy()
    if kind == _TEXT:
        return arrow_series(nanoarrow.large_string(), known, offsets, texts)
    if kind == _TIME and values.all():  # Times are too many for an Enum, whose every word has a cost.
        words = arrow_series(nanoarrow.large_string(), np.ones(len(offsets) - 2, np.bool_), offsets[1:], texts)
        return words if len(words) == rows else words.gather(pl.Series(values.astype(np.uint32) - 1))
    words = arrow_series(nanoarrow.large_string(), np.arange(len(offsets) - 1) > 0, offsets, texts)
    return WordList(words, values.view(np.int64))


@inlined
def add(columns: Columns, column: int, first: int, data: Bytes, trail: Trail, lines: int) -> bool:
    """The fields of the trail's lines, from row `first` on. False if the column is of numbers, and they are not."""
    kind, values, known = columns.kinds[column], columns.values[column, first:], columns.known[column, first:]
    texts, offsets, recent = columns.texts[column], columns.offsets[column], columns.recent[column]
    count: Any = np.uint64(columns.counts[column])
    one = np.uint64(1)
    if kind <= _KEY:
        for row in range(lines):
            is_there, start, end = field_of(trail, row, column)
            known[row], values[row] = number_at(data, start, end)
            # Except as a key, an empty field or a dash is null.
            if is_there and not known[row] and (kind == _KEY or end - start > (byte_at(data, start) == DASH)):
                return False
    elif kind == _SPAN:
        for row in range(lines):
            _, start, end = field_of(trail, row, column)
            values[row] = start << 32 | end
    elif kind == _TEXT:
        filled = offsets[count]
        for row in range(lines):
            known[row], start, end = field_of(trail, row, column)
            count += one
            offsets[count] = filled = copy(data, start, end, texts, filled)
    else:
        for row in range(lines):
            is_there, start, end = field_of(trail, row, column)
            place = _place_of(data, start, end) if kind == _WORD else np.uint64(0)
            word = np.uint64(recent[place])
            at = offsets[word]
            if not (word and offsets[word + one] - at == end - start and same(data, start, texts, at, end - start)):
                word = recent[place] = count
                offsets[count + one] = copy(data, start, end, texts, offsets[count])
                count += one
            values[row] = word if is_there else np.uint64(0)
    columns.counts[column] = count
    return True


@inlined
def _place_of(data: Bytes, start: int, end: int) -> Any:
    """A hash of the word's first and last bytes."""
    part = max(1, min(end - start, 8))
    ends = part_of_word(data, start, part) * _ODD ^ part_of_word(data, end - part, part)
    return (ends ^ ends >> np.uint64(32)) * _ODD >> np.uint64(64 - _RECENT_BITS)
