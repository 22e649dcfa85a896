"""A document as plain text that fits 80 columns. Figures are left out."""

import io
import textwrap
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from ...core.words import WIDTH, visible
from ..document import Block, Bullets, Code, Heading, Paragraph, Snippet, Table
from .table_layout import fitted, header_lines, narrowed_widths
from .wrapping import command_lines, configuration_lines, wrapped_name

_PAD = "\u2800"  # A blank that Rich does not trim, to keep numbers in line where some have no aside.
_RULE_UNDER_HEADER = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)


def to_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(filter(None, map(_block, blocks)))


def _wrapped(text: str, first: str = "") -> str:
    indent = " " * len(first)
    return textwrap.fill(visible(text), WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False)


def _block(block: Block) -> str:
    match block:
        case Heading(text) | Paragraph(text):
            return _wrapped(text)
        case Bullets(items):
            return "\n".join(_wrapped(item, "- ") for item in items)
        case Code(commands):
            return "\n".join(line for command in commands for line in command_lines(command, WIDTH, "  "))
        case Snippet(caption, lines):
            indented = (f"  {part}" for line in lines for part in configuration_lines(line, WIDTH - 2))
            return "\n".join([_wrapped(caption), *indented])
        case Table():
            return "\n\n".join(map(_table, fitted(block, WIDTH)))
    return ""


def _cell(text: str, width: int, is_text: bool) -> str:
    """Rich would break a name anywhere. Prose it breaks well."""
    return wrapped_name(text, width) if is_text and max(map(len, text.split(" "))) > width else visible(text)


def _table(table: Table) -> str:
    grid = Grid(box=_RULE_UNDER_HEADER, show_edge=False, pad_edge=False, collapse_padding=True)
    widths = narrowed_widths(table, WIDTH)
    for column, heading in enumerate(header_lines(table)):
        name = Text("\n".join(wrapped_name(line, widths[column]) for line in heading))
        is_text = column in table.text_columns
        grid.add_column(name, justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text)
    asides = [max((len(row[n].aside) for row in table.rows), default=0) for n in range(len(table.header))]
    for row in table.rows:
        pairs = zip(row, asides, strict=True)
        padded = (f"{cell.text} {cell.aside.rjust(width, _PAD)}" if width else cell.text for cell, width in pairs)
        grid.add_row(*(Text(_cell(text, widths[n], n in table.text_columns)) for n, text in enumerate(padded)))
    page = io.StringIO()
    Console(file=page, width=WIDTH, color_system=None, force_terminal=False, force_jupyter=False).print(grid)
    lines = [line.replace(_PAD, " ").rstrip() for line in page.getvalue().splitlines()]
    return "\n".join(filter(None, [_wrapped(table.caption), *lines]))
