"""An input under its envelopes: the lines themselves, and the first few, from which their layout is told."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from ..core.read_options import ReadOptions
from .accounting import LineAccounting
from .envelopes.documents import JsonDocument
from .envelopes.unwrapping import Envelope, Unwrapping
from .io.blocks import LINE_LIMIT, Block, Volume
from .io.sources import Source
from .io.text import LineBlocks, first_text, split_lines, utf8_blocks

LineFrames = Iterator[pl.DataFrame]
_PREVIEW_BYTES = (1 << 17, 1 << 22, 24 << 20)
_PREVIEW_LINES = 500
_ENOUGH_LINES = 20


@dataclass(frozen=True)
class Envelopes:
    document: JsonDocument | None = None
    per_line: tuple[Envelope, ...] = ()

    @property
    def are_certain(self) -> bool:
        return all(envelope.certain for envelope in self.per_line)

    def names(self) -> list[str]:
        """From the outside in."""
        return [*([self.document.name] if self.document else []), *(envelope.name for envelope in self.per_line)]


@dataclass(frozen=True)
class Run:
    """What the files of one ingest share."""

    volume: Volume | None = None
    has_several_files: bool = False
    learned: dict[object, object] = field(default_factory=dict)
    """What a format has learned from one file, and can use for others like it."""


class InputPreview:
    def __init__(
        self, source: Source, options: ReadOptions, envelopes: Envelopes | None = None, run: Run | None = None
    ) -> None:
        self.source, self.name, self.options = source, source.name, options
        self.envelopes = envelopes or Envelopes()
        self.run = run or Run()

    def inside(self, envelope: Envelope) -> "InputPreview":
        return self._under((*self.envelopes.per_line, envelope))

    @property
    def outside(self) -> "InputPreview":
        """With the innermost envelope left on."""
        return self._under(self.envelopes.per_line[:-1])

    def _under(self, per_line: tuple[Envelope, ...]) -> "InputPreview":
        other = InputPreview(self.source, self.options, Envelopes(self.envelopes.document, per_line))
        other.__dict__["_outermost"] = self._outermost
        return other

    def read(self, accounting: LineAccounting) -> LineFrames:
        """All the lines, blank ones included."""
        unwrapping = Unwrapping(self.envelopes.per_line, accounting)
        yield from (block.frame for block in self.blocks(accounting, unwrapping))
        unwrapping.finish()

    def blocks(
        self,
        accounting: LineAccounting,
        unwrapping: Unwrapping,
        prepare: Callable[[Block], None] | None = None,
        may_be_long: str | None = None,
    ) -> Iterator[Block]:
        """The same. For a reader that can `prepare` them, they are bytes once the input is large."""
        encoding = self.options.encoding
        if document := self.envelopes.document:
            records = document.records(utf8_blocks(self.source, encoding), self.source, accounting)
            return filter(len, (Block(unwrapping.take(lines)) for lines in records))
        lines = LineBlocks(self.source, encoding, accounting, unwrapping, may_be_long)
        return filter(len, lines.read(self.run.volume if prepare else None, prepare or (lambda _: None)))

    @cached_property
    def raw(self) -> bytes:
        return self.source.start(_PREVIEW_BYTES[0])

    @property
    def text(self) -> str:
        """The start of the input as it stands."""
        return self._outermost[0]

    @cached_property
    def _outermost(self) -> tuple[str, pl.DataFrame]:
        """Reads on while the lines are so long that few have been seen."""
        document = self.envelopes.document
        for length in _PREVIEW_BYTES if document else _PREVIEW_BYTES[:2]:
            raw = self.raw if length == _PREVIEW_BYTES[0] else self.source.start(length)
            text, whole = first_text(raw, self.options.encoding), len(raw) < length
            if document:
                lines = document.first_records(text, self.source)
            else:
                found = pl.Series(
                    "line", split_lines(text, whole=whole or _ends_in_a_long_line(text))[:_PREVIEW_LINES], pl.String
                )
                lines = found.to_frame().select(pl.int_range(1, pl.len() + 1).alias("number"), "line")
            if whole or lines.height >= (1 if length > _PREVIEW_BYTES[0] else _ENOUGH_LINES):
                break
        return text, lines.head(_PREVIEW_LINES)

    @cached_property
    def frame(self) -> pl.DataFrame:
        outermost = self._outermost[1]
        accounting = LineAccounting()
        accounting.begin(self.name)
        return Unwrapping(self.envelopes.per_line, accounting).take(outermost)

    @cached_property
    def all_lines(self) -> list[str]:
        """By their numbers, from 1."""
        lines = dict(self.frame.select("number", "line").iter_rows())
        return [lines.get(number, "") for number in range(1, max(lines, default=0) + 1)]

    @cached_property
    def lines(self) -> list[str]:
        return [line.strip() for line in self.all_lines if line.strip()]

    @cached_property
    def is_one_cut_line(self) -> bool:
        return len(self.raw) < _PREVIEW_BYTES[0] and not re.search(rb"[\r\n]", self.raw.lstrip())

    @cached_property
    def is_text(self) -> bool:
        return bool(self.lines) and self.share(r"[\x00-\x08\x0e-\x19\x1c-\x1f]") <= 0.3

    def share(self, pattern: str) -> float:
        """The share of the first lines that match."""
        return int(self._series.str.contains(pattern).sum()) / max(1, len(self.lines))

    @cached_property
    def _series(self) -> pl.Series:
        return pl.Series(self.lines, dtype=pl.String)


def _ends_in_a_long_line(text: str) -> bool:
    """Its start is all that will be seen of it."""
    return len(text) - text.rfind("\n") > LINE_LIMIT and "\r" not in text[-LINE_LIMIT:]
