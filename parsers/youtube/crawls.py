"""Simon Fraser University's files: no header, and an id first.

A crawl's columns are id, uploader, age, category, length, views, rate and more, and some rows hold
an id alone. The columns of `update.txt` are unconfirmed, so the user names the one with the views.
"""

import re
from collections.abc import Iterator

import polars as pl

from ...core.errors import ReadOptionError
from ...core.words import excerpt
from ..accounting import LineAccounting
from ..io.text import without_blanks
from ..preview import InputPreview
from ..records.delimited import split_lines
from ..records.layout import cells

_AGE, _CATEGORY, _LENGTH, _VIEWS, _RATE = range(2, 7)
_NUMBER = r"^[0-9][0-9.,eE+\s]*$"


def _delimiter(preview: InputPreview) -> str:
    return preview.options.delimiter or max("\t;,", key=preview.share)


def _is_update(preview: InputPreview) -> bool:
    return re.search(r"(?:^|[/\\])update[^/\\]*\.txt[^/\\]*$", preview.name, re.IGNORECASE) is not None


def _is_crawl(preview: InputPreview) -> bool:
    delimiter = _delimiter(preview)
    rows = [row for line in preview.lines if len(row := cells(line, delimiter)) > 1]
    fitting = sum(
        len(row) > _RATE + 2
        and all(re.match(_NUMBER, row[place]) for place in (_AGE, _LENGTH, _VIEWS, _RATE))
        and not re.match(_NUMBER, row[_CATEGORY])
        and re.fullmatch(r"[\w-]+", row[0]) is not None
        and not re.fullmatch(r"[0-9]{1,10}|[0-9-]{10}", row[0])  # A row number or a date: some other table.
        for row in rows
    )
    return fitting > 0 and fitting * 2 >= len(rows)


def recognises(preview: InputPreview) -> bool:
    return _is_crawl(preview) or (_is_update(preview) and preview.share(r"\t") >= 0.5)


def read_rows(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    given, delimiter = preview.options.column("views"), _delimiter(preview)
    if given is None and (_is_update(preview) or (preview.share(r"[\t,;]") and not _is_crawl(preview))):
        raise ReadOptionError(
            f"Cannot tell which column of {preview.name} holds the views. Its first line is\n"
            f"  {excerpt(preview.lines[0])}\nGive --views-column a number from 1."
        )
    if given is not None and not re.fullmatch(r"[2-9]|[1-9][0-9]{1,5}", given):
        raise ReadOptionError(f"{preview.name} has no header, and its ids come first. Give --views-column 2 or more.")
    place = _VIEWS if given is None else int(given) - 1
    row = pl.col("row")
    for lines in preview.read(accounting):
        rows = split_lines(without_blanks(lines, accounting), delimiter)
        rows = accounting.skip(rows, row.list.join("") == "", "blank")
        has_more_than_an_id = row.list.slice(1).list.join("") != ""
        rows = accounting.reject(rows, has_more_than_an_id & (row.list.len() <= place), "too few fields")
        if given is None:
            shifted = ~row.list.get(_LENGTH, null_on_oob=True).str.contains(_NUMBER + "|^$")
            rows = accounting.reject(rows, shifted, "columns out of place")
        yield rows.select("number", key=row.list.first(), views=row.list.get(place, null_on_oob=True))
