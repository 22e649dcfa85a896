"""A document as LaTeX. Its tables and figures use common packages alone, so that they can be copied into a paper."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from ...core.errors import warn
from ...store.outputs import Output
from ..document import Block, Bullets, Cell, Code, Contents, Document, Figure, Heading, Paragraph, Snippet, Table
from .figure_files import stem_of, warn_of_missing_glyphs
from .figures import for_a_column
from .latex_text import LATEX_MARK, escaped, stand_ins, typewritten
from .linked_files import commit_linked
from .table_layout import fitted, header_lines, needs_small_type, text_widths
from .wrapping import command_lines, configuration_lines

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{lmodern,array,booktabs,float,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\setlength{\tabcolsep}{4pt}
\setlength{\LTcapwidth}{\textwidth}
\raggedright"""
_FIGURE_LINK = re.compile(r"\{(figures/figure-[a-z0-9-]+-[0-9a-f]{8}\.pdf)\}")
_WIDTH, _SMALL_TYPE_WIDTH, _CODE_WIDTH = 92, 104, 100
_MOST_ROWS = 25


def write_latex(document: Document, output: Output) -> None:
    """A figure's name ends in a digest of its content, so that reports can share a folder."""
    files, links = {}, {}
    for chart in document.figures:
        (pdf,) = for_a_column(chart, "pdf")
        links[chart.number] = f"figures/{stem_of(chart)}-{hashlib.sha256(pdf).hexdigest()[:8]}.pdf"
        files[links[chart.number]] = pdf
    warn_of_missing_glyphs(document.figures)
    commit_linked(output, to_latex(document, links).encode(), files, _FIGURE_LINK.findall, "*.[tT][eE][xX]")


def to_latex(document: Document, links: Mapping[str, str]) -> str:
    """`links` has the path of each figure's PDF, by its number."""
    numbers: dict[type, Iterator[int]] = {Figure: count(1), Table: count(1)}
    body = "\n\n".join(_block(block, links, numbers) for block in document.blocks)
    if declared := list(stand_ins(body)):
        warn("Some names have characters that pdfLaTeX has no font for. It will print their codes, as in [U+0422].")
        declared = [r"\ifdefined\DeclareUnicodeCharacter", *declared, r"\fi"]
    title = rf"{{\LARGE\bfseries {escaped(document.title)}\par}}"
    head = [f"{LATEX_MARK} Run pdflatex on it twice, in its folder.", _PREAMBLE, *declared, r"\begin{document}", title]
    return "\n".join([*head, "", body, "", r"\end{document}", ""])


def _block(block: Block, links: Mapping[str, str], numbers: Mapping[type, Iterator[int]]) -> str:
    match block:
        case Heading(text, level, number):
            start = "\\clearpage\n\\appendix\n" if number == "A" else ""
            return rf"{start}\{'sub' * (level - 1)}section{'' if number else '*'}{{{escaped(text)}}}"
        case Contents(headings):
            depth = max(each.level for each in headings)
            return rf"\setcounter{{tocdepth}}{{{depth}}}" + "\n" + r"{\setlength{\parskip}{-0.5em}\tableofcontents}"
        case Paragraph(text):
            return escaped(text)
        case Bullets(items):
            return _environment("itemize", *(rf"\item {escaped(item)}" for item in items))
        case Code(commands):
            return _code([line for command in commands for line in command_lines(command, _CODE_WIDTH)])
        case Snippet(caption, lines):
            parts = [part for line in lines for part in configuration_lines(line, _CODE_WIDTH)]
            return f"{escaped(caption)}\n\n{_code(parts)}"
        case Table():
            parts = [_table(part, numbers[Table]) for part in fitted(block, _WIDTH, _SMALL_TYPE_WIDTH)]
            return "\n\n".join(parts)
        case Figure():
            graphic = rf"\includegraphics{{{links[block.number]}}}"
            own_number = _own_number("figure", block.number, numbers[Figure])
            return _environment("figure", r"\centering", graphic, *own_number, _caption("fig", block), options="[H]")


def _environment(name: str, *lines: str, options: str = "") -> str:
    return "\n".join([rf"\begin{{{name}}}{options}", *lines, rf"\end{{{name}}}"])


def _code(lines: Sequence[str]) -> str:
    typed = "\\\\\n".join(rf"\mbox{{}}{typewritten(line)}" for line in lines)
    return _environment("flushleft", r"\footnotesize\ttfamily", typed)


def _own_number(kind: str, number: str, counted: Iterator[int]) -> list[str]:
    """Nothing where LaTeX would give the same, so that a copy takes its number from its new place."""
    return [] if number == str(next(counted)) else [rf"\renewcommand{{\the{kind}}}{{{number}}}"]


def _caption(kind: str, block: Table | Figure) -> str:
    return rf"\caption{{{escaped(block.caption)}}}\label{{{kind}:{block.number}}}"


def _table(table: Table, counted: Iterator[int]) -> str:
    is_small = needs_small_type(table, _WIDTH)
    shares = text_widths(table, _SMALL_TYPE_WIDTH if is_small else _WIDTH)
    has_aside = [any(row[n].aside for row in table.rows) for n in range(len(table.header))]
    sides = ["l" if n in table.text_columns else "r" for n in range(len(table.header))]
    layout = "".join(
        (rf">{{\raggedright\arraybackslash}}p{{{shares[n]:.3f}\linewidth}}" if n in shares else side)
        + ("@{ }r" if has_aside[n] else "")
        for n, side in enumerate(sides)
    )
    headings = map(_heading, header_lines(table), sides, has_aside)
    head = [r"\toprule", " & ".join(headings) + r" \\", r"\midrule"]
    rows = [" & ".join(map(_cell, row, has_aside)) + r" \\" for row in table.rows]
    size = [r"\footnotesize" if is_small else r"\small"]
    size += _own_number("table", table.number, counted) if table.number else []
    caption = _caption("tab", table) if table.number else escaped(table.caption)
    if len(rows) <= _MOST_ROWS:
        grid = _environment("tabular", *head, *rows, r"\bottomrule", options=f"{{{layout}}}")
        return _environment("table", r"\centering", *size, rf"{caption}\par\smallskip", grid, options="[H]")
    # A longtable counts itself, whether or not it has a number.
    before = [] if table.number else [rf"{caption}\par\nopagebreak\addtocounter{{table}}{{-1}}"]
    first = [rf"{caption} \\", *head, r"\endfirsthead"] if table.number else []
    grid = _environment("longtable", *first, *head, r"\endhead", *rows, r"\bottomrule", options=f"{{{layout}}}")
    return "\n".join([r"\begingroup", *size, *before, grid, r"\endgroup"])


def _heading(lines: Sequence[str], side: str, has_aside: bool) -> str:
    text = "\\\\".join(map(escaped, lines))
    text = rf"\shortstack[{side}]{{{text}}}" if lines[1:] else text
    return rf"\multicolumn{{2}}{{{side}}}{{{text}}}" if has_aside else text


def _cell(cell: Cell, has_aside: bool) -> str:
    text = rf"\textbf{{{escaped(cell.text)}}}" if cell.best else escaped(cell.text)
    return rf"{text} & {{\scriptsize {escaped(cell.aside)}}}" if has_aside else text
