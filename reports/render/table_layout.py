"""Fits a table to a width in characters."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..document import Table
from .wrapping import longest_piece, name_lines

_GAP = 2
_LONGEST_HEADING = 18


def widths_of(table: Table) -> list[int]:
    return [width for width, _ in _columns_of(table)]


def header_lines(table: Table) -> list[list[str]]:
    return [lines for _, lines in _columns_of(table)]


def _columns_of(table: Table) -> Iterator[tuple[int, list[str]]]:
    for column, name in enumerate(table.header):
        cells = max((len(f"{row[column].text} {row[column].aside}".strip()) for row in table.rows), default=0)
        longest_word = min(_LONGEST_HEADING, max(1, longest_piece(name)))
        lines = [line.strip() for line in name_lines(name, max(cells, longest_word, table.heading_width))]
        yield max(cells, *map(len, lines)), lines


def needs_small_type(table: Table, usual: int) -> bool:
    return _width(table) > usual and not _has_prose(table)


def fitted(table: Table, usual: int, in_small_type: int | None = None) -> Iterator[Table]:
    """In a table that is too wide the headings wrap. Then it is split into even parts, each with the first column.

    A medium that can print a table smaller gives that width too.
    """
    for heading_width in (each for each in (_LONGEST_HEADING, 12, 8, 0) if each <= table.heading_width):
        if _width(table := replace(table, heading_width=heading_width)) <= usual:
            yield table
            return
    columns = len(table.header) - 1
    for count in [1] if _has_prose(table) else range(1, columns + 1):
        edges = [1 + -(-columns * part // count) for part in range(count + 1)]
        parts = [_part(table, [0, *range(edges[part], edges[part + 1])]) for part in range(count)]
        if all(_width(part, _LONGEST_HEADING - 2) <= (in_small_type or usual) for part in parts):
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


def narrowed_widths(table: Table, characters: int) -> list[int]:
    """The widest columns of text give way, for a medium that wraps them at a count of characters."""
    widths = widths_of(table)
    while sum(widths) + _GAP * (len(widths) - 1) > characters:
        if (widest := max(table.text_columns, key=widths.__getitem__, default=None)) is None or widths[widest] <= 8:
            break
        widths[widest] -= 1
    return widths


def _has_prose(table: Table) -> bool:
    """Such a table is fitted by wrapping its text."""
    return any(column > 0 for column in table.text_columns)


def _width(table: Table, longest_name: float = math.inf) -> float:
    first, *others = widths_of(table)
    return min(first, longest_name) + sum(others) + _GAP * len(others)


def _part(table: Table, columns: list[int]) -> Table:
    rows = [[row[n] for n in columns] for row in table.rows]
    return replace(table, header=[table.header[n] for n in columns], rows=rows)
