"""Text logs whose fields stand in a known order. Each is a row: a pattern whose groups are roles."""

from collections.abc import Callable

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, Recogniser, Records, fields, interpreted, looks_like
from ..io.blocks import Block
from ..io.text import without_blanks
from ..records.block_reader import BlockReader, Scan
from ..records.layout import find_header, names_a_key
from ..schema.notices import reject_lines
from ..schema.roles import MEANING_OPTIONS, FieldRoles
from ..schema.times import LOG_TIME

_WORD = r"[^ \t]+"
_QUOTED = r'"(?P<request>(?:[^"\\]|\\.)*)"'
_ISO = r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[^ \]]+"


def fixed(
    name: str, what: str, pattern: str, plan: FieldRoles, recognises: Recogniser | None = None, scan: Scan | None = None
) -> Format:
    def records(preview: InputPreview, accounting: LineAccounting) -> Records:
        def general(lines: pl.DataFrame) -> pl.DataFrame:
            lines = without_blanks(lines, accounting)
            lines = accounting.skip(lines, pl.col("line").str.contains(r"^[,;\t]+$"), "blank")
            rows = fields(lines, pattern)
            if rows["time"].has_nulls():
                reject_lines(lines.filter(rows["time"].is_null()), accounting, f"not {what}")
            return rows.drop_nulls("time")

        blocks = preview.blocks(accounting) if scan else map(Block, preview.read(accounting))
        return ((plan, rows) for rows in BlockReader(scan, general).read_all(blocks))

    options = MEANING_OPTIONS[plan.meaning] | {"encoding"} | ({"time_unit"} if plan.stamp is None else set())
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


def _http(
    fields: dict[str, str], *, decimals: int | None = None, stamp: str | None = None, as_logged: bool = False
) -> FieldRoles:
    usual = {"time": "timestamp", "status": "status"}
    return FieldRoles("http", usual | fields, decimals=decimals, stamp=stamp, urls_as_logged=as_logged)


def _block(volume: dict[str, str], decimals: int | None) -> FieldRoles:
    usual = {"time": "timestamp", "operation": "type", "length": "size"}
    return FieldRoles("block", usual | volume, decimals=decimals)


_SENT, _STATUS = "(?P<bytes_sent>[0-9]+)", "(?P<status>[0-9]{3}|-)"
_SQUID = spaced(
    *(r"(?P<time>[0-9]{1,18}(?:\.[0-9]+)?)", "-?[0-9]+", _WORD, "(?P<cache_status>[A-Z_]+)/(?P<status>[0-9]{3})"),
    *(_SENT, f"(?P<method>{_WORD})", f"(?P<target>{_WORD})"),
)
_SQUID_FIELDS = {"target": "URL", "method": "method", "bytes sent": "bytes", "cache status": "result code"}
SQUID = fixed("squid", "a Squid log line", _SQUID, _http(_SQUID_FIELDS, decimals=0, as_logged=True))

_HAPROXY = spaced(
    *(f"(?:{_WORD}: )?{_WORD}", r"\[(?P<time>[0-9]+/[^\] ]+)\]", _WORD, _WORD, r"[-+0-9]+(?:/[-+0-9]+){4}"),
    *("(?:(?P<status>[0-9]{3})|-1)", rf"\+?{_SENT}", r'(?:[^ "]+ [^ "]+ (?P<ending>[^ "]+) )?[^"]*"(?P<request>[^"]*)'),
)
_HAPROXY_FIELDS = {"request": "request line", "bytes sent": "bytes read"}
HAPROXY = fixed("haproxy", "an HAProxy HTTP log line", _HAPROXY, _http(_HAPROXY_FIELDS, stamp="%d/%b/%Y:%H:%M:%S%.f"))

_ALB = spaced(
    f"(?:[a-z0-9]+ )?(?P<time>{_ISO})", *[_WORD] * 3, *["[-0-9.]+"] * 3, _STATUS, _WORD, "[0-9]+", _SENT, _QUOTED
)
_ALB_FIELDS = {"request": "request line", "status": "elb_status_code", "bytes sent": "sent_bytes"}
ALB = fixed("alb", "a load balancer's log line", _ALB, _http(_ALB_FIELDS))

# An operation on an ACL or a bucket has no method here, and so is filtered.
_S3_OPERATION = rf"(?:[A-Z0-9]+\.(?P<method>[A-Z]+)\.OBJECT (?P<target>{_WORD})|[A-Z0-9]+\.[A-Za-z0-9_.]+ {_WORD})"
_S3 = spaced(
    *(_WORD, f"(?P<host>{_WORD})", r"\[(?P<time>[^\]]+)\]", *[_WORD] * 3, _S3_OPERATION),
    *(r'(?:".*?"|-)', _STATUS, _WORD, "(?P<bytes_sent>[0-9]+|-)", "(?P<object_size>[0-9]+|-)(?:[ \t]|$)"),
)
_S3_FIELDS = {
    "host": "bucket",
    "target": "Key",
    "method": "Operation",
    "object size": "Object Size",
    "bytes sent": "Bytes Sent",
}
S3 = fixed("s3", "an S3 access log line", _S3, _http(_S3_FIELDS, stamp=LOG_TIME))

_ENVOY = spaced(
    *(rf"\[(?P<time>{_ISO})\]", _QUOTED, "(?P<status>[0-9]{1,3})"),
    rf'(?P<ending>{_WORD})(?: {_WORD} {_WORD} "[^"]*"| "[^"]*" "[^"]*")?',  # Istio adds fields here.
    *("[0-9]+", "(?P<body_size>[0-9]+)", _WORD, _WORD, *[r'"(?:[^"\\]|\\.)*"'] * 3, '"(?P<host>[^"]*)"'),
)
_ENVOY_FIELDS = {"host": ":authority", "request": "request line", "body size": "BYTES_SENT"}
ENVOY = fixed("envoy", "an Envoy log line", _ENVOY, _http(_ENVOY_FIELDS))

BUNNY = fixed(
    "bunny",
    "a bunny.net log line",
    r"^(?P<cache_status>[A-Z-]+)\|(?P<status>[0-9]{3})\|(?P<time>[0-9]+)\|(?P<bytes_sent>[0-9]+)\|(?:[^|]*\|){3}"
    r"(?P<target>[^|]+)",
    _http({"target": "URL", "bytes sent": "bytes sent", "cache status": "cache status"}, decimals=3),
    looks_like(r"^[A-Z-]+\|[0-9]{3}(?:\|[0-9]+){3}\|[0-9a-f.:]*[.:][0-9a-f.:]*\|[^|]*\|[^|]+\|[A-Z]{2,4}\|"),
)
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
