"""Twitter's cache traces: time, key, key size, value size, client, operation, TTL."""

import polars as pl

from ..blocks import BlockReader, scanner
from ..contract import Format, fields, interpreted
from ..head import Head
from ..ledger import Ledger
from ..meanings import Plan, Records
from ..text import without_blanks
from .fixed import headerless

_OPERATIONS = "gets?|set|add|replace|cas|append|prepend|delete|incr|decr"
_ROLES = ("time", "key", "key size", "value size", "operation", "ttl")
_PLACES = (0, 1, 2, 3, 5, 6)
PLAN = Plan("key-value", dict(zip(_ROLES, _ROLES, strict=True)), decimals=0)


def _line(operation: str, quote: str = "") -> str:
    parts = (
        r"(?P<time>[0-9]+)",
        r"(?P<key>.+?)",
        r"(?P<key_size>[0-9]{1,18})",
        r"(?P<value_size>[0-9]{1,18})",
        r"[^,;\t]*",
        f"(?P<operation>{operation})",
        r"(?P<ttl>-?[0-9]+)",
    )
    return "^" + r" *[,;\t] *".join(quote + part + quote for part in parts) + r"[,;\t]*$"


def _records(head: Head, ledger: Ledger) -> Records:
    # A spreadsheet may have quoted every field.
    quoted = head.share('^"') > head.share("^[0-9]")

    def general(lines: pl.DataFrame) -> pl.DataFrame:
        lines = ledger.skip(without_blanks(lines, ledger), pl.col("line").str.contains(r"^[,;\t]+$"), "blank")
        rows = fields(lines, _line("[A-Za-z]+", '"' * quoted))
        return ledger.reject(rows, pl.col("key").is_null(), "not a Twitter cache request")

    scan = None if quoted else scanner("delimited", ",", "dwddwld", dict(zip(_ROLES, _PLACES, strict=True)), "")
    return ((PLAN, rows) for rows in BlockReader(scan, general).read_all(head.blocks(ledger)))


FORMAT = Format(
    "twitter", headerless(_line(_OPERATIONS, '"?')), interpreted(_records), frozenset({"methods", "encoding"})
)
