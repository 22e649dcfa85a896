"""Twitter's cache traces: time, key, key size, value size, client, operation, TTL."""

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, Records, fields, interpreted
from ..io.blocks import Scan
from ..io.text import without_blanks
from ..records.block_reader import BlockReader
from ..schema.roles import FieldRoles
from .fixed import headerless

_OPERATIONS = "gets?|set|add|replace|cas|append|prepend|delete|incr|decr"
_ROLES = ("time", "key", "key size", "value size", "operation", "ttl")
PLAN = FieldRoles("key-value", dict(zip(_ROLES, _ROLES, strict=True)), decimals=0)
_AS_PUBLISHED = (
    r"^(?P<time>[0-9]+),(?P<key>[^,; \t]+),(?P<key_size>[0-9]{1,18}),(?P<value_size>[0-9]{1,18}),[^,; \t]*,"
    "(?P<operation>[A-Za-z]+),(?P<ttl>[0-9]+)$"
)
"""The lines that need no second try at their key, which makes them quick to scan."""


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

    scan = Scan(_line("[A-Za-z]+", '"') if quoted else _AS_PUBLISHED)
    return ((PLAN, rows) for rows in BlockReader(preview, accounting, general, scan).read_all())


_OPTIONS = frozenset({"methods", "encoding"})
FORMAT = Format("twitter", headerless(_line(_OPERATIONS, '"?')), interpreted(_records), _OPTIONS)
