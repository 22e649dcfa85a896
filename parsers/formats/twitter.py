"""Twitter's cache traces: time, key, key size, value size, client, operation, TTL."""

import polars as pl

from ..contract import fields, integers, line_format, looks_like
from ..ledger import Ledger
from ..options import Options
from ..web_filters import filter_methods

_OPERATIONS = "gets?|set|add|replace|cas|append|prepend|delete|incr|decr"


def _line(operation: str, quote: str = "") -> str:
    parts = (
        r"(?P<time>[0-9]+)",
        r"(?P<key>.+?)",
        r"(?P<key_size>[0-9]{1,18})",
        r"(?P<value_size>[0-9]{1,18})",
        r"[^,;\t]*",
        f"(?P<method>{operation})",
        r"-?[0-9]+",
    )
    return "^" + r" *[,;\t] *".join(quote + part + quote for part in parts) + r"[,;\t]*$"


def _parse(lines: pl.DataFrame, options: Options, ledger: Ledger) -> pl.DataFrame:
    lines = ledger.skip(lines, pl.col("line").str.contains(r"^[,;\t]+$"), "blank")
    # A spreadsheet may have quoted every field.
    quoted = lines["line"].str.starts_with('"').sum() * 2 > lines.height
    rows = fields(lines, _line("[A-Za-z]+", '"' * quoted))
    rows = ledger.reject(rows, pl.col("key").is_null(), "not a Twitter cache request")
    rows = integers(rows, ledger, "time", "key_size", "value_size")
    rows = rows.with_columns(size=pl.col("key_size") + pl.col("value_size"))
    return filter_methods(rows, options, ledger, default="get,gets")


FORMAT = line_format("twitter", looks_like(_line(_OPERATIONS, '"?')), _parse, frozenset({"methods"}))
