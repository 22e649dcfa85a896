"""Bytes to numbered lines: encodings, line ends and the limit on a line's length."""

import codecs
import re
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...core.errors import ParseError, ReadOptionError
from ..accounting import LineAccounting
from .blocks import LINE_LIMIT, Block, Volume
from .sources import Source

BLOCK = 8 << 20
_START = 1000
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


def read_blocks(
    source: Source,
    encoding: str | None,
    accounting: LineAccounting,
    volume: Volume | None,
    may_be_long: str | None = None,
) -> Iterator[Block]:
    """Lines, numbered from 1, blank ones included. They stay bytes once the `volume`, if given, is large."""

    def decoded(data: bytes, numbers: NDArray[np.intp]) -> pl.DataFrame:
        return checked(numbered([data], 0, source, accounting).with_columns(number=pl.Series(numbers, dtype=pl.Int64)))

    def checked(lines: pl.DataFrame) -> pl.DataFrame:
        too_long = lines.filter(pl.col("line").str.len_bytes() > LINE_LIMIT)
        if may_be_long and too_long.height:
            too_long = too_long.filter(~pl.col("line").str.head(_START).str.contains(may_be_long))
        if too_long.height:
            raise _over_limit(source, too_long["number"][0])
        return lines

    count = 0
    unfinished = bytearray()
    for data in _with_newlines(utf8_blocks(source, encoding)):
        if not data:
            data, accounting.cut_line = b"\n", count + 1
        if end := data.rfind(b"\n") + 1:
            whole = b"".join((unfinished, memoryview(data)[:end])) if unfinished else data[:end]
            if volume and volume.grows_large(end):
                from ..scanners.lines import RawBlock

                block: Block = RawBlock(whole, count + 1, decoded)
            else:
                block = Block(checked(numbered([whole], count + 1, source, accounting)))
            count += len(block)
            unfinished = bytearray()
            yield block
        unfinished += data[end:]
        if len(unfinished) > LINE_LIMIT + 1:
            if not (may_be_long and re.match(may_be_long, as_text(bytes(unfinished[:_START])))):
                raise _over_limit(source, count + 1)
            if len(unfinished) > _LONGEST:
                raise ParseError(f"{source.name}, line {count + 1:,}: longer than any that Redis writes. Remove it.")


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


def utf8_blocks(source: Source, encoding: str | None, length: int | None = None) -> Iterator[bytes]:
    encoding = encoding or wide_encoding(source.start(512))
    if encoding is None or codecs.lookup(encoding).name == "utf-8":
        yield from source.blocks(length or BLOCK, of_lines=True)
        return
    try:
        for text in codecs.iterdecode(source.blocks(length or BLOCK), encoding):
            yield text.encode()
    except UnicodeError:
        fix = "Name its encoding with --encoding, or copy it again if it was cut short."
        raise ReadOptionError(f"{source.name} is not whole {encoding} text. {fix}") from None


def _with_newlines(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Turns the lone CRs of old Mac files into newlines. An empty block says that the last line has no end."""
    block = next(blocks, b"")
    lone_returns = b"\n" not in block and b"\r" in block[:-1]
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


def _over_limit(source: Source, number: int) -> ParseError:
    fix = "If this is not a text file, name its --format."
    return ReadOptionError(f"{source.name}, line {number:,}: longer than the limit of 1 MiB. {fix}")
