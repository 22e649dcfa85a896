"""The ARC paper's traces: `first_block count ...` stands for requests for consecutive blocks."""

import re
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from ..contract import Format, Head, fields
from ..errors import ParseError
from ..ledger import Ledger
from ..options import Options
from ..sources import Source
from ..text import read_lines, without_blanks

COUNT_LIMIT = 1 << 20
_LINE = r"^(?P<first>[0-9]{1,30})[ \t]+(?P<count>[0-9]+)(?:[ \t]|$)"


def _recognises(head: Head) -> bool:
    """By the name, or by the published layout: a zero, then a column that numbers the lines."""
    if re.search(r"\.(?:lis|arc)(?:\.\w+)?$", head.name) and head.share(_LINE) >= 0.5:
        return True
    found = [re.fullmatch(r"[0-9]+\s+[0-9]+\s+0\s+([0-9]{1,18})", line) for line in head.lines]
    numbers = [int(match[1]) for match in found if match]
    counted = sum(later == earlier + 1 for earlier, later in pairwise(numbers))
    return len(numbers) * 2 >= len(head.lines) and counted >= 0.8 * (len(numbers) - 1)


def _read(source: Source, options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    for lines in read_lines(source, options.encoding, ledger):
        rows = fields(without_blanks(lines, ledger), _LINE)
        rows = ledger.reject(rows, pl.col("first").is_null(), "not a block and a count")
        rows = rows.with_columns(pl.col("first").cast(pl.Int128), pl.col("count").cast(pl.Int64, strict=False))
        over = rows.filter(pl.col("count").is_null() | (pl.col("count") > COUNT_LIMIT))
        if over.height:
            raise ParseError(
                f"{source.name}, line {over['number'][0]:,}: the count is over the limit of "
                f"{COUNT_LIMIT:,} blocks. Mend the line, or check --format."
            )
        rows = ledger.keep(ledger.filter(rows, pl.col("count") == 0, "no blocks"))
        # A few lines can stand for millions of requests, so they are spelled out a share at a time.
        for share in rows.with_columns(part=pl.col("count").cum_sum() // COUNT_LIMIT).partition_by("part"):
            blocks = share.select("first", step=pl.int_ranges("count")).explode("step")
            yield blocks.select(key=(pl.col("first") + pl.col("step")).cast(pl.String))


FORMAT = Format("arc", _recognises, _read, frozenset({"encoding"}))
