"""Common and Combined Log Format, with or without a virtual host, a cache status or further fields."""

import polars as pl

from ..contract import Format, fields, interpreted, looks_like
from ..head import Head
from ..ledger import Ledger
from ..meanings import HTTP_OPTIONS, Plan, Records
from ..meanings.http import ADDRESS
from ..meanings.words import by_word
from ..text import without_blanks
from ..times import LOG_TIME
from ..vocabulary import CACHE_WORD

_END = r'" (?P<status>[0-9]{3}) (?P<body_size>[0-9]+|-)(?P<rest>[ \t].*|$)'
# Never needs to look back, which makes it three times as fast as _LOOSE.
_TIDY = r'^(?P<first>[^ ]+) (?P<who>[^\[]*)\[(?P<time>[^\]]*)\] "(?P<request>(?:[^"\\]|\\.)*)' + _END
# Old servers leave quotes in the request unescaped, a user name may hold a bracket, and the host may follow the time.
_LOOSE = (
    r'^(?P<first>[^ ]+) (?P<who>.*?)\[(?P<time>[0-9]+[/:-][^\]]*)\] +(?:"?(?P<host>[\w.:-]+)"? +)?"(?P<request>.*?)'
    + _END.replace(" (?P<status", " +(?P<status").replace(" (?P<body", " +(?P<body")
)
_REFERRER_AND_AGENT = r'"(?:[^"\\]|\\.)*" +"(?:[^"\\]|\\.)*(?:"|$)'
_FIELDS = {"time": "timestamp", "request": "request line", "status": "status", "body size": "bytes"}
# The EPA's and other old archives give a day of the month, and no month.
_DAY_AND_TIME = r"^([0-9]{1,2}):([0-9]{2}):([0-9]{2}):([0-9]{2})$"


def _records(head: Head, ledger: Ledger) -> Records:
    by_day = head.share(r"\[[0-9]{1,2}(?::[0-9]{2}){3}\]") >= 0.3
    stamp = LOG_TIME if head.share(r"\[[0-9]+/[^\]]* [-+][0-9]{4}\]") >= 0.3 else None
    for lines in head.read(ledger):
        rows = _fields(without_blanks(lines, ledger), ledger)
        found = {"host": _host(rows), "cache status": _cache_word(rows)}
        found = {role: column for role, column in found.items() if column.count()}
        rows = rows.select("number", *_FIELDS).with_columns(**found)
        if by_day:
            parts = pl.col("time").str.extract_groups(_DAY_AND_TIME)
            seconds = sum(parts.struct[n].cast(pl.Int64) * unit for n, unit in enumerate((86_400, 3600, 60, 1)))
            rows = ledger.reject(rows.with_columns(time=seconds), pl.col("time").is_null(), "unreadable time")
        names = {"host": "virtual host", "cache status": "cache status"}
        yield Plan("http", _FIELDS | {role: names[role] for role in found}, stamp=stamp, urls_as_logged=True), rows


def _fields(lines: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    rows = fields(lines, _TIDY).with_columns(host=pl.lit(None, pl.String))
    if not rows["status"].has_nulls():
        return rows
    untidy = fields(lines.filter(rows["status"].is_null()), _LOOSE)
    rows = pl.concat([rows.drop_nulls("status"), untidy], how="diagonal").sort("number")
    return ledger.reject(rows, pl.col("status").is_null(), "not Common Log Format")


def _host(rows: pl.DataFrame) -> pl.Series:
    # After a virtual host come a client (never "-"), an identity and a user.
    follows_a_host = rows["who"].str.contains(r"^[^ -][^ ]*(?:, ?[^ ]+)* [^ ]+ [^ ].* $")
    if not follows_a_host.any():
        return rows["host"]
    # A bare address there, or a list of them, is a forwarded-for header. Apache's virtual hosts have a port.
    forwarded = by_word(rows["first"], lambda first: first.str.contains(f"^-$|^unknown$|,|{ADDRESS}"))
    forwarded &= ~rows["first"].str.contains(r"^[0-9.]+:(?:80|443|8080|8443)$")
    return rows["host"].fill_null(rows["first"].set(forwarded | ~follows_a_host, None))


def _cache_word(rows: pl.DataFrame) -> pl.Series:
    """After the size but outside the referrer and the user agent, or else in the user's place."""
    word = rf'(?:^|[ \t"=\[|])({CACHE_WORD}(?:, ?{CACHE_WORD})*)(?:$|[ \t"\]|:;])'
    rest = rows["rest"].set(~rows["rest"].str.contains(word), None)
    found = rest.str.replace(_REFERRER_AND_AGENT, "").str.extract(word)
    return found.fill_null(rows["who"].str.extract(" (HIT|MISS|EXPIRED|STALE|UPDATING|REVALIDATED|BYPASS) $"))


FORMAT = Format("web", looks_like(_LOOSE), interpreted(_records), HTTP_OPTIONS | {"encoding"})
