"""One key a line. The `*` lines of LIRS traces are no requests."""

import re
from collections.abc import Iterator

import polars as pl

from ..blocks import BlockReader, scanner
from ..contract import Format
from ..head import Head
from ..ledger import Ledger
from ..shapes.layout import header_doubt
from ..text import without_blanks


def _recognises(head: Head) -> bool:
    if head.share(r"^[^\s,;|<>{}\x00-\x1f]+$") < 0.8:
        return False
    first, *rest = head.lines
    word_over_numbers = len(rest) >= 3 and all(re.fullmatch(r"[0-9]+|\*", line) for line in rest)
    if head.options.header is None and word_over_numbers and re.fullmatch(r"[^\W\d][\w ]*", first):
        raise header_doubt(head, first)
    return True


def _read(head: Head, ledger: Ledger) -> Iterator[pl.DataFrame]:
    ledger.describe("key", {"key": "the line"})
    header_to_come = bool(head.options.header)

    def general(lines: pl.DataFrame) -> pl.DataFrame:
        nonlocal header_to_come
        lines = without_blanks(lines, ledger)
        if header_to_come and lines.height:
            lines = ledger.skip(lines, pl.col("number") == lines["number"][0], "header")
            header_to_come = False
        lines = ledger.skip(lines, pl.col("line") == "*", "marker")
        lines = ledger.reject(lines, pl.col("line").str.contains(r"[\x00-\x08\x0a-\x1f]"), "control characters")
        return lines.select("number", key="line")

    def records() -> Iterator[pl.DataFrame]:
        reader = BlockReader(scanner("delimited", " ", "w", {"key": 0}, "*"), general)
        for block in head.blocks(ledger):
            yield from reader.read(block, scannable=not header_to_come)
        yield from reader.rest()

    return (ledger.keep(rows).select("key") for rows in records())


FORMAT = Format("lines", _recognises, _read, frozenset({"encoding", "header"}), distinct=False)
