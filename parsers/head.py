"""An input under its wrapping: the lines themselves, and the first few, from which their layout is told."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from .blocks import Block, Volume
from .ledger import Ledger
from .options import Options
from .sources import Source
from .text import first_text, read_blocks, split_lines, utf8_blocks
from .wrapping.documents import Document

Lines = Iterator[pl.DataFrame]
_HEAD_BYTES = (1 << 17, 1 << 22, 24 << 20)
_HEAD_LINES = 500
_ENOUGH_LINES = 20


@dataclass(frozen=True)
class Wrapper:
    """`unwrap` turns frames of `number` and `line` into the same, and may add the wrapper's time as `stamp`."""

    name: str
    unwrap: Callable[[Lines, Ledger], Lines]
    certain: bool
    """False where the same text could as well be a record's own first field."""


@dataclass(frozen=True)
class Wrapping:
    document: Document | None = None
    wrappers: tuple[Wrapper, ...] = ()

    def names(self) -> list[str]:
        """From the outside in."""
        return [*([self.document.name] if self.document else []), *(wrapper.name for wrapper in self.wrappers)]


class Head:
    def __init__(
        self, source: Source, options: Options, wrapping: Wrapping | None = None, volume: Volume | None = None
    ) -> None:
        self.source, self.name, self.options = source, source.name, options
        self.wrapping = wrapping or Wrapping()
        self._volume = volume

    def inside(self, wrapper: Wrapper) -> "Head":
        inner = Head(self.source, self.options, Wrapping(self.wrapping.document, (*self.wrapping.wrappers, wrapper)))
        inner.__dict__["_outermost"] = self._outermost
        return inner

    def read(self, ledger: Ledger) -> Lines:
        """All the lines, blank ones included."""
        encoding = self.options.encoding
        if document := self.wrapping.document:
            return self._unwrapped(document.records(utf8_blocks(self.source, encoding), self.source, ledger), ledger)
        return self._unwrapped((block.frame for block in read_blocks(self.source, encoding, ledger, None)), ledger)

    def blocks(self, ledger: Ledger) -> Iterator[Block]:
        """The same, for a format with a compiled scanner. None of them is empty."""
        if self.wrapping.names():
            return (Block(lines) for lines in self.read(ledger) if lines.height)
        return read_blocks(self.source, self.options.encoding, ledger, self._volume)

    def _unwrapped(self, lines: Lines, ledger: Ledger) -> Lines:
        for wrapper in self.wrapping.wrappers:
            lines = wrapper.unwrap(lines, ledger)
        return lines

    @cached_property
    def raw(self) -> bytes:
        return self.source.start(_HEAD_BYTES[0])

    @property
    def text(self) -> str:
        """The start of the input as it stands."""
        return self._outermost[0]

    @cached_property
    def _outermost(self) -> tuple[str, pl.DataFrame]:
        """Reads on while the lines are so long that few have been seen."""
        document = self.wrapping.document
        for length in _HEAD_BYTES if document else _HEAD_BYTES[:2]:
            raw = self.raw if length == _HEAD_BYTES[0] else self.source.start(length)
            text, whole = first_text(raw, self.options.encoding), len(raw) < length
            if document:
                lines = document.first_records(text, self.source)
            else:
                found = pl.Series("line", split_lines(text, whole=whole)[:_HEAD_LINES], pl.String)
                lines = found.to_frame().select(pl.int_range(1, pl.len() + 1).alias("number"), "line")
            if whole or lines.height >= (1 if length > _HEAD_BYTES[0] else _ENOUGH_LINES):
                break
        return text, lines.head(_HEAD_LINES)

    @cached_property
    def frame(self) -> pl.DataFrame:
        outermost = self._outermost[1]
        ledger = Ledger()
        ledger.begin(self.name)
        return pl.concat([outermost.clear(), *self._unwrapped(iter([outermost]), ledger)], how="diagonal")

    @cached_property
    def all_lines(self) -> list[str]:
        """By their numbers, from 1."""
        lines = dict(self.frame.select("number", "line").iter_rows())
        return [lines.get(number, "") for number in range(1, max(lines, default=0) + 1)]

    @cached_property
    def lines(self) -> list[str]:
        return [line.strip() for line in self.all_lines if line.strip()]

    @cached_property
    def is_text(self) -> bool:
        return bool(self.lines) and self.share(r"[\x00-\x08\x0e-\x19\x1c-\x1f]") <= 0.3

    def share(self, pattern: str) -> float:
        """The share of the first lines that match."""
        return int(self._series.str.contains(pattern).sum()) / max(1, len(self.lines))

    @cached_property
    def _series(self) -> pl.Series:
        return pl.Series(self.lines, dtype=pl.String)
