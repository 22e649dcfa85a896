"""Fits a table to a width in characters."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ..document import Table
from .wrapping import name_lines

_GAP = 2
_LONGEST_HEADING, _LONGEST_NAME = 18, 34


def widths_of(table: Table) -> list[int]:
    """A long heading wraps."""

    def heading(name: str) -> int:
        unbroken = re.findall(r"[^\s:-]+[:-]?", name) if table.compact else [name]
        return min(_LONGEST_HEADING, max(map(len, unbroken), default=0))

    return [
        max([1, heading(name), *(len(f"{row[n].text} {row[n].aside}".strip()) for row in table.rows)])
        for n, name in enumerate(table.header)
    ]


def header_lines(table: Table) -> list[list[str]]:
    pairs = zip(table.header, widths_of(table), strict=True)
    lines = (name_lines(name, width if table.compact else max(width, _LONGEST_HEADING)) for name, width in pairs)
    return [[line.strip() for line in each] for each in lines]


def fitted(table: Table, usual: int, compact: int | None = None) -> Iterator[Table]:
    """A table of numbers that is too wide is made compact, and then split into even parts, each with the first column.

    A medium that prints compact tables smaller gives their width too.
    """
    if not table.compact and _width(table) <= usual:
        yield table
        return
    table, columns = replace(table, compact=True), len(table.header) - 1
    for count in range(1, columns + 1) if list(table.text_columns) in ([], [0]) else [1]:
        edges = [1 + -(-columns * part // count) for part in range(count + 1)]
        parts = [_columns(table, [0, *range(edges[part], edges[part + 1])]) for part in range(count)]
        if all(_width(part) <= (compact or usual) for part in parts):
            break
    yield parts[0]
    yield from (replace(part, caption=f"{table.label} (continued)".strip(), number="") for part in parts[1:])


def text_widths(table: Table, characters: int) -> dict[int, float]:
    """For the columns of text that must wrap if the table is to fit, the share of the width that each gets."""
    widths = widths_of(table)
    wrapping = [column for column in table.text_columns if widths[column] > _LONGEST_HEADING]
    if sum(widths) + _GAP * len(widths) <= characters:
        return {}
    room = characters - _GAP * len(widths) - sum(width for n, width in enumerate(widths) if n not in wrapping)
    whole = sum(widths[column] ** 0.5 for column in wrapping)
    return {column: max(12, room * widths[column] ** 0.5 / whole) / characters for column in wrapping}


def _width(table: Table) -> int:
    first, *others = widths_of(table)
    return min(first, _LONGEST_NAME) + sum(others) + _GAP * len(others)


def _columns(table: Table, columns: list[int]) -> Table:
    rows = [[row[n] for n in columns] for row in table.rows]
    return replace(table, header=[table.header[n] for n in columns], rows=rows)
