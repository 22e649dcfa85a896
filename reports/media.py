"""The kinds of file that a report can be, by suffix. Each loads its renderer only when it is written."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from ..core.words import joined
from .document import Document
from .render.latex_text import LATEX_MARK

if TYPE_CHECKING:
    from ..store.outputs import Output


class Medium(NamedTuple):
    name: str
    write: Callable[[Document, "Output"], None] | None
    """Commits the output. None for one that holds the rows of the results, and no document."""
    magic: bytes = b""
    """How such a file starts. No other is replaced."""
    beside: tuple[str, ...] = ()
    """Other paths that it writes to, from its own folder."""


def _markdown(document: Document, output: "Output") -> None:
    from .render.markdown import write_markdown

    write_markdown(document, output)


def _pdf(document: Document, output: "Output") -> None:
    from .render.pdf import to_pdf

    output.commit(to_pdf(document))


def _html(document: Document, output: "Output") -> None:
    from .render.html_page import to_html

    output.commit(to_html(document))


def _latex(document: Document, output: "Output") -> None:
    from .render.latex import write_latex

    write_latex(document, output)


MEDIA = {
    ".md": Medium("a Markdown file", _markdown, beside=("figures/figure.svg",)),
    ".pdf": Medium("a PDF", _pdf, b"%PDF-"),
    ".html": Medium("an HTML file", _html, b"<!DOCTYPE html>"),
    ".tex": Medium("a report in LaTeX by tracekit", _latex, LATEX_MARK.encode(), ("figures/figure.pdf",)),
    ".csv": Medium("a CSV file", None),
}
SUFFIXES = joined(list(MEDIA), "or")
