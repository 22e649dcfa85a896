"""Squid's native log: time, elapsed, client, result/status, bytes, method, URL, and more."""

import polars as pl

from ..contract import fields, integers, line_format, looks_like
from ..ledger import Ledger
from ..options import Options
from ..values import decimal_time
from ..web_filters import HTTP_OPTIONS, http_requests

_LINE = r"[ \t]+".join(
    (
        r"^(?P<time>[0-9]{1,18}(?:\.[0-9]+)?)",
        r"-?[0-9]+",
        r"[^ \t]+",
        r"[A-Z_]+/(?P<status>[0-9]{3})",
        r"(?P<size>[0-9]+)",
        r"(?P<method>[^ \t]+)",
        r"(?P<target>[^ \t]+)",
    )
)


def _parse(lines: pl.DataFrame, options: Options, ledger: Ledger) -> pl.DataFrame:
    rows = ledger.reject(fields(lines, _LINE), pl.col("target").is_null(), "not a Squid log line")
    rows = rows.lazy().with_columns(host=pl.lit(None, pl.String), **decimal_time(pl.col("time"))).collect()
    return http_requests(integers(rows, ledger, "size"), options, ledger)


FORMAT = line_format("squid", looks_like(_LINE), _parse, HTTP_OPTIONS)
