"""W3C extended logs (IIS, CloudFront). `#Fields:` names the columns, and may change within a file."""

from collections.abc import Iterator

import polars as pl

from ..contract import Format, Head, integers
from ..errors import ParseError
from ..ledger import Ledger
from ..options import Options
from ..sources import Source
from ..text import read_lines
from ..values import moment, parse_stamp
from ..web_filters import HTTP_OPTIONS, http_requests

_FIELDS = r"(?i)^\s*#Fields:(.*)"
_NAMES = {
    "method": ("cs-method",),
    "status": ("sc-status",),
    "host": ("cs(host)", "cs-host"),
    "stem": ("cs-uri-stem", "cs-uri"),
    "query": ("cs-uri-query",),
    "size": ("sc-bytes", "bytes"),
    "date": ("date",),
    "clock": ("time",),
}


def _recognises(head: Head) -> bool:
    return head.share(_FIELDS) > 0


def _read(source: Source, options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    current = None
    line = pl.col("line")
    for lines in read_lines(source, options.encoding, ledger):
        named = line.str.extract(_FIELDS).forward_fill().fill_null(pl.lit(current, pl.String))
        lines = lines.with_columns(line.str.strip_chars(" \r"), names=named)
        current = lines["names"][-1]
        lines = ledger.skip(lines, line.str.strip_chars() == "", "blank")
        lines = ledger.skip(lines, line.str.starts_with("#"), "directive")
        lines = ledger.reject(lines, pl.col("names").is_null(), "before any #Fields line")
        if lines.height:
            parts = [_columns(part, source, ledger) for part in lines.partition_by("names")]
            yield ledger.keep(_requests(pl.concat(parts).sort("number"), options, ledger))


def _columns(lines: pl.DataFrame, source: Source, ledger: Ledger) -> pl.DataFrame:
    """The wanted fields of lines that share a `#Fields`; null for "-" and for those it lacks."""
    names = lines["names"][0].lower().split()
    places = {
        role: next((names.index(name) for name in usual if name in names), None) for role, usual in _NAMES.items()
    }
    if places["stem"] is None:
        raise ParseError(f"A #Fields line of {source.name} has no cs-uri-stem. Log that field, or use --pattern.")
    for role in ("method", "status"):
        if places[role] is None:
            ledger.note(f"Lines of {source.name} that log no {role} are not filtered by it.")
    line, row = pl.col("line"), pl.col("row")
    tabbed = line.str.contains("\t", literal=True)
    spaced = pl.when(~tabbed).then(line).str.extract_all(r'"[^"]*"(?:"[^"]*")*|[^ ]+')
    rows = lines.select("number", row=pl.coalesce(pl.when(tabbed).then(line).str.split("\t"), spaced))
    extra = row.list.slice(len(names)).list.join("") != ""
    rows = ledger.reject(rows, (row.list.len() < len(names)) | extra, f"not the {len(names)} fields of #Fields")

    def field(place: int | None) -> pl.Expr:
        text = pl.lit(None, pl.String) if place is None else row.list.get(place).str.strip_chars(" ")
        return pl.when(~text.is_in(["-", ""])).then(text)

    return rows.with_columns(**{role: field(place) for role, place in places.items()}).drop("row")


def _requests(rows: pl.DataFrame, options: Options, ledger: Ledger) -> pl.DataFrame:
    written = pl.concat_str("date", "clock", separator=" ")
    target = pl.col("stem") + ("?" + pl.col("query")).fill_null("")
    rows = rows.with_columns(target=target, **moment(parse_stamp(written, "%Y-%m-%d %H:%M:%S%.f")))
    rows = ledger.reject(rows, written.is_not_null() & pl.col("time").is_null(), "unreadable time")
    rows = ledger.reject(rows, ~pl.col("status").str.contains(r"^[0-9]{1,3}$"), "unreadable status")
    rows = ledger.reject(rows, ~pl.col("size").str.contains(r"^[0-9]+$"), "unreadable size")
    return http_requests(integers(rows, ledger, "size"), options, ledger)


FORMAT = Format("w3c", _recognises, _read, HTTP_OPTIONS | {"encoding"})
