"""The words and tables of a document as HTML, for a page or for a notebook."""

from collections.abc import Iterable
from html import escape

from ...core.words import visible
from ..document import Block, Bullets, Cell, Code, Figure, Heading, Paragraph, Snippet, Table


def for_a_notebook(blocks: Iterable[Block]) -> str:
    """Figures are left out."""
    parts = (tag("h4", block.text) if isinstance(block, Heading) else markup(block) for block in blocks)
    # The classes keep a notebook from taking the dollar signs in a name for mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(visible(text))}</{name}>"


def caption_of(block: Table | Figure) -> str:
    return f"{tag('b', block.label) if block.label else ''} {escape(visible(block.caption))}".strip()


def markup(block: Block) -> str:
    match block:
        case Paragraph(text):
            return tag("p", text)
        case Bullets(items):
            return f"<ul>{''.join(tag('li', item) for item in items)}</ul>"
        case Code(commands):
            return _preformatted(commands)
        case Snippet(caption, lines):
            return tag("p", caption) + _preformatted(lines)
        case Table():
            return _table(block)
    return ""


def _preformatted(lines: Iterable[str]) -> str:
    return "<pre>" + "\n".join(escape(visible(line)) for line in lines) + "</pre>"


def _table(table: Table) -> str:
    sides = [' class="text"' if n in table.text_columns else "" for n in range(len(table.header))]
    asides = [max((len(row[n].aside) for row in table.rows), default=0) for n in range(len(sides))]
    head = "".join(tag("th", name, side) for name, side in zip(table.header, sides, strict=True))
    body = "\n".join(f"<tr>{''.join(map(_cell, row, sides, asides))}</tr>" for row in table.rows)
    caption = f'<p class="caption">{caption_of(table)}</p>' if table.caption else ""
    return f'{caption}<div class="scrolls"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'


def _cell(cell: Cell, side: str, aside_width: int) -> str:
    """The asides of a column are equally wide, so that its numbers line up."""
    value = "" if cell.value is None else f' data-value="{cell.value:.15g}"'
    width = f' style="display:inline-block;min-width:{aside_width}ch"'
    aside = f" {tag('small', cell.aside, width)}" if aside_width else ""
    return f"<td{side}{value}>{tag('b', cell.text) if cell.best else escape(visible(cell.text))}{aside}</td>"
