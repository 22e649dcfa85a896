"""Any text log, through a regular expression with the groups `key` and, optionally, `time` and `size`."""

from collections.abc import Iterator

import polars as pl

from ..columns import text_requests
from ..contract import Format
from ..errors import ParseError
from ..ledger import Ledger
from ..options import Options
from ..sources import Source
from ..text import read_lines

_EXAMPLE = r"--pattern 'GET (?P<key>\S+)'"


def _groups(pattern: str) -> list[str]:
    try:
        empty = pl.Series([""]).str.extract_groups(pattern)
    except pl.exceptions.PolarsError as error:
        cause = next((line for line in str(error).splitlines() if line.startswith("error")), "it is not valid")
        raise ParseError(f"Cannot use --pattern ({cause}). Write it like {_EXAMPLE}.") from None
    groups: list[str] = [name for name in ("key", "time", "size") if name in empty.struct.fields]
    if "key" not in groups:
        raise ParseError(f"--pattern needs a group named key, as in {_EXAMPLE}.")
    return groups


def _tables(source: Source, options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    pattern = options.pattern or ""
    groups = _groups(pattern)
    for lines in read_lines(source, options.encoding, ledger):
        lines = ledger.skip(lines, pl.col("line").str.strip_chars() == "", "blank")
        rows = lines.select("number", found=pl.col("line").str.extract_groups(pattern))
        rows = rows.select("number", pl.col("found").struct.field(groups))
        yield ledger.reject(rows, pl.col("key").is_null(), "does not match --pattern")


def _read(source: Source, options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    return text_requests(_tables(source, options, ledger), options, ledger)


FORMAT = Format(
    "pattern",
    lambda head: head.options.pattern is not None,
    _read,
    frozenset({"pattern", "date_format", "decimal_mark", "encoding"}),
)
