"""One key a line. The `*` lines of LIRS traces are no requests."""

import re
from collections.abc import Iterator

import polars as pl

from ...core.errors import ReadOptionError
from ...core.words import excerpt
from ..contract import Format, InputPreview, LineAccounting
from ..io.blocks import LEAVE, Scan
from ..io.text import without_blanks
from ..records.block_reader import BlockReader
from ..records.layout import header_doubt
from ..schema.spellings import EPOCH

_GAP = r"(?:::|[\^~])"
_HAS_FIELDS = f"^{EPOCH}{_GAP}.|.{_GAP}{EPOCH}(?:{_GAP}|$)"
_SCAN = Scan(rf"^(?:\*${LEAVE})?(?P<key>[^\t]+)$")


def _recognises(preview: InputPreview) -> bool:
    if preview.share(r"^[^\s,;|<>{}\x00-\x1f]+$") < 0.8:
        return False
    if preview.share(_HAS_FIELDS) >= 0.8 and not preview.options.format:
        raise ReadOptionError(
            f"The lines of {preview.name}, such as {excerpt(preview.lines[0])}, seem to have several fields, "
            "a time among them. Pick out the key with --pattern, or --delimiter and --key-column. "
            "--format lines takes each whole line for a key."
        )
    first, *rest = preview.lines
    word_over_numbers = len(rest) >= 3 and all(re.fullmatch(r"[0-9]+|\*", line) for line in rest)
    if preview.options.header is None and word_over_numbers and re.fullmatch(r"[^\W\d][\w ]*", first):
        raise header_doubt(preview, first)
    return True


def _read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    accounting.describe("key", {"key": "the line"})
    header_to_come = bool(preview.options.header)

    def general(lines: pl.DataFrame) -> pl.DataFrame:
        nonlocal header_to_come
        lines = without_blanks(lines, accounting)
        if header_to_come and lines.height:
            lines = accounting.skip(lines, pl.col("number") == lines["number"][0], "header")
            header_to_come = False
        lines = accounting.skip(lines, pl.col("line") == "*", "marker")
        lines = accounting.reject(lines, pl.col("line").str.contains(r"[\x00-\x08\x0a-\x1f]"), "control characters")
        return lines.select("number", key="line")

    def records() -> Iterator[pl.DataFrame]:
        reader = BlockReader(preview, accounting, general, _SCAN)
        for block in reader.blocks():
            yield from reader.read(block, scannable=not header_to_come)
        yield from reader.finish()

    return (accounting.keep(rows).select("key") for rows in records())


FORMAT = Format("lines", _recognises, _read, frozenset({"encoding", "header"}), distinct=False)
