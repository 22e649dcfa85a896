"""Common and Combined Log Format, with or without a leading virtual host or further fields."""

import polars as pl

from ..contract import fields, integers, line_format, looks_like
from ..ledger import Ledger
from ..options import Options
from ..values import LOG_TIME, parse_stamp
from ..web_filters import HTTP_OPTIONS, http_requests

_END = r'" (?P<status>[0-9]{3}) (?P<size>[0-9]+|-)(?:[ \t]|$)'
# Never needs to look back, which makes it three times as fast as _LOOSE.
_TIDY = r'^(?P<first>[^ ]+) (?P<who>[^\[]*)\[(?P<time>[^\]]*)\] "(?P<request>(?:[^"\\]|\\.)*)' + _END
# Old servers leave quotes in the request unescaped, and a user name may hold a bracket.
_LOOSE = r'^(?P<first>[^ ]+) (?P<who>.*?)\[(?P<time>[0-9]+/[^\]]*)\] +"(?P<request>.*?)' + _END


def _parse(lines: pl.DataFrame, options: Options, ledger: Ledger) -> pl.DataFrame:
    rows = fields(lines, _TIDY)
    if rows["status"].has_nulls():
        untidy = fields(lines.filter(rows["status"].is_null()), _LOOSE)
        rows = pl.concat([rows.drop_nulls("status"), untidy]).sort("number")
        rows = ledger.reject(rows, pl.col("status").is_null(), "not Common Log Format")
    words = pl.col("request").str.splitn(" ", 2)
    # After a virtual host come a client (never "-"), an identity and a user. A comma marks a proxy chain.
    has_host = pl.col("who").str.contains(r"^[^ -][^ ]*(?:, ?[^ ]+)* [^ ]+ [^ ].* $") & ~pl.col("first").str.contains(
        r"^-$|,"
    )
    rows = (
        rows.lazy()
        .select(
            "number",
            "status",
            host=pl.when(has_host).then("first"),
            method=words.struct[0],
            target=words.struct[1].str.replace(r"(?:^| )HTTP/[0-9.]* *$", "").str.strip_chars(" "),
            time=parse_stamp(pl.col("time"), LOG_TIME).dt.epoch("s"),
            size=pl.when(pl.col("size") != "-").then("size"),
        )
        .collect()
    )
    rows = ledger.reject(rows, pl.col("time").is_null(), "unreadable time")
    return http_requests(integers(rows, ledger, "size"), options, ledger)


FORMAT = line_format("web", looks_like(_LOOSE), _parse, HTTP_OPTIONS)
