"""The delimiter and the header of a delimited table, told from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from ...core.errors import ParseError, ReadOptionError
from ...core.words import excerpt
from ..preview import InputPreview
from ..schema.names import is_usual, plain_name, rank

_DELIMITERS = ("\t", ";", ",", "|")
_MOST_TITLE_LINES = 20
_MOST_NAMES = 200
# A header names what is asked for, and something else about it.
_ADDRESSES = ("other key", "target", "offset", "sector", "ids")
_BESIDE = ("time", "size", "method", "status", "length", "sectors")


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: list[str]
    """One for each column; empty strings where there is no header."""
    header_line: int = 0
    """The header's line number, or 0."""


def cells(line: str, delimiter: str) -> list[str]:
    """One line's trimmed cells, without the empty ones at its end."""
    if delimiter == " ":
        return line.split()
    try:
        found = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return [line]
    while found and not found[-1]:
        found.pop()
    return found


def is_number(cell: str) -> bool:
    return re.fullmatch(r"[-+]?[0-9][0-9.,:/ TZ+-]*", cell) is not None


def find_header(preview: InputPreview, is_header: Callable[[list[str]], bool]) -> Layout | None:
    """The first row that `is_header` accepts and that has only titles above it."""
    given = preview.options.delimiter
    for number, line in enumerate(preview.all_lines[:_MOST_TITLE_LINES], 1):
        splits = {delimiter: cells(line, delimiter) for delimiter in ([given] if given else (*_DELIMITERS, " "))}
        if not given and any(len(splits[delimiter]) > 1 for delimiter in _DELIMITERS):
            del splits[" "]
        # The comma comes first among equals, so that a single column is read as CSV.
        for delimiter in sorted(splits, key=lambda each: (-len(splits[each]), each != ",")):
            names = splits[delimiter]
            if names and is_header(names) and _fits(preview, number, delimiter, names):
                return Layout(delimiter, names, number)
    return None


def _fits(preview: InputPreview, number: int, delimiter: str, names: list[str]) -> bool:
    above = [row for line in preview.all_lines[: number - 1] if (row := cells(line, delimiter))]
    below = [row for line in preview.all_lines[number : number + 50] if (row := cells(line, delimiter))]
    if len(names) == 1:
        titles = all(" " in row[0] or row[0].startswith(("#", "sep=")) for row in above)
        # A one-word title must not pass for the header of the wider table below it.
        widths = [len(cells(line, each)) for line in preview.all_lines[number:] for each in _DELIMITERS]
        return titles and sum(width > 1 for width in widths) * 2 <= len(preview.lines) - 1
    if delimiter == " " and sum(len(row) == len(names) for row in below) * 2 <= len(below):
        return False
    if below and not any(len(row) > 1 for row in below) and delimiter not in "".join(preview.all_lines[number:]):
        return False
    return sum(map(is_usual, names)) > 1 or all(len(row) != len(names) for row in above)


def starts_with_usual_names(preview: InputPreview) -> bool:
    rows = [cells(line, delimiter) for line in preview.lines[:1] for delimiter in ",;\t"]
    return any(len(row) > 1 and any(map(is_usual, row)) and not any(map(is_number, row)) for row in rows)


def has_header(preview: InputPreview) -> bool:
    """One that names a key, or a first row with any of the usual names."""
    return starts_with_usual_names(preview) or find_header(preview, lambda row: names_a_key(row, preview)) is not None


def request_layout(preview: InputPreview) -> Layout:
    """The layout of a table of requests. Refuses one whose first row could be either."""
    options = preview.options
    if options.header is not False and (found := find_header(preview, lambda row: names_a_key(row, preview))):
        return found
    delimiter, width = _commonest_shape(preview)
    rows = [(n, row) for n, line in enumerate(preview.all_lines, 1) if (row := cells(line, delimiter))]
    full = [(number, row) for number, row in rows if len(row) == width]
    if not full or options.header is False:
        return Layout(delimiter, [""] * width)
    number, first = full[0]
    if options.header or _is_header(first, [row for _, row in full[1:]], preview):
        return Layout(delimiter, first, number)
    return Layout(delimiter, [""] * width)


def names_a_key(row: list[str], preview: InputPreview) -> bool:
    wanted = preview.options.column("key") or preview.options.column("offset")
    if wanted is not None and not wanted.isdigit():
        return any(name == wanted or plain_name(name) == plain_name(wanted) != "" for name in row)
    if any(map(is_number, row)):
        return False
    if any(is_usual(name, "key") for name in row):
        return True
    names = [name for name in row[:_MOST_NAMES] if re.fullmatch(r"[^/]{1,80}", name)]
    roles = {role for name in names for role in (*_ADDRESSES, *_BESIDE) if rank(name, role)}
    return bool(roles & set(_ADDRESSES)) and bool(roles & set(_BESIDE))


def _commonest_shape(preview: InputPreview) -> tuple[str, int]:
    shapes = []
    for delimiter in [preview.options.delimiter] if preview.options.delimiter else (*_DELIMITERS, " "):
        widths = Counter(len(row) for line in preview.all_lines if (row := cells(line, delimiter)))
        width, lines = max(widths.items(), key=lambda pair: pair[::-1], default=(1, 0))
        if width > 1:
            shapes.append((delimiter != " ", lines, delimiter, width))
    best = max(shapes, key=lambda shape: shape[:2], default=None)
    return best[2:] if best else (preview.options.delimiter or ",", 1)


def _is_header(first: list[str], body: list[list[str]], preview: InputPreview) -> bool:
    """Judges a first row that has none of the usual key names by the rows below it."""
    if any(map(is_number, first)):
        return False
    columns = list(zip(*body, strict=True))
    if any(cell in column for cell, column in zip(first, columns, strict=False)) and first not in body:
        return False
    numeric = [place for place, column in enumerate(columns) if sum(map(is_number, column)) > 0.8 * len(column)]
    # A key is text, so a word above numeric keys proves nothing.
    if any(map(is_usual, first)) or any(str(place + 1) not in preview.options.key_columns for place in numeric):
        return True
    if not all(re.fullmatch(r"[^\W\d][\w ()-]*", cell) for cell in first if cell) or first in body:
        return False
    raise header_doubt(preview, ",".join(first))


def header_doubt(preview: InputPreview, line: str) -> ParseError:
    fix = "Settle it with --header or --no-header."
    return ReadOptionError(f"Cannot tell whether {excerpt(line)} in {preview.name} is a header or a request. {fix}")
