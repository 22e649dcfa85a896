"""What a format is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from .ledger import Ledger
from .options import Options
from .sources import Source
from .text import first_lines, read_lines, without_blanks

_HEAD_BYTES = 1 << 17
_HEAD_LINES = 500


class Head:
    """The start of an input, from which its format and layout are told."""

    def __init__(self, source: Source, options: Options) -> None:
        self.name = source.name
        self.options = options
        self.raw = source.start(_HEAD_BYTES)
        whole = len(self.raw) < _HEAD_BYTES
        self.all_lines = first_lines(self.raw, options.encoding, whole=whole)[:_HEAD_LINES]
        self.lines = [line.strip() for line in self.all_lines if line.strip()]

    @cached_property
    def is_text(self) -> bool:
        return bool(self.lines) and self.share(r"[\x00-\x08\x0e-\x19\x1c-\x1f]") <= 0.3

    def share(self, pattern: str) -> float:
        """The share of the first lines that match."""
        return int(pl.Series(self.lines, dtype=pl.String).str.contains(pattern).sum()) / max(1, len(self.lines))


Reader = Callable[[Source, Options, Ledger], Iterator[pl.DataFrame]]


@dataclass(frozen=True)
class Format:
    """`read` enters every line in the ledger, and yields the kept requests in order.

    Their columns are `key` (text) and, where known, `size` (bytes) and `time` (a whole number),
    with `nanos` for billionths of the time's unit.
    """

    name: str
    recognises: Callable[[Head], bool]
    read: Reader
    options: frozenset[str] = frozenset()
    ticks_per_second: int = 1
    binary: bool = False


def line_format(
    name: str,
    recognises: Callable[[Head], bool],
    parse: Callable[[pl.DataFrame, Options, Ledger], pl.DataFrame],
    options: frozenset[str] = frozenset(),
    ticks_per_second: int = 1,
) -> Format:
    """A format whose lines stand alone. `parse` gets them trimmed, with no blanks."""

    def read(source: Source, given: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
        for lines in read_lines(source, given.encoding, ledger):
            yield ledger.keep(parse(without_blanks(lines, ledger), given, ledger))

    return Format(name, recognises, read, options | {"encoding"}, ticks_per_second)


def looks_like(pattern: str) -> Callable[[Head], bool]:
    """For a layout so distinct that a few lines prove it; the malformed limit judges the rest."""
    return lambda head: head.share(pattern) >= 0.3


def fields(lines: pl.DataFrame, pattern: str) -> pl.DataFrame:
    """A column for each named group, null where a line does not match."""
    groups = pl.col("line").str.extract_groups(pattern).alias("groups")
    return lines.lazy().select("number", groups).unnest("groups").collect()


def integers(rows: pl.DataFrame, ledger: Ledger, *columns: str) -> pl.DataFrame:
    """Turns columns of digits into numbers, rejecting those past 64 bits."""
    for column in columns:
        number = pl.col(column).cast(pl.Int64, strict=False)
        rows = ledger.reject(rows, number.is_null() & pl.col(column).is_not_null(), f"{column} out of range")
        rows = rows.with_columns(number)
    return rows
