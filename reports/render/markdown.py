"""A document as Markdown, with its figures as files."""

import hashlib
import re

from ...core.words import visible
from ...store.outputs import Output
from ..document import Block, Bullets, Cell, Code, Contents, Document, Figure, Heading, Paragraph, Snippet, Table
from .figures import to_svg
from .linked_files import commit_linked
from .table_layout import fitted

_FIGURE_LINK = re.compile(r"\]\((figures/[0-9a-f]{12}\.svg)\)")
_WIDTH = 140


def to_markdown(document: Document) -> tuple[str, dict[str, bytes]]:
    """The text, and the figures by relative path. A figure is named by its content, so reports can share a folder."""
    figures: dict[str, bytes] = {}
    parts = [f"# {_escape(document.title)}", *(_block(block, figures) for block in document.blocks)]
    return "\n\n".join(parts) + "\n", figures


def _escape(text: str) -> str:
    inline = re.sub(r"[\\`*_\[\]<>|$#&~]", r"\\\g<0>", visible(text))
    return re.sub(r"^(\d*)([-+.)=])(?=\s|$)", r"\1\\\2", inline.strip())


def _block(block: Block, figures: dict[str, bytes]) -> str:
    match block:
        case Heading():
            return f"{'#' * (block.level + 1)} {_escape(block.in_full)}"
        case Contents(headings):
            entries = (f"{'  ' * (each.level - 1)}- [{_escape(each.in_full)}](#{_anchor(each)})" for each in headings)
            return "**Contents**\n\n" + "\n".join(entries)
        case Paragraph(text):
            return _escape(text)
        case Bullets(items):
            return "\n".join(f"- {_escape(item)}" for item in items)
        case Code(commands):
            return _fenced("\n".join(map(visible, commands)))
        case Snippet(caption, lines):
            return f"{_escape(caption)}\n\n" + _fenced("\n".join(map(visible, lines)))
        case Table():
            return "\n\n".join(map(_table, fitted(block, _WIDTH)))
        case Figure():
            svg = to_svg(block)
            path = f"figures/{hashlib.sha256(svg).hexdigest()[:12]}.svg"
            figures[path] = svg
            return f"![{_escape(block.title or block.x_label)}]({path})\n\n{_caption(block)}"


def _anchor(heading: Heading) -> str:
    """As GitHub makes it. The heading's number keeps it unique."""
    return re.sub(r"[^\w -]", "", visible(heading.in_full).strip().lower()).replace(" ", "-")


def _caption(block: Table | Figure) -> str:
    return _escape(f"{block.label} {block.caption}")


def _fenced(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}\n{text}\n{fence}"


def _table(table: Table) -> str:
    rules = [":--" if column in table.text_columns else "--:" for column in range(len(table.header))]
    rows = [list(map(_escape, table.header)), rules, *(list(map(_cell, row)) for row in table.rows)]
    return (f"{_caption(table)}\n\n" + "\n".join(f"| {' | '.join(row)} |" for row in rows)).lstrip()


def _cell(cell: Cell) -> str:
    text = f"**{_escape(cell.text)}**" if cell.best else _escape(cell.text)
    return f"{text} {_escape(cell.aside)}".strip()


def write_markdown(document: Document, output: Output) -> None:
    text, figures = to_markdown(document)
    commit_linked(output, text.encode(), figures, _FIGURE_LINK.findall, "*.[mM][dD]")
