"""The shapes that view counts come in, each read to rows of `key`, `views` and, if it has them, `date`."""

from collections.abc import Iterator

import polars as pl

from ..contract import Format
from ..errors import ParseError, excerpt
from ..head import Head
from ..ledger import Ledger
from ..names import is_usual, named_column, plain_name
from ..shapes.delimited import read_table
from ..shapes.layout import Layout, cells, find_header, is_number
from ..values import count, decimal_mark
from . import crawls
from .dates import looks_like_date

_IDS = ("videoid", "video", "ytid", "youtubeid", "vid", "id", "key")
_VIEWS = ("views", "viewcount", "viewscount", "totalviews", "weeklyviews", "numviews")
_DATES = (
    "date",
    "week",
    "trendingdate",
    "snapshotdate",
    "crawldate",
    "snapshot",
    "day",
    "weeknumber",
    "period",
)


def _place(names: list[str], given: str | None, usual: tuple[str, ...], flag: str, file: str) -> int | None:
    if given is not None:
        return named_column(names, given, flag, file)
    plain = [plain_name(name) for name in names]
    return next((plain.index(name) for name in usual if name in plain), None)


def _header(head: Head) -> Layout | None:
    options = head.options
    ids = (*_IDS, plain_name(options.key_column or "id"))
    views = (*_VIEWS, plain_name(options.views_column or "views"))

    def is_header(row: list[str]) -> bool:
        plain = [plain_name(name) for name in row]
        counts = any(name in views for name in plain if not name.isdigit())
        named_id = any(name in ids for name in plain if not name.isdigit())
        if options.format == "youtube" or options.views_column or options.views:
            dated = sum(looks_like_date(name) and not name.replace(".", "").isdigit() for name in row) > 1
            return len(row) > 1 and (named_id or counts or dated)
        return named_id and (counts or sum(map(looks_like_date, row)) > 1)

    return find_header(head, is_header)


def _recognises(head: Head) -> bool:
    options = head.options
    if options.views_column or options.views:
        return True
    if options.key_column:
        return False
    if crawls.recognises(head) or _header(head) is not None:
        return True
    _refuse_unnamed_counts(head)
    return False


def _refuse_unnamed_counts(head: Head) -> None:
    """A video, a day and a number may be view counts under any heading, or requests."""

    def is_header(row: list[str]) -> bool:
        plain = set(map(plain_name, row))
        return bool(plain & set(_IDS[:4])) and bool(plain & set(_DATES))

    layout = find_header(head, is_header)
    if layout is None:
        return
    rows = [cells(line, layout.delimiter) for line in head.all_lines[layout.header_line :]]
    columns = dict(
        zip(layout.names, zip(*(row for row in rows if len(row) == len(layout.names)), strict=True), strict=False)
    )
    known = [name for name in columns if plain_name(name) in (*_IDS, *_DATES)]
    counts = [
        name for name in columns if name not in known and not is_usual(name) and all(map(is_number, columns[name]))
    ]
    each_once = list(zip(*(columns[name] for name in known), strict=True))
    if counts and len(set(each_once)) >= 0.9 * len(each_once) and not any(":" in "".join(row) for row in each_once):
        raise ParseError(
            f"{head.name} may hold view counts, or one request a row. For counts, give --views-column "
            f"({excerpt(', '.join(counts))}). For requests, give --format csv."
        )


def _read(head: Head, ledger: Ledger) -> Iterator[pl.DataFrame]:
    options, layout = head.options, _header(head)
    mark = None
    for rows in _named_rows(head, layout, ledger) if layout else crawls.read_rows(head, ledger):
        columns = [name for name in rows.columns if name.startswith("views")]
        rows = ledger.reject(rows, pl.col("key") == "", "no id")
        rows = ledger.skip(rows, pl.col("key").str.contains(r"(?i)^(?:grand )?totals?:?$"), "total")
        rows = rows.with_columns(pl.when(~pl.col(c).is_in(["", "-", "NA", "NaN"])).then(c).alias(c) for c in columns)
        rows = ledger.filter(rows, pl.all_horizontal(pl.col(columns).is_null()), "no count")
        if "date" in rows.columns:
            rows = ledger.reject(rows, ~pl.col("date").str.contains("[0-9]"), "no date")
        if rows.is_empty():
            continue
        written = pl.concat(rows[column].drop_nulls().head(1000) for column in columns)
        mark = mark or decimal_mark(written, options, ledger, whole=True)
        counts = {column: count(pl.col(column), mark) for column in columns}
        unreadable = pl.any_horizontal(pl.col(c).is_not_null() & counts[c].is_null() for c in columns)
        rows = ledger.keep(ledger.reject(rows, unreadable, "unreadable view count")).with_columns(**counts)
        if columns != ["views"]:
            rows = rows.unpivot(columns, index="key", variable_name="date", value_name="views").drop_nulls()
            rows = rows.with_columns(pl.col("date").str.strip_prefix("views "))
        yield rows.drop("number", strict=False)


def _named_rows(head: Head, layout: Layout, ledger: Ledger) -> Iterator[pl.DataFrame]:
    """A long table has a `views` column; a wide one gets `views <date>` for each of its dates."""
    names, file, options = layout.names, head.name, head.options
    key = _place(names, options.key_column, _IDS, "--key-column", file) or 0
    views = _place(names, options.views_column, _VIEWS, "--views-column", file)
    date = _place(names, options.time_column, _DATES, "--time-column", file)
    if views is None:
        dated = [(name, place) for place, name in enumerate(names) if place != key and looks_like_date(name)]
        wanted = {f"views {name}": place for name, place in dated}
        if not wanted or len(wanted) < len(dated):
            raise ParseError(
                f"Cannot tell which columns of {file} hold views: {excerpt(', '.join(names))}. "
                "Give --views-column, or name one column for each date or week."
            )
        if unused := [name for place, name in enumerate(names) if place not in (key, *wanted.values())]:
            ledger.note(f"Columns that name no date or week were left out: {excerpt(', '.join(unused))}.")
    else:
        if date is None:
            date = next((place for place, name in enumerate(names) if is_usual(name, "time")), None)
        wanted = {"views": views} if date is None else {"views": views, "date": date}
    return read_table(head, layout, {"key": key, **wanted}, ledger)


_OPTIONS = "views views_column key_column time_column date_format decimal_mark delimiter encoding"
FORMAT = Format("youtube", _recognises, _read, frozenset(_OPTIONS.split()))
