"""webcachesim: `time id size [more]`, separated by spaces."""

import re
from itertools import pairwise

import polars as pl

from ..contract import Head, fields, integers, line_format
from ..layout import find_header, names_a_key
from ..ledger import Ledger
from ..options import Options
from ..values import decimal_time

_LINE = r"^(?P<time>[0-9]{1,19}(?:\.[0-9]+)?)[ \t]+(?P<key>[^ \t]+)[ \t]+(?P<size>[0-9]+)(?:[ \t]|$)"


def _recognises(head: Head) -> bool:
    """`13 Mar 2024 ...` fits the layout too, so any further fields must be numbers, and the first a clock."""
    only_numbers_follow = _LINE + r"[-0-9. \t]*$"
    times = [float(found["time"]) for line in head.lines if (found := re.match(only_numbers_follow, line))]
    backwards = sum(later < earlier for earlier, later in pairwise(times))
    has_header = find_header(head, lambda row: names_a_key(row, head)) is not None
    return len(times) * 2 >= len(head.lines) and backwards <= 0.1 * len(times) and not has_header


def _parse(lines: pl.DataFrame, _: Options, ledger: Ledger) -> pl.DataFrame:
    rows = fields(lines, _LINE).lazy().with_columns(**decimal_time(pl.col("time"))).collect()
    return integers(ledger.reject(rows, pl.col("time").is_null(), "not time, id and size"), ledger, "size")


FORMAT = line_format("webcachesim", _recognises, _parse)
