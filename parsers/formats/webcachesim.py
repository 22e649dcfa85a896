"""webcachesim: `time id size [more]`, separated by spaces."""

import re
from itertools import pairwise

import polars as pl

from ..columns import is_usual
from ..contract import Head, fields, integers, line_format
from ..ledger import Ledger
from ..options import Options
from ..values import decimal_time

_LINE = r"^(?P<time>[0-9]{1,19}(?:\.[0-9]+)?)[ \t]+(?P<key>[^ \t]+)[ \t]+(?P<size>[0-9]+)(?:[ \t]|$)"


def _recognises(head: Head) -> bool:
    """Three numbers could be anything, so the first must run like a clock, and nothing like a header."""
    times = [float(found["time"]) for line in head.lines if (found := re.match(_LINE, line))]
    backwards = sum(later < earlier for earlier, later in pairwise(times))
    has_header = any(map(is_usual, head.lines[0].split())) and not re.match(_LINE, head.lines[0])
    return len(times) * 2 >= len(head.lines) and backwards <= 0.1 * len(times) and not has_header


def _parse(lines: pl.DataFrame, _: Options, ledger: Ledger) -> pl.DataFrame:
    rows = fields(lines, _LINE).lazy().with_columns(**decimal_time(pl.col("time"))).collect()
    return integers(ledger.reject(rows, pl.col("time").is_null(), "not time, id and size"), ledger, "size")


FORMAT = line_format("webcachesim", _recognises, _parse)
