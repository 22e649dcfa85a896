"""Fields that a scanner has found, to the columns that the general reader would give, in a cheaper type.

Numbers are UInt64 where the text of each is the number's own, and a column of few words is an Enum.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..schema.roles import COUNTS, WORDS
from .bytewise import NOWHERE, Bytes, Spans, byte_at, kernel, mark, number_at, same, span
from .characters import DASH
from .key_table import NO_ID, KeyTable, hashed_spans
from .texts import as_texts

_NUMBERS = frozenset({"key", "time", "ttl", *COUNTS})
_REPEATING = frozenset({"time", "clock", "status twin", "host twin", *WORDS})
_ROWS_PER_WORD = 2


class Column(Protocol):
    def add(self, data: Bytes, spans: Spans) -> None: ...

    def series(self) -> pl.Series: ...


def column_for(role: str) -> Column:
    others = _Words if role in _REPEATING else _Texts
    return _Numbers(others, may_lack=role != "key") if role in _NUMBERS else others()


class _Texts:
    def __init__(self) -> None:
        self._parts: list[pl.Series] = []

    def add(self, data: Bytes, spans: Spans) -> None:
        self._parts.append(_where(spans[:, 0] != NOWHERE, as_texts(data, spans)))

    def series(self) -> pl.Series:
        return pl.concat(self._parts, rechunk=True)


class _Words:
    def __init__(self) -> None:
        self._table = KeyTable()
        self._ids: list[NDArray[np.uint32]] = []

    def add(self, data: Bytes, spans: Spans) -> None:
        changes, run_of = np.empty_like(spans), np.empty(len(spans), np.uint32)
        runs = _find_runs(data, spans, changes, run_of)
        self._ids.append(self._table.ids(hashed_spans(data, changes[:runs], 0)).take(run_of))

    def series(self) -> pl.Series:
        ids, words = np.concatenate(self._ids), self._table.keys().cast(pl.String)
        if words.is_empty():
            return words.clear(len(ids))
        places = _where(ids != NO_ID, pl.Series(ids))
        return words.gather(places) if len(words) * _ROWS_PER_WORD > len(ids) else places.cat.to(pl.Enum(words))


class _Numbers:
    """From the first block with a field that is no number, the rest goes to a column of another kind."""

    def __init__(self, kind: Callable[[], Column], *, may_lack: bool) -> None:
        self._kind, self._may_lack = kind, may_lack
        self._numbers: list[NDArray[np.uint64]] = []
        self._known: list[NDArray[np.bool_]] = []
        self._rest: Column | None = None

    def add(self, data: Bytes, spans: Spans) -> None:
        if self._rest is None:
            numbers, known = np.empty(len(spans), np.uint64), np.empty(len(spans), np.bool_)
            if _read_numbers(data, spans, self._may_lack, numbers, known):
                self._numbers.append(numbers)
                self._known.append(known)
                return
            self._rest = self._kind()
        self._rest.add(data, spans)

    def series(self) -> pl.Series:
        if self._rest and not self._numbers:
            return self._rest.series()
        numbers = _where(np.concatenate(self._known), pl.Series(np.concatenate(self._numbers)))
        if not self._rest:
            return numbers
        return pl.concat([numbers.cast(pl.String), self._rest.series().cast(pl.String).alias("")])


def joined(found: pl.Series, others: pl.Series) -> pl.Series:
    """A column, then the general reader's text for the same role, in the first one's type if that loses nothing."""
    others = others.cast(pl.String)
    if isinstance(found.dtype, pl.Enum):
        categories = pl.concat([found.dtype.categories, others.drop_nulls().rename("category")])
        words = pl.Enum(categories.unique(maintain_order=True))
        return found.to_physical().cast(pl.UInt32).cat.to(words).append(others.cast(words))
    if found.dtype == pl.UInt64:
        written = others if found.name == "key" else others.replace(["", "-"], None)
        numbers = written.cast(pl.UInt64, strict=False)
        if numbers.cast(pl.String).equals(written):
            return pl.concat([found, numbers])
    return pl.concat([found.cast(pl.String), others])


def _where(known: NDArray[np.bool_], values: pl.Series) -> pl.Series:
    return values if known.all() else values.set(pl.Series(~known), None)


@kernel
def _read_numbers(data: Bytes, spans: Spans, may_lack: bool, numbers: Any, known: NDArray[np.bool_]) -> bool:
    """With `may_lack`, an empty field or a dash is no number."""
    for t in range(len(spans)):
        start, end = span(data, spans, t)
        known[t], numbers[t] = number_at(data, start, end)
        if known[t] or start == NOWHERE:
            continue
        if not may_lack or end - start > 1 or (end > start and byte_at(data, start) != DASH):
            return False
    return True


@kernel
def _find_runs(data: Bytes, spans: Spans, changes: Spans, run_of: NDArray[np.uint32]) -> int:
    """Most words are the same as the one before, and need no hashing."""
    runs, last, last_length = 0, 0, -1
    for t in range(len(spans)):
        start, end = span(data, spans, t)
        if end - start != last_length or (
            start != last if end == start else not same(data, start, data, last, end - start)
        ):
            mark(changes, runs, start, end)
            runs, last, last_length = runs + 1, start, end - start
        run_of[t] = runs - 1
    return runs
