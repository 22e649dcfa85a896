"""Storage traces whose fields stand in a known order. Each is a pattern whose groups are roles."""

from collections.abc import Callable

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, Recogniser, Records, fields, interpreted, looks_like
from ..io.blocks import Scan
from ..io.text import without_blanks
from ..records.block_reader import BlockReader
from ..records.layout import find_header, names_a_key
from ..schema.notices import reject_lines
from ..schema.roles import MEANING_OPTIONS, FieldRoles

_WORD = r"[^ \t]+"


def fixed(name: str, what: str, pattern: str, plan: FieldRoles, recognises: Recogniser | None = None) -> Format:
    def records(preview: InputPreview, accounting: LineAccounting) -> Records:
        def general(lines: pl.DataFrame) -> pl.DataFrame:
            lines = without_blanks(lines, accounting)
            lines = accounting.skip(lines, pl.col("line").str.contains(r"^[,;\t]+$"), "blank")
            rows = fields(lines, pattern)
            if rows["time"].has_nulls():
                reject_lines(lines.filter(rows["time"].is_null()), accounting, f"not {what}")
            return rows.drop_nulls("time")

        return ((plan, rows) for rows in BlockReader(preview, accounting, general, Scan(pattern)).read_all())

    options = MEANING_OPTIONS[plan.meaning] | {"encoding", "time_unit"}
    return Format(name, recognises or headerless(pattern), interpreted(records), options, distinct=not recognises)


def headerless(pattern: str) -> Callable[[InputPreview], bool]:
    """The same rows under a header are a table, which reads them by their names."""
    return lambda preview: (
        looks_like(pattern)(preview) and not find_header(preview, lambda row: names_a_key(row, preview))
    )


def spaced(*parts: str) -> str:
    return "^" + r"[ \t]+".join(parts)


def _delimited(*parts: str) -> str:
    """As published, with commas, or as a spreadsheet saved it."""
    return "^" + r" *[,;\t] *".join(f'"?{part}"?' for part in parts)


def _block(volume: dict[str, str], decimals: int | None) -> FieldRoles:
    usual = {"time": "timestamp", "operation": "type", "length": "size"}
    return FieldRoles("block", usual | volume, decimals=decimals)


IBM = fixed(
    "ibm",
    "an object store request",
    spaced("(?P<time>[0-9]+)", r"REST\.(?P<operation>[A-Z]+)\.OBJECT", f"(?P<key>{_WORD})")
    + r"(?:[ \t]+(?P<size>[0-9]+)(?:[ \t]+[0-9]+[ \t]+-?[0-9]+)?)?$",
    FieldRoles("key-value", {"key": "object id", "time": "timestamp", "size": "size", "operation": "type"}, decimals=3),
)
_OFFSET, _LENGTH = "(?P<offset>[0-9]+)", "(?P<length>[0-9]+)"
_DISK = r'(?P<machine>[^,;\t"]+?)', "(?P<volume>[0-9]+)"
MSR = fixed(
    "msr",
    "an MSR Cambridge block access",
    _delimited("(?P<time>[0-9]+)", *_DISK, "(?P<operation>(?i:read|write))", _OFFSET, _LENGTH),
    _block({"machine": "hostname", "volume": "disk number", "offset": "offset"}, 7),
)
_SPC = _delimited(
    "(?P<volume>[0-9]+)", "(?P<sector>[0-9]+)", _LENGTH, "(?P<operation>[rRwW])", r"(?P<time>[0-9]+(?:\.[0-9]*)?)"
)
SPC = fixed("spc", "an SPC block access", _SPC + r" *(?:[,;\t]|$)", _block({"volume": "ASU", "sector": "LBA"}, 0))
ALIBABA = fixed(
    "alibaba",
    "an Alibaba block access",
    _delimited("(?P<volume>[0-9]+)", "(?P<operation>[RW])", _OFFSET, _LENGTH, "(?P<time>[0-9]+)") + r"[,;\t]*$",
    _block({"volume": "device", "offset": "offset"}, 6),
)
