"""One JSON object a line."""

import json
from collections.abc import Iterator

import polars as pl

from ..columns import COLUMN_OPTIONS, choose_columns, text_requests
from ..contract import Format, Head, looks_like
from ..errors import ParseError
from ..ledger import Ledger
from ..options import Options
from ..sources import Source
from ..text import read_lines, without_blanks

_NUMBER = r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"


def _member_names(head: Head) -> list[str]:
    names: dict[str, None] = {}
    for line in head.lines:
        try:
            record = json.loads(line, parse_int=str)
            if isinstance(record, dict):
                "".join(record).encode()  # Refuses half of a surrogate pair.
                names |= dict.fromkeys(record)
        except (ValueError, RecursionError):
            continue
    if not names:
        raise ParseError(f"{head.name} does not start with JSON objects, one a line. Check --format.")
    return list(names)


def _tables(source: Source, options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    names = _member_names(Head(source, options))
    members = {role: names[place] for role, place in choose_columns(names, options, source.name, ledger).items()}
    if any("'" in name or "\\" in name for name in members.values()):
        raise ParseError(f"{source.name}: a column's name holds a quote or a backslash. Rename the column.")
    # Numbers are quoted first, so that 1e5 and ids past 64 bits stay as they were written.
    wanted = "|".join(
        pl.escape_regex(json.dumps(name, ensure_ascii=ascii_only))
        for name in members.values()
        for ascii_only in (False, True)
    )
    quoted = pl.col("line").str.replace_all(rf"((?:{wanted})\s*:\s*)({_NUMBER})", '${1}"${2}"')
    values = {role: pl.col("line").str.json_path_match(f"$['{name}']") for role, name in members.items()}
    for lines in read_lines(source, options.encoding, ledger):
        rows = without_blanks(lines, ledger).lazy().with_columns(quoted).select("number", **values).collect()
        yield ledger.reject(rows, pl.col("key").is_null(), "not a JSON object with a key")


def _read(source: Source, options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    return text_requests(_tables(source, options, ledger), options, ledger)


FORMAT = Format("jsonl", looks_like(r'^\{\s*".*\}$'), _read, COLUMN_OPTIONS | {"encoding"})
