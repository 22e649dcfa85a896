"""Common and Combined Log Format, with or without a virtual host, a cache status or further fields."""

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, Records, fields, interpreted, looks_like
from ..io.text import without_blanks
from ..records.block_reader import BlockReader, scanner
from ..schema.http import ADDRESS, split_request
from ..schema.roles import HTTP_OPTIONS, FieldRoles
from ..schema.times import LOG_TIME
from ..schema.vocabulary import CACHE_WORD
from ..schema.word_lookup import by_word

_END = r'" (?P<status>[0-9]{3}) (?P<body_size>[0-9]+|-)(?P<rest>[ \t].*|$)'
# Never needs to look back, which makes it three times as fast as _LOOSE.
_TIDY = r'^(?P<first>[^ ]+) (?P<who>[^\[]*)\[(?P<time>[^\]]*)\] "(?P<request>(?:[^"\\]|\\.)*)' + _END
# Old servers leave quotes in the request unescaped, a user name may hold a bracket, and the host may follow the time.
_LOOSE = (
    r'^(?P<first>[^ ]+) (?P<who>.*?)\[(?P<time>[0-9]+[/:-][^\]]*)\] +(?:"?(?P<host>[\w.:-]+)"? +)?"(?P<request>.*?)'
    + _END.replace(" (?P<status", " +(?P<status").replace(" (?P<body", " +(?P<body")
)
_REFERRER_AND_AGENT = r'"(?:[^"\\]|\\.)*" +"(?:[^"\\]|\\.)*(?:"|$)'
_WORD = rf'(?:^|[ \t"=\[|])({CACHE_WORD}(?:, ?{CACHE_WORD})*)(?:$|[ \t"\]|:;])'
_FIELDS = {"time": "timestamp", "request": "request line", "status": "status", "body size": "bytes"}
# The EPA's and other old archives give a day of the month, and no month.
_DAY_AND_TIME = r"^([0-9]{1,2}):([0-9]{2}):([0-9]{2}):([0-9]{2})$"


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    by_day = preview.share(r"\[[0-9]{1,2}(?::[0-9]{2}){3}\]") >= 0.3
    stamp = LOG_TIME if preview.share(r"\[[0-9]+/[^\]]* [-+][0-9]{4}\]") >= 0.3 else None
    reader = BlockReader(None if by_day else scanner("web"), lambda lines: _fields(lines, accounting))
    for rows in reader.read_all(preview.blocks(accounting)):
        found = {"host": _host(rows), "cache status": _cache_word(rows["tail"])}
        found = {role: column for role, column in found.items() if column.count()}
        rows = rows.drop("first", "tail").with_columns(**found)
        if by_day:
            parts = pl.col("time").str.extract_groups(_DAY_AND_TIME)
            seconds = sum(parts.struct[n].cast(pl.Int64) * unit for n, unit in enumerate((86_400, 3600, 60, 1)))
            rows = accounting.reject(rows.with_columns(time=seconds), pl.col("time").is_null(), "unreadable time")
        names = {"host": "virtual host", "cache status": "cache status"}
        named = _FIELDS | {role: names[role] for role in found}
        yield FieldRoles("http", named, stamp=stamp, urls_as_logged=True), rows


def _fields(lines: pl.DataFrame, accounting: LineAccounting) -> pl.DataFrame:
    """`first` is what stands where a virtual host would, and `tail` is where a cache status may be."""
    lines = without_blanks(lines, accounting)
    rows = fields(lines, _TIDY).with_columns(host=pl.lit(None, pl.String))
    if rows["status"].has_nulls():
        untidy = fields(lines.filter(rows["status"].is_null()), _LOOSE)
        rows = pl.concat([rows.drop_nulls("status"), untidy], how="diagonal").sort("number")
        rows = accounting.reject(rows, pl.col("status").is_null(), "not Common Log Format")
    # After a virtual host come a client (never "-"), an identity and a user.
    follows_a_host = pl.col("who").str.contains(r"^[^ -][^ ]*(?:, ?[^ ]+)* [^ ]+ [^ ].* $")
    # After the size but outside the referrer and the user agent, or else in the user's place.
    rest = rows["rest"].set(~rows["rest"].str.contains(_WORD), None).str.replace(_REFERRER_AND_AGENT, "")
    as_user = rows["who"].str.extract(" (HIT|MISS|EXPIRED|STALE|UPDATING|REVALIDATED|BYPASS) $")
    rows = split_request(rows).select(
        *("number", "time", "method", "target", "status", "body size", "host"),
        first=pl.when(follows_a_host).then("first"),
        tail=rest.str.extract(_WORD).fill_null(as_user),
    )
    return rows if rows["host"].count() else rows.drop("host")


def _host(rows: pl.DataFrame) -> pl.Series:
    def virtual(first: pl.Expr) -> pl.Expr:
        # A bare address there, or a list of them, is a forwarded-for header. Apache's virtual hosts have a port.
        forwarded = first.str.contains(f"^-$|^unknown$|,|{ADDRESS}")
        return pl.when(~forwarded | first.str.contains(r"^[0-9.]+:(?:80|443|8080|8443)$")).then(first)

    host = by_word(rows["first"], virtual) if rows["first"].count() else rows["first"]
    return rows["host"].fill_null(host.cast(pl.String)) if "host" in rows.columns else host


def _cache_word(tails: pl.Series) -> pl.Series:
    return by_word(tails, lambda tail: tail.str.extract(_WORD)) if tails.count() else tails


FORMAT = Format("web", looks_like(_LOOSE), interpreted(_records), HTTP_OPTIONS | {"encoding"})
