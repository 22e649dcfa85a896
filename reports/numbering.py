"""Puts a report together: numbers its figures and tables and, if it is long, its sections."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, product
from string import ascii_uppercase

from .charts import naming_overlaps
from .document import Block, Bullets, Code, Contents, Document, Figure, Heading, Paragraph, Snippet, Table

_LONG = 170
"""Lines of print, which are about three pages."""
_MOST_IN_CONTENTS = 14


def assembled(title: str, main: Sequence[Block], appendix: Sequence[Block]) -> Document:
    """A short report has no contents, and its appendix simply follows."""
    main, appendix = (
        [naming_overlaps(each) if isinstance(each, Figure) else each for each in part] for part in (main, appendix)
    )
    if sum(map(_lines, (*main, *appendix))) <= _LONG:
        return Document(title, _with_numbers([*main, *appendix]))
    blocks = [*_sections(main, map(str, count(1))), *_sections(appendix, _letters())]
    headings = [block for block in blocks if isinstance(block, Heading)]
    listed = [each for each in headings if each.level == 1 or len(headings) <= _MOST_IN_CONTENTS]
    return Document(title, [Contents(listed), *_with_numbers(blocks)])


def _letters() -> Iterator[str]:
    return ("".join(each) for length in count(1) for each in product(ascii_uppercase, repeat=length))


def _lines(block: Block) -> int:
    match block:
        case Figure():
            return 18 + 2 * len(block.panels)
        case Table():
            return 4 + len(block.rows)
        case Bullets(lines) | Code(lines) | Snippet(_, lines):
            return 1 + sum(1 + len(line) // 100 for line in lines)
        case Paragraph(text):
            return 2 + len(text) // 100
    return 2


def _sections(blocks: Sequence[Block], numbers: Iterator[str]) -> Iterator[Block]:
    section, parts = "", count(1)
    for block in blocks:
        if isinstance(block, Heading) and block.level == 1:
            section, parts = next(numbers), count(1)
            yield replace(block, number=section)
        else:
            yield replace(block, number=f"{section}.{next(parts)}") if isinstance(block, Heading) else block


def _with_numbers(blocks: Sequence[Block]) -> list[Block]:
    """Where some of a kind bring a number, as the paper's do, the others of that kind get none."""
    given = {type(block) for block in blocks if isinstance(block, Figure | Table) and block.number}
    numbers: dict[type, Iterator[int]] = {kind: count(1) for kind in (Figure, Table) if kind not in given}
    return [
        replace(block, number=str(next(numbers[type(block)])))
        if isinstance(block, Figure | Table) and type(block) in numbers and block.caption
        else block
        for block in blocks
    ]
