"""Twitter's cache traces: time, key, key size, value size, client, operation, TTL."""

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, Records, fields, interpreted
from ..io.text import without_blanks
from ..records.block_reader import BlockReader, scanner
from ..schema.roles import FieldRoles
from .fixed import headerless

_OPERATIONS = "gets?|set|add|replace|cas|append|prepend|delete|incr|decr"
_ROLES = ("time", "key", "key size", "value size", "operation", "ttl")
_PLACES = (0, 1, 2, 3, 5, 6)
PLAN = FieldRoles("key-value", dict(zip(_ROLES, _ROLES, strict=True)), decimals=0)


def _line(operation: str, quote: str = "") -> str:
    sizes = r"(?P<key_size>[0-9]{1,18})", r"(?P<value_size>[0-9]{1,18})"
    client, action = r"[^,;\t]*", f"(?P<operation>{operation})"
    parts = r"(?P<time>[0-9]+)", r"(?P<key>.+?)", *sizes, client, action, r"(?P<ttl>-?[0-9]+)"
    return "^" + r" *[,;\t] *".join(quote + part + quote for part in parts) + r"[,;\t]*$"


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    # A spreadsheet may have quoted every field.
    quoted = preview.share('^"') > preview.share("^[0-9]")

    def general(lines: pl.DataFrame) -> pl.DataFrame:
        lines = accounting.skip(without_blanks(lines, accounting), pl.col("line").str.contains(r"^[,;\t]+$"), "blank")
        rows = fields(lines, _line("[A-Za-z]+", ('"' if quoted else "")))
        return accounting.reject(rows, pl.col("key").is_null(), "not a Twitter cache request")

    scan = None if quoted else scanner("delimited", ",", "dwddwld", dict(zip(_ROLES, _PLACES, strict=True)), "", False)
    return ((PLAN, rows) for rows in BlockReader(scan, general).read_all(preview.blocks(accounting)))


_OPTIONS = frozenset({"methods", "encoding"})
FORMAT = Format("twitter", headerless(_line(_OPERATIONS, '"?')), interpreted(_records), _OPTIONS)
