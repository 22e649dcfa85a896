"""A document as a fragment of HTML. Figures are left out."""

from collections.abc import Iterable
from html import escape

from ...core.words import visible
from ..document import Block, Bullets, Cell, Code, Heading, Paragraph, Snippet, Table


def to_html(blocks: Iterable[Block]) -> str:
    # The classes keep a notebook from taking the dollar signs in a name for mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_block, blocks))}</div>'


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(visible(text))}</{name}>"


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return _tag("h4", text)
        case Paragraph(text):
            return _tag("p", text)
        case Bullets(items):
            return f"<ul>{''.join(_tag('li', item) for item in items)}</ul>"
        case Code(text):
            return _tag("pre", text)
        case Snippet(caption, lines):
            return _tag("p", caption) + "<pre>" + "\n".join(escape(visible(line)) for line in lines) + "</pre>"
        case Table(caption, header, rows):
            head = "".join(_tag("th", name) for name in header)
            body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
            return f"{_tag('p', caption)}<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    return ""


def _cell(cell: Cell) -> str:
    aside = f" {_tag('small', cell.aside)}" if cell.aside else ""
    return f"<td>{_tag('b' if cell.best else 'span', cell.text)}{aside}</td>"
