"""The ARC paper's traces: `first_block count ...` stands for requests for consecutive blocks."""

import re
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from ..contract import Format, fields
from ..head import Head
from ..ledger import Ledger
from ..meanings.operations import spelled_out
from ..text import without_blanks

_LINE = r"^(?P<first>[0-9]{1,30})[ \t]+(?P<count>[0-9]+)(?:[ \t]|$)"


def _recognises(head: Head) -> bool:
    """By the name, or by the published layout: a zero, then a column that numbers the lines."""
    if re.search(r"\.(?:lis|arc)(?:\.\w+)?$", head.name) and head.share(_LINE) >= 0.5:
        return True
    found = [re.fullmatch(r"[0-9]+\s+[0-9]+\s+0\s+([0-9]{1,18})", line) for line in head.lines]
    numbers = [int(match[1]) for match in found if match]
    counted = sum(later == earlier + 1 for earlier, later in pairwise(numbers))
    return len(numbers) * 2 >= len(head.lines) and counted >= 0.8 * (len(numbers) - 1)


def _read(head: Head, ledger: Ledger) -> Iterator[pl.DataFrame]:
    ledger.describe("key", {"key": "first block", "count": "count"})
    for lines in head.read(ledger):
        rows = fields(without_blanks(lines, ledger), _LINE)
        rows = ledger.reject(rows, pl.col("first").is_null(), "not a block and a count")
        rows = rows.with_columns(pl.col("first").cast(pl.Int128), pl.col("count").cast(pl.Int64, strict=False))
        for blocks in spelled_out(
            ledger.keep(ledger.filter(rows, pl.col("count") == 0, "no blocks")), ledger, "blocks"
        ):
            yield blocks.select(key=(pl.col("first") + pl.col("step")).cast(pl.String))


FORMAT = Format("arc", _recognises, _read, frozenset({"encoding"}), distinct=False)
