"""Bytes to numbered lines: encodings, line ends and the limit on a line's length."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...core.errors import ParseError, ReadOptionError
from ..accounting import LineAccounting
from ..envelopes.unwrapping import Unwrapping
from .blocks import LINE_LIMIT, Block, Volume
from .read_ahead import in_parallel
from .sources import Source

BLOCK = 8 << 20
_START = 1000
# Headers stand in the first block, which is short so that the general reader soon has done with it.
_FIRST_BLOCK = 1 << 20
_LINES = 1 << 16
# A value of 512 MiB with each byte escaped, and its key.
_LONGEST = (4 << 29) + LINE_LIMIT
_MARKS = dict.fromkeys((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32")
_MARKS |= dict.fromkeys((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16")
_LIKE_AN_ESCAPE = re.compile("\ufffd(?=[89A-F][0-9A-F])".encode())


def _escaped(raw: bytes) -> str:
    return "".join(f"\ufffd{byte:02X}" for byte in raw)


_ESCAPES = {0xDC00 + byte: _escaped(bytes([byte])) for byte in range(128, 256)}


def as_text(raw: bytes) -> str:
    """Decodes UTF-8 so that different bytes give different text: a stray 0xE9 is U+FFFD, then E9."""
    if "\ufffd".encode() in raw:
        raw = _LIKE_AN_ESCAPE.sub(_escaped("\ufffd".encode()).encode(), raw)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode(errors="surrogateescape").translate(_ESCAPES)


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zero half of Latin letters."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:512:2], start[1:512:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if len(high) >= 2 and high.count(0) > 0.7 * len(high) and low.count(0) == 0:
            return encoding
    return None


def first_text(start: bytes, encoding: str | None) -> str:
    """The start of a file, for telling its layout."""
    encoding = encoding or wide_encoding(start)
    try:
        return (start.decode(encoding, "replace") if encoding else as_text(start)).lstrip("\ufeff")
    except UnicodeError:
        return ""


def split_lines(text: str, *, whole: bool) -> list[str]:
    lines = re.split(r"\r?\n" if "\n" in text else r"\r", text)
    return [line.lstrip("\ufeff") for line in (lines if whole or len(lines) == 1 else lines[:-1])]


class _Piece(NamedTuple):
    load: Callable[[], bytes]
    """Gives whole lines."""
    is_cut: bool = False
    """Whether the last had no line end, and has been given one."""


class _EndlessLineError(Exception):
    """Its number is known only once the pieces before it have been counted."""


class LineBlocks:
    """A file's lines, numbered from 1, blank ones too. Those that start as `may_be_long` says may pass the limit."""

    def __init__(
        self,
        source: Source,
        encoding: str | None,
        accounting: LineAccounting,
        unwrapping: Unwrapping,
        may_be_long: str | None = None,
    ) -> None:
        self._source, self._encoding, self._accounting = source, encoding, accounting
        self._unwrapping, self._may_be_long = unwrapping, may_be_long
        self._count = 0

    def read(self, volume: Volume | None, prepare: Callable[[Block], None]) -> Iterator[Block]:
        """They stay bytes once the `volume`, if given, is large. Other cores then `prepare` the coming ones."""
        pieces = self._pieces(is_large=volume is not None and volume.is_large)
        try:
            for piece in pieces:
                data = piece.load()
                if volume and volume.grows_large(len(data)):
                    yield from self._raw(chain(_short_first(data, piece.is_cut), pieces), prepare)
                else:
                    lines = self._checked(numbered([data], self._count + 1, self._source, self._accounting))
                    self._passed(lines.height, piece)
                    yield Block(self._unwrapping.take(lines))
        except _EndlessLineError as error:
            raise error.args[0](self._accounting, self._count + 1) from None

    def _raw(self, pieces: Iterator[_Piece], prepare: Callable[[Block], None]) -> Iterator[Block]:
        from ..scanners.lines import RawBlock

        # One core reads a piece and scans it, while it is in that core's cache.
        def prepared(piece: _Piece) -> tuple[_Piece, RawBlock]:
            prepare(block := RawBlock(piece.load, self._decoded, self._unwrapping))
            return piece, block

        for piece, block in chain(map(prepared, islice(pieces, 1)), in_parallel(prepared, pieces)):
            block.first = self._count + 1
            self._passed(len(block), piece)
            yield block

    def _passed(self, lines: int, piece: _Piece) -> None:
        self._count += lines
        if piece.is_cut:
            self._accounting.cut_lines.add(self._count)

    def _pieces(self, *, is_large: bool) -> Iterator[_Piece]:
        done, unfinished, encoding = 0, bytearray(), _encoding_of(self._source, self._encoding)
        if is_large and _is_utf8(encoding):
            # Each block has a cost of its own, while its columns take memory by the line.
            start = self._source.start(1 << 16)
            length = min(max(_LINES * len(start) // (start.count(b"\n") + 1), BLOCK // 2), 2 * BLOCK)
            for done, load in self._source.stretches(min(_FIRST_BLOCK, BLOCK), length):  # noqa: B007
                yield _Piece(load)
        blocks = utf8_blocks(self._source, encoding, skip=done)
        for data in _with_newlines(blocks, may_have_lone_returns=not done):
            if end := (data or b"\n").rfind(b"\n") + 1:
                whole = b"".join((unfinished, memoryview(data or b"\n")[:end])) if unfinished else data[:end]
                unfinished = bytearray()
                yield _Piece(partial(bytes, whole), is_cut=not data)
            unfinished += data[end:]
            if len(unfinished) > LINE_LIMIT + 1:
                if not (self._may_be_long and re.match(self._may_be_long, as_text(bytes(unfinished[:_START])))):
                    raise _EndlessLineError(_over_limit)
                if len(unfinished) > _LONGEST:
                    raise _EndlessLineError(_beyond_redis)

    def _decoded(self, data: bytes | memoryview, numbers: NDArray[np.intp]) -> pl.DataFrame:
        lines = numbered([data], 0, self._source, self._accounting)
        return self._checked(lines.with_columns(number=pl.Series(numbers, dtype=pl.Int64)))

    def _checked(self, lines: pl.DataFrame) -> pl.DataFrame:
        too_long = lines.filter(pl.col("line").str.len_bytes() > LINE_LIMIT)
        if self._may_be_long and too_long.height:
            too_long = too_long.filter(~pl.col("line").str.head(_START).str.contains(self._may_be_long))
        if too_long.height:
            raise _over_limit(self._accounting, too_long["number"][0])
        return lines


def _short_first(data: bytes, is_cut: bool) -> Iterator[_Piece]:
    if 0 < (end := data.find(b"\n", _FIRST_BLOCK) + 1) < len(data):
        yield _Piece(partial(bytes, data[:end]))
        data = data[end:]
    yield _Piece(partial(bytes, data), is_cut)


def numbered(
    pieces: Iterable[bytes | memoryview], first: int, source: Source, accounting: LineAccounting
) -> pl.DataFrame:
    """`number` and `line`, from the pieces of some whole lines."""
    # The extra first line keeps Polars from unpacking a block that starts like an archive.
    lines = pl.read_lines(_valid(b"".join((b"\n", *pieces)), source, accounting)).slice(1)
    return lines.select(pl.int_range(first, first + lines.height).alias("number"), "line")


def without_blanks(lines: pl.DataFrame, accounting: LineAccounting) -> pl.DataFrame:
    """Trims each line, and sets aside those with nothing on them."""
    trimmed = lines.with_columns(pl.col("line").str.strip_chars(" \t\r\x1a"))
    return accounting.skip(trimmed, pl.col("line") == "", "blank")


def utf8_blocks(source: Source, encoding: str | None, *, skip: int = 0) -> Iterator[bytes]:
    encoding = _encoding_of(source, encoding)
    if _is_utf8(encoding):
        yield from source.blocks(BLOCK, of_lines=True, skip=skip)
        return
    try:
        for text in codecs.iterdecode(source.blocks(BLOCK), encoding):
            yield text.encode()
    except UnicodeError:
        fix = "Name its encoding with --encoding, or copy it again if it was cut short."
        raise ReadOptionError(f"{source.name} is not whole {encoding} text. {fix}") from None


def _encoding_of(source: Source, given: str | None) -> str:
    return given or wide_encoding(source.start(512)) or "utf-8"


def _is_utf8(encoding: str) -> bool:
    return codecs.lookup(encoding).name == "utf-8"


def _with_newlines(blocks: Iterator[bytes], *, may_have_lone_returns: bool) -> Iterator[bytes]:
    """Turns the lone CRs of old Mac files into newlines. An empty block says that the last line has no end."""
    block = next(blocks, b"")
    lone_returns = may_have_lone_returns and b"\n" not in block and b"\r" in block[:-1]
    last = b"\n"
    while block:
        last = block.replace(b"\r", b"\n") if lone_returns else block
        yield last
        block = next(blocks, b"")
    if not last.endswith(b"\n"):
        yield b""


def _valid(lines: bytes, source: Source, accounting: LineAccounting) -> bytes:
    if not lines.isascii():
        # Files joined end to end have a byte-order mark at each seam.
        lines = lines.replace(b"\n" + codecs.BOM_UTF8, b"\n")
        raw, lines = lines, as_text(lines).encode()
        if len(lines) != len(raw):
            accounting.note(
                f"{source.name} has bytes that are not UTF-8. Keys keep them apart, as escapes; "
                "--encoding (cp1252, say) reads them as letters."
            )
    return lines


def _over_limit(accounting: LineAccounting, number: int) -> ParseError:
    fix = "If this is not a text file, name its --format."
    return ReadOptionError(f"{accounting.place(number)}: longer than the limit of 1 MiB. {fix}")


def _beyond_redis(accounting: LineAccounting, number: int) -> ParseError:
    return ParseError(f"{accounting.place(number)}: longer than any that Redis writes. Remove it.")
