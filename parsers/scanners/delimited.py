"""Rows of fields with one byte between them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit.compiler import inlined
from .bytewise import Bytes, Spans, byte_at, find, is_digit, kernel, mark, past_digits, same
from .characters import QUOTE, SPACE
from .lines import Lines, new_spans

_TEXT, _TOKEN, _DIGITS, _LETTERS = b"twdl"
_SEMICOLON, _SMALL_A, _SMALL_Z = b";az"
_SMALL = 32
_MOST_DIGITS = 18


class _Row(NamedTuple):
    delimiter: int
    kinds: Bytes
    columns: NDArray[np.int64]
    """By place: where the field's span goes, or -1."""
    heading: Bytes
    """A row with this field may be the header again."""
    has_digits: bool
    """Whether a row is the header again too, if none of its fields starts with a digit."""


def scan(
    delimiter: str, kinds: str, wanted: Mapping[str, int], heading: str, has_digits: bool, lines: Lines
) -> dict[str, Spans]:
    """`kinds` has a letter for each field.

    `t` is any text, trimmed and perhaps in quotes; `w` a word, with no space or semicolon; `d` digits; `l` letters.
    """
    places = sorted(set(wanted.values()))
    columns = np.full(len(kinds), -1)
    columns[places] = range(len(places))
    spans = new_spans(lines, len(places))
    kind_bytes, heading_bytes = (np.frombuffer(text.encode(), np.uint8) for text in (kinds, heading))
    row = _Row(ord(delimiter), kind_bytes, columns, heading_bytes, has_digits)
    _scan(lines, row, spans)
    return {role: spans[columns[place]] for role, place in wanted.items()}


@kernel
def _scan(lines: Lines, row: _Row, spans: Spans) -> None:
    for t in range(len(lines.sure)):
        lines.sure[t] = lines.sure[t] and _read_line(lines.data, lines.starts[t], lines.ends[t], row, spans, t)


@inlined
def _read_line(data: Bytes, at: int, line_end: int, row: _Row, spans: Spans, t: int) -> bool:
    filled, numeric = False, not row.has_digits
    for place in range(len(row.kinds)):
        start, end, at = _field(data, at, row.kinds[place], row.delimiter)
        if start < 0 or (at != line_end if place == len(row.kinds) - 1 else byte_at(data, at) != row.delimiter):
            return False
        if 0 < len(row.heading) == end - start and same(data, start, row.heading, 0, end - start):
            return False
        if row.columns[place] >= 0:
            mark(spans[row.columns[place]], t, start, end)
        filled |= end > start
        numeric |= is_digit(byte_at(data, start))
        at += 1
    return filled and numeric


@inlined
def _field(data: Bytes, start: int, kind: int, delimiter: int) -> tuple[int, int, int]:
    """Its start (-1 if it is not of its kind), its end, and where the delimiter should be."""
    if kind == _TEXT:
        if byte_at(data, start) == QUOTE:
            end = find(data, start + 1, QUOTE, QUOTE, SPACE)
            return start + 1 if byte_at(data, end) == QUOTE else -1, end, end + 1
        after = end = find(data, start, delimiter, QUOTE, SPACE)
        while start < end and byte_at(data, start) == SPACE:
            start += 1
        while start < end and byte_at(data, end - 1) == SPACE:
            end -= 1
        return start, end, after
    if kind == _TOKEN:
        end = find(data, start, delimiter, _SEMICOLON, SPACE + 1)
    elif kind == _DIGITS:
        end = min(past_digits(data, start), start + _MOST_DIGITS)
    else:
        end = start
        while _SMALL_A <= byte_at(data, end) | _SMALL <= _SMALL_Z:
            end += 1
    return start if end > start else -1, end, end
