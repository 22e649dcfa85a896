"""Text logs whose fields stand in a known order. Each is a row: a pattern whose groups are roles."""

import re
from collections.abc import Callable
from itertools import pairwise

import polars as pl

from ..blocks import Block, BlockReader, Scan, scanner
from ..contract import Format, fields, interpreted, looks_like
from ..head import Head
from ..ledger import Ledger
from ..meanings import MEANING_OPTIONS, Plan, Records
from ..shapes.layout import find_header, names_a_key
from ..text import without_blanks
from ..times import LOG_TIME

_WORD = r"[^ \t]+"
_QUOTED = r'"(?P<request>(?:[^"\\]|\\.)*)"'
_ISO = r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[^ \]]+"


def fixed(
    name: str,
    what: str,
    pattern: str,
    plan: Plan,
    recognises: Callable[[Head], bool] | None = None,
    scan: Scan | None = None,
) -> Format:
    def records(head: Head, ledger: Ledger) -> Records:
        def general(lines: pl.DataFrame) -> pl.DataFrame:
            lines = ledger.skip(without_blanks(lines, ledger), pl.col("line").str.contains(r"^[,;\t]+$"), "blank")
            return ledger.reject(fields(lines, pattern), pl.col("time").is_null(), f"not {what}")

        blocks = head.blocks(ledger) if scan else map(Block, head.read(ledger))
        return ((plan, rows) for rows in BlockReader(scan, general).read_all(blocks))

    options = MEANING_OPTIONS[plan.meaning] | {"encoding"} | ({"time_unit"} if plan.stamp is None else set())
    return Format(name, recognises or headerless(pattern), interpreted(records), options, distinct=not recognises)


def headerless(pattern: str) -> Callable[[Head], bool]:
    """The same rows under a header are a table, which reads them by their names."""
    return lambda head: looks_like(pattern)(head) and not find_header(head, lambda row: names_a_key(row, head))


def _spaced(*parts: str) -> str:
    return "^" + r"[ \t]+".join(parts)


def _delimited(*parts: str) -> str:
    """As published, with commas, or as a spreadsheet saved it."""
    return "^" + r" *[,;\t] *".join(f'"?{part}"?' for part in parts)


def _http(
    fields: dict[str, str], *, decimals: int | None = None, stamp: str | None = None, as_logged: bool = False
) -> Plan:
    usual = {"time": "timestamp", "status": "status"}
    return Plan("http", usual | fields, decimals=decimals, stamp=stamp, urls_as_logged=as_logged)


def _block(volume: dict[str, str], decimals: int | None) -> Plan:
    usual = {"time": "timestamp", "operation": "type", "length": "size"}
    return Plan("block", usual | volume, decimals=decimals)


SQUID = fixed(
    "squid",
    "a Squid log line",
    _spaced(
        r"(?P<time>[0-9]{1,18}(?:\.[0-9]+)?)",
        "-?[0-9]+",
        _WORD,
        "(?P<cache_status>[A-Z_]+)/(?P<status>[0-9]{3})",
        "(?P<bytes_sent>[0-9]+)",
        f"(?P<method>{_WORD})",
        f"(?P<target>{_WORD})",
    ),
    _http(
        {"target": "URL", "method": "method", "bytes sent": "bytes", "cache status": "result code"},
        decimals=0,
        as_logged=True,
    ),
)
HAPROXY = fixed(
    "haproxy",
    "an HAProxy HTTP log line",
    _spaced(
        f"(?:{_WORD}: )?{_WORD}",
        r"\[(?P<time>[0-9]+/[^\] ]+)\]",
        _WORD,
        _WORD,
        r"[-+0-9]+(?:/[-+0-9]+){4}",
        "(?:(?P<status>[0-9]{3})|-1)",
        r"\+?(?P<bytes_sent>[0-9]+)",
        r'[^"]*"(?P<request>[^"]*)',
    ),
    _http({"request": "request line", "bytes sent": "bytes read"}, stamp="%d/%b/%Y:%H:%M:%S%.f"),
)
ALB = fixed(
    "alb",
    "a load balancer's log line",
    _spaced(
        f"(?:[a-z0-9]+ )?(?P<time>{_ISO})",
        *[_WORD] * 3,
        *["[-0-9.]+"] * 3,
        "(?P<status>[0-9]{3}|-)",
        _WORD,
        "[0-9]+",
        "(?P<bytes_sent>[0-9]+)",
        _QUOTED,
    ),
    _http({"request": "request line", "status": "elb_status_code", "bytes sent": "sent_bytes"}),
)
S3 = fixed(
    "s3",
    "an S3 access log line",
    _spaced(
        _WORD,
        f"(?P<host>{_WORD})",
        r"\[(?P<time>[^\]]+)\]",
        *[_WORD] * 3,
        r"[A-Z0-9]+\.[A-Za-z0-9_.]+",
        _WORD,
        r'(?:"(?P<request>.*?)"|-)',
        "(?P<status>[0-9]{3}|-)",
        _WORD,
        "(?P<bytes_sent>[0-9]+|-)",
        "(?P<object_size>[0-9]+|-)(?:[ \t]|$)",
    ),
    _http(
        {"host": "bucket", "request": "Request-URI", "object size": "Object Size", "bytes sent": "Bytes Sent"},
        stamp=LOG_TIME,
    ),
)
# Istio adds three fields after the flags, and more at the end.
ENVOY = fixed(
    "envoy",
    "an Envoy log line",
    _spaced(
        rf"\[(?P<time>{_ISO})\]",
        _QUOTED,
        "(?P<status>[0-9]{1,3})",
        rf'{_WORD}(?: {_WORD} {_WORD} "[^"]*"| "[^"]*" "[^"]*")?',
        "[0-9]+",
        "(?P<body_size>[0-9]+)",
        _WORD,
        _WORD,
        *[r'"(?:[^"\\]|\\.)*"'] * 3,
        '"(?P<host>[^"]*)"',
    ),
    _http({"host": ":authority", "request": "request line", "body size": "BYTES_SENT"}),
)
BUNNY = fixed(
    "bunny",
    "a bunny.net log line",
    r"^(?P<cache_status>[A-Z-]+)\|(?P<status>[0-9]{3})\|(?P<time>[0-9]+)\|(?P<bytes_sent>[0-9]+)\|(?:[^|]*\|){3}"
    r"(?P<target>[^|]+)",
    _http({"target": "URL", "bytes sent": "bytes sent", "cache status": "cache status"}, decimals=3),
)
IBM = fixed(
    "ibm",
    "an object store request",
    _spaced("(?P<time>[0-9]+)", r"REST\.(?P<operation>[A-Z]+)\.OBJECT", f"(?P<key>{_WORD})")
    + r"(?:[ \t]+(?P<size>[0-9]+)(?:[ \t]+[0-9]+[ \t]+-?[0-9]+)?)?$",
    Plan("key-value", {"key": "object id", "time": "timestamp", "size": "size", "operation": "type"}, decimals=3),
)
MSR = fixed(
    "msr",
    "an MSR Cambridge block access",
    _delimited(
        "(?P<time>[0-9]+)",
        r'(?P<machine>[^,;\t"]+?)',
        "(?P<volume>[0-9]+)",
        "(?P<operation>(?i:read|write))",
        "(?P<offset>[0-9]+)",
        "(?P<length>[0-9]+)",
    ),
    _block({"machine": "hostname", "volume": "disk number", "offset": "offset"}, 7),
)
SPC = fixed(
    "spc",
    "an SPC block access",
    _delimited(
        "(?P<volume>[0-9]+)",
        "(?P<sector>[0-9]+)",
        "(?P<length>[0-9]+)",
        "(?P<operation>[rRwW])",
        r"(?P<time>[0-9]+(?:\.[0-9]*)?)",
    )
    + r" *(?:[,;\t]|$)",
    _block({"volume": "ASU", "sector": "LBA"}, 0),
)
ALIBABA = fixed(
    "alibaba",
    "an Alibaba block access",
    _delimited(
        "(?P<volume>[0-9]+)", "(?P<operation>[RW])", "(?P<offset>[0-9]+)", "(?P<length>[0-9]+)", "(?P<time>[0-9]+)"
    )
    + r"[,;\t]*$",
    _block({"volume": "device", "offset": "offset"}, 6),
)
_TIME_ID_SIZE = _spaced(r"(?P<time>[0-9]{1,19}(?:\.[0-9]+)?)", f"(?P<key>{_WORD})", r"(?P<size>[0-9]+)(?:[ \t]|$)")


def _is_webcachesim(head: Head) -> bool:
    """`13 Mar 2024 ...` fits the layout too, so any further fields must be numbers, and the first a clock."""
    only_numbers_follow = _TIME_ID_SIZE + r"[-0-9. \t]*$"
    times = [float(found["time"]) for line in head.lines if (found := re.match(only_numbers_follow, line))]
    backwards = sum(later < earlier for earlier, later in pairwise(times))
    return len(times) * 2 >= len(head.lines) and backwards <= 0.1 * len(times) and headerless(_TIME_ID_SIZE)(head)


WEBCACHESIM = fixed(
    "webcachesim",
    "time, id and size",
    _TIME_ID_SIZE,
    Plan("key", {"key": "id", "time": "time", "size": "size"}),
    _is_webcachesim,
    scanner("delimited", " ", "dwd", {"time": 0, "key": 1, "size": 2}, ""),
)
