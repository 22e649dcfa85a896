"""Times that are spelled out in full, in the commonest parts of a strftime layout. Polars reads the others."""

import re
from functools import cache
from typing import Any

import nanoarrow
import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...jit.compiler import inlined
from .bytewise import Bytes, Spans, byte_at, is_digit, kernel, word_at
from .characters import COLON, DASH, PLUS, POINT, ZERO
from .texts import arrow_series, as_spans

_DIRECTIVES = ("%Y", "%m", "%d", "%H", "%M", "%S", "%b", "%.f", "%z", "%#z", "%s")
_YEAR, _MONTH, _DAY, _HOUR, _MINUTE, _SECOND, _MONTH_NAME, _FRACTION, _ZONE, _ZONE_OR_Z, _EPOCH = range(
    len(_DIRECTIVES)
)
_TEXT = len(_DIRECTIVES)
"""A step from here on is a byte that stands as it is."""
_WHOLE = re.compile(r"%s%\.f|%Y[^%]?%[mb][^%]?%d|%d[^%]?%[mb][^%]?%Y|%[mb][^%]?%d[^%]?%Y")
_CLOCK = re.compile(r"(?:[^%]?%H:?%M(?::?%S(?:%\.f)?)?(?: ?%#?z| UTC|Z)?)?")
_MONTHS = np.array(
    [int.from_bytes(name, "little") for name in b"Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()]
)
_FIRST_YEAR, _LAST_YEAR = 1970, 2199
_MONTH_STARTS = np.arange(12 * (_LAST_YEAR - _FIRST_YEAR + 1) + 1).astype("M8[M]").astype("M8[D]").astype(np.int64)
"""In days since 1970."""
_POWERS = 10 ** np.arange(10)
_CAPITAL_Z = ord("Z")
_MOST_DIGITS = 18


def read_times(texts: pl.Series, layout: str) -> list[pl.Series] | None:
    """`time` and `nanos`, null where it is not sure. `%s%.f` is a number of seconds; a date keeps only microseconds."""
    if (steps := _steps(layout)) is None:
        return None
    found, known = np.empty((2, len(texts)), np.int64), np.empty(len(texts), np.bool_)
    _read(*as_spans(texts.fill_null("")), steps, _MONTH_STARTS, np.zeros(_MONTH_NAME, np.int64), found, known)
    columns = (arrow_series(nanoarrow.int64(), known, values) for values in found)
    return [column.alias(name) for column, name in zip(columns, ("time", "nanos"), strict=True)]


@cache
def _steps(layout: str) -> NDArray[np.int64] | None:
    date = _WHOLE.match(layout)
    clock = layout[date.end() :] if date else ""
    if not date or not _CLOCK.fullmatch(clock) or (clock and "%s" in layout) or not re.fullmatch("[ -/:-~]*", layout):
        return None
    parts = re.findall("%[.#]?.|.", layout)
    return np.array([_DIRECTIVES.index(part) if len(part) > 1 else _TEXT + ord(part) for part in parts])


@kernel
def _read(data: Bytes, spans: Spans, steps: Any, month_starts: Any, parts: Any, found: Any, known: Any) -> None:
    for t in range(len(spans)):
        at, end = spans[t, 0], spans[t, 1]
        sound, seconds, nanos = True, 0, 0
        for step in steps:
            if step >= _TEXT:
                sound, at = sound and byte_at(data, at) == step - _TEXT, at + 1
            elif step < _MONTH_NAME:
                width = 4 if step == _YEAR else 2
                parts[step], after = _digits(data, at, at + width)
                sound, at = sound and after == at + width, after
            elif step == _MONTH_NAME:
                parts[_MONTH] = 0
                for month in range(12):
                    parts[_MONTH] += (month + 1) * (_MONTHS[month] == np.int64(word_at(data, at)) & 0xFFFFFF)
                at += 3
            elif step == _EPOCH:
                seconds, after = _digits(data, at, min(end, at + _MOST_DIGITS))
                sound, at = after > at, after
            elif step == _FRACTION:
                if at < end and byte_at(data, at) == POINT:
                    nanos, after = _digits(data, at + 1, min(end, at + 10))
                    sound, nanos, at = sound and after > at + 1, nanos * _POWERS[at + 10 - after], after
            elif step == _ZONE_OR_Z and byte_at(data, at) == _CAPITAL_Z:
                at += 1
            else:
                sign, gap = byte_at(data, at), byte_at(data, at + 3) == COLON
                hours, middle = _digits(data, at + 1, at + 3)
                minutes, after = _digits(data, at + 3 + gap, at + 5 + gap)
                sound &= (
                    (sign in (PLUS, DASH))
                    & (middle == at + 3)
                    & (after == at + 5 + gap)
                    & (hours < 24)
                    & (minutes < 60)
                )
                seconds, at = (hours * 3600 + minutes * 60) * (1 if sign == DASH else -1), after
        if steps[0] != _EPOCH:
            month = (parts[_YEAR] - _FIRST_YEAR) * 12 + parts[_MONTH] - 1
            sound &= (1 <= parts[_MONTH] <= 12) & (0 <= month < len(month_starts) - 1)
            month = month if sound else 0
            day = month_starts[month] + parts[_DAY] - 1
            sound &= month_starts[month] <= day < month_starts[month + 1]
            sound &= (parts[_HOUR] < 24) & (parts[_MINUTE] < 60) & (parts[_SECOND] < 60)
            seconds += ((day * 24 + parts[_HOUR]) * 60 + parts[_MINUTE]) * 60 + parts[_SECOND]
            nanos -= nanos % 1000
        found[0, t], found[1, t], known[t] = seconds, nanos, sound and at == end


@inlined
def _digits(data: Bytes, at: int, limit: int) -> tuple[int, int]:
    """Their value, and their end."""
    value = 0
    while at < limit and is_digit(byte_at(data, at)):
        value, at = value * 10 + byte_at(data, at) - ZERO, at + 1
    return value, at
