"""IBM Cloud Object Store: `time_ms REST.OP.OBJECT id [size [first_byte last_byte]]`."""

import polars as pl

from ..contract import fields, integers, line_format, looks_like
from ..ledger import Ledger
from ..options import Options
from ..web_filters import filter_methods

_LINE = (
    r"^(?P<time>[0-9]+)[ \t]+REST\.(?P<method>[A-Z]+)\.OBJECT[ \t]+(?P<key>[^ \t]+)"
    r"(?:[ \t]+(?P<size>[0-9]+)(?:[ \t]+[0-9]+[ \t]+-?[0-9]+)?)?$"
)


def _parse(lines: pl.DataFrame, options: Options, ledger: Ledger) -> pl.DataFrame:
    rows = ledger.reject(fields(lines, _LINE), pl.col("key").is_null(), "not an object store request")
    return filter_methods(integers(rows, ledger, "time", "size"), options, ledger)


FORMAT = line_format("ibm", looks_like(_LINE), _parse, frozenset({"methods"}), ticks_per_second=1000)
