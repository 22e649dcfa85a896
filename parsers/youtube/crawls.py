"""Simon Fraser University's files: no header, and an id first.

A crawl's columns are id, uploader, age, category, length, views, rate and more, and some rows hold
an id alone. The columns of `update.txt` are unconfirmed, so the user names the one with the views.
"""

import re
from collections.abc import Iterator

import polars as pl

from ..errors import ParseError, excerpt
from ..head import Head
from ..ledger import Ledger
from ..shapes.delimited import split_lines
from ..shapes.layout import cells
from ..text import without_blanks

_AGE, _CATEGORY, _LENGTH, _VIEWS, _RATE = range(2, 7)
_NUMBER = r"^[0-9][0-9.,eE+\s]*$"


def _delimiter(head: Head) -> str:
    return head.options.delimiter or max("\t;,", key=head.share)


def _is_update(head: Head) -> bool:
    return re.search(r"(?:^|[/\\])update[^/\\]*\.txt[^/\\]*$", head.name, re.IGNORECASE) is not None


def _is_crawl(head: Head) -> bool:
    delimiter = _delimiter(head)
    rows = [row for line in head.lines if len(row := cells(line, delimiter)) > 1]
    fitting = sum(
        len(row) > _RATE + 2
        and all(re.match(_NUMBER, row[place]) for place in (_AGE, _LENGTH, _VIEWS, _RATE))
        and not re.match(_NUMBER, row[_CATEGORY])
        and re.fullmatch(r"[\w-]+", row[0]) is not None
        and not re.fullmatch(r"[0-9]{1,10}|[0-9-]{10}", row[0])  # A row number or a date: some other table.
        for row in rows
    )
    return fitting > 0 and fitting * 2 >= len(rows)


def recognises(head: Head) -> bool:
    return _is_crawl(head) or (_is_update(head) and head.share(r"\t") >= 0.5)


def read_rows(head: Head, ledger: Ledger) -> Iterator[pl.DataFrame]:
    given, delimiter = head.options.views_column, _delimiter(head)
    if given is None and (_is_update(head) or (head.share(r"[\t,;]") and not _is_crawl(head))):
        raise ParseError(
            f"Cannot tell which column of {head.name} holds the views. Its first line is\n"
            f"  {excerpt(head.lines[0])}\nGive --views-column a number from 1."
        )
    if given is not None and not re.fullmatch(r"[2-9]|[1-9][0-9]{1,5}", given):
        raise ParseError(f"{head.name} has no header, and its ids come first. Give --views-column 2 or more.")
    place = _VIEWS if given is None else int(given) - 1
    row = pl.col("row")
    for lines in head.read(ledger):
        rows = split_lines(without_blanks(lines, ledger), delimiter)
        rows = ledger.skip(rows, row.list.join("") == "", "blank")
        has_more_than_an_id = row.list.slice(1).list.join("") != ""
        rows = ledger.reject(rows, has_more_than_an_id & (row.list.len() <= place), "too few fields")
        if given is None:
            shifted = ~row.list.get(_LENGTH, null_on_oob=True).str.contains(_NUMBER + "|^$")
            rows = ledger.reject(rows, shifted, "columns out of place")
        yield rows.select("number", key=row.list.first(), views=row.list.get(place, null_on_oob=True))
