"""The ARC paper's traces: `first_block count ...` stands for requests for consecutive blocks."""

import re
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, fields
from ..io.text import without_blanks
from ..schema.operations import spelled_out

_LINE = r"^(?P<first>[0-9]{1,30})[ \t]+(?P<count>[0-9]+)(?:[ \t]|$)"


def _recognises(preview: InputPreview) -> bool:
    """By the name, or by the published layout: a zero, then a column that numbers the lines."""
    if re.search(r"\.(?:lis|arc)(?:\.\w+)?$", preview.name) and preview.share(_LINE) >= 0.5:
        return True
    found = [re.fullmatch(r"[0-9]+\s+[0-9]+\s+0\s+([0-9]{1,18})", line) for line in preview.lines]
    numbers = [int(match[1]) for match in found if match]
    counted = sum(later == earlier + 1 for earlier, later in pairwise(numbers))
    return len(numbers) * 2 >= len(preview.lines) and counted >= 0.8 * (len(numbers) - 1)


def _read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    accounting.describe("key", {"key": "first block", "count": "count"})
    for lines in preview.read(accounting):
        rows = fields(without_blanks(lines, accounting), _LINE)
        rows = accounting.reject(rows, pl.col("first").is_null(), "not a block and a count")
        rows = rows.with_columns(pl.col("first").cast(pl.Int128), pl.col("count").cast(pl.Int64, strict=False))
        rows = accounting.keep(accounting.filter(rows, pl.col("count") == 0, "no blocks"))
        for blocks in spelled_out(rows, accounting, "blocks"):
            yield blocks.select(key=(pl.col("first") + pl.col("step")).cast(pl.String))


FORMAT = Format("arc", _recognises, _read, frozenset({"encoding"}), distinct=False)
