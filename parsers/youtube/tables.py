"""The layouts that view counts come in, each read to rows of `key`, `views` and, if it has them, `date`."""

from collections.abc import Iterator

import polars as pl

from ...core.errors import ReadOptionError
from ...core.words import excerpt
from ..contract import Format, InputPreview, LineAccounting
from ..records.delimited import read_table
from ..records.layout import Layout, find_header, request_layout
from ..schema.interpreter import with_parts_joined
from ..schema.names import called, is_usual, named_column, plain_name
from ..schema.roles import PART
from ..schema.values import count, decimal_mark
from . import crawls
from .count_tables import date_columns, refuse_unnamed_counts, snapshot_column
from .dates import looks_like_date

_IDS = ("videoid", "video", "ytid", "youtubeid", "vid", "id", "key")
_VIEWS = ("views", "viewcount", "viewscount", "totalviews", "weeklyviews", "numviews")
_DATES = ("date", "week", "trendingdate", "snapshotdate", "crawldate", "snapshot", "day", "weeknumber", "period")


def _place(names: list[str], given: str | None, usual: tuple[str, ...], flag: str, file: str) -> int | None:
    if given is not None:
        return named_column(names, given, flag, file)
    plain = [plain_name(name) for name in names]
    return next((plain.index(name) for name in usual if name in plain), None)


def _header(preview: InputPreview) -> Layout | None:
    options = preview.options
    ids = (*_IDS, plain_name(options.column("key") or "id"))
    views = (*_VIEWS, plain_name(options.column("views") or "views"))

    def is_header(row: list[str]) -> bool:
        plain = [plain_name(name) for name in row]
        counts = any(name in views for name in plain if not name.isdigit())
        named_id = any(name in ids for name in plain if not name.isdigit())
        if options.format == "youtube" or options.views_column or options.views:
            dated = sum(looks_like_date(name) and not name.replace(".", "").isdigit() for name in row) > 1
            return len(row) > 1 and (named_id or counts or dated)
        return named_id and (counts or sum(map(looks_like_date, row)) > 1)

    return None if options.header is False else find_header(preview, is_header)


def _recognises(preview: InputPreview) -> bool:
    options = preview.options
    if options.views_column or options.views:
        return True
    if not options.key_column and (crawls.recognises(preview) or _header(preview) is not None):
        return True
    refuse_unnamed_counts(preview, _IDS, _DATES)
    return False


def _read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    options, layout = preview.options, _header(preview) or _numbered(preview)
    mark = None
    for rows in _named_rows(preview, layout, accounting) if layout else crawls.read_rows(preview, accounting):
        columns = [name for name in rows.columns if name.startswith("views")]
        rows = accounting.reject(rows, pl.col("key") == "", "no id")
        rows = accounting.skip(rows, pl.col("key").str.contains(r"(?i)^(?:grand )?totals?:?$"), "total")
        rows = rows.with_columns(pl.when(~pl.col(c).is_in(["", "-", "NA", "NaN"])).then(c).alias(c) for c in columns)
        rows = accounting.filter(rows, pl.all_horizontal(pl.col(columns).is_null()), "no count")
        if "date" in rows.columns:
            rows = accounting.reject(rows, ~pl.col("date").str.contains("[0-9]"), "no date")
        if rows.is_empty():
            continue
        written = pl.concat(rows[column].drop_nulls().head(1000) for column in columns)
        mark = mark or decimal_mark(written, options, accounting, whole=True)
        counts = {column: count(pl.col(column), mark) for column in columns}
        unreadable = pl.any_horizontal(pl.col(c).is_not_null() & counts[c].is_null() for c in columns)
        rows = accounting.keep(accounting.reject(rows, unreadable, "unreadable view count")).with_columns(**counts)
        if columns != ["views"]:
            rows = rows.unpivot(columns, index="key", variable_name="date", value_name="views").drop_nulls()
            rows = rows.with_columns(pl.col("date").str.strip_prefix("views "))
        yield rows.drop("number", strict=False)


def _numbered(preview: InputPreview) -> Layout | None:
    """A table whose columns are given by number. It needs no header."""
    options = preview.options
    if not (options.column("views") or "").isdecimal() or crawls.recognises(preview):
        return None
    layout = request_layout(preview)
    is_plain = not (options.key_column or options.time_column or layout.header_line or date_columns(preview, layout))
    return None if is_plain and layout.delimiter in "\t;," else layout


def _named_rows(preview: InputPreview, layout: Layout, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    """A long table has a `views` column; a wide one gets `views <date>` for each of its dates."""
    names, file, options = layout.names, preview.name, preview.options
    key = _place(names, options.column("key"), _IDS, "--key-column", file)
    if key is None:
        days = date_columns(preview, layout)
        key = next(iter(called(names, "key")), 1 if days[:1] == [0] else 0)
    views = _place(names, options.column("views"), _VIEWS, "--views-column", file)
    date = _place(names, options.column("time"), _DATES, "--time-column", file)
    if views is None:
        dated = [(name, place) for place, name in enumerate(names) if place != key and looks_like_date(name)]
        wanted = {f"views {name}": place for name, place in dated}
        if not wanted or len(wanted) < len(dated):
            fix = "Give --views-column, or name one column for each date or week."
            raise ReadOptionError(f"Cannot tell which columns of {file} hold views: {excerpt(', '.join(names))}. {fix}")
        if unused := [name for place, name in enumerate(names) if place not in (key, *wanted.values())]:
            accounting.note(f"Columns that name no date or week were left out: {excerpt(', '.join(unused))}.")
    else:
        if date is None:
            date = next((place for place, name in enumerate(names) if is_usual(name, "time")), None)
        if date is None:
            date = snapshot_column(preview, layout, key)
        wanted = {"views": views} if date is None else {"views": views, "date": date}
    more = (named_column(names, given, "--key-column", file) for given in options.key_columns[1:])
    parts = {f"key{PART}{number}": place for number, place in enumerate(more, 2)}
    return map(with_parts_joined, read_table(preview, layout, {"key": key, **parts, **wanted}, accounting))


_OPTIONS = "views views_column key_column time_column date_format decimal_mark delimiter header encoding"
YOUTUBE = Format("youtube", _recognises, _read, frozenset(_OPTIONS.split()))
