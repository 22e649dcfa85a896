"""A document as a PDF. Typst gets it as JSON data, so no text can become markup."""

import json
import tempfile
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import typst

from ...core.words import visible
from ..document import Block, Code, Contents, Document, Figure, Heading, Snippet, Table
from .figures import to_svg
from .matplotlib_import import matplotlib
from .table_layout import fitted, header_lines, needs_small_type, text_widths
from .wrapping import command_lines, configuration_lines

_WIDTH, _SMALL_TYPE_WIDTH, _CODE_WIDTH = 100, 120, 95
"""In characters."""


def to_pdf(document: Document) -> bytes:
    with tempfile.TemporaryDirectory(prefix="tracekit-") as name:
        folder = Path(name)
        blocks = [data for n, block in enumerate(document.blocks) for data in _data(block, folder / f"{n}.svg")]
        content = _made_visible({"title": document.title, "blocks": blocks})
        (folder / "report.json").write_text(json.dumps(content), encoding="utf-8")
        (folder / "report.typ").write_bytes(resources.files(__package__).joinpath("report.typ").read_bytes())
        fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
        return typst.compile(str(folder / "report.typ"), root=name, font_paths=[str(fonts)], format="pdf")


def _data(block: Block, figure_file: Path) -> Iterator[dict[str, Any]]:
    kind = {"kind": type(block).__name__}
    match block:
        case Figure():
            figure_file.write_bytes(to_svg(block))
            yield kind | {"file": figure_file.name, "label": block.label, "caption": block.caption}
        case Table():
            yield from (kind | _table(part) for part in fitted(block, _WIDTH, _SMALL_TYPE_WIDTH))
        case Heading():
            yield kind | {"text": block.in_full, "level": block.level, "new_page": block.number == "A"}
        case Contents(headings):
            yield kind | {"depth": max(each.level for each in headings)}
        case Code(commands):
            yield kind | {"lines": [line for command in commands for line in command_lines(command, _CODE_WIDTH)]}
        case Snippet(caption, lines):
            parts = [part for line in lines for part in configuration_lines(line, _CODE_WIDTH)]
            yield kind | {"caption": caption, "lines": parts}
        case _:
            yield kind | vars(block)


def _table(table: Table) -> dict[str, Any]:
    is_small = needs_small_type(table, _WIDTH)
    shares = text_widths(table, _SMALL_TYPE_WIDTH if is_small else _WIDTH)
    columns = [
        {"heading": lines, "is_text": n in table.text_columns, "share": shares.get(n)}
        | {"widest_aside": max((row[n].aside for row in table.rows), key=len, default="")}
        for n, lines in enumerate(header_lines(table))
    ]
    rows = [[(cell.text, cell.aside, cell.best) for cell in row] for row in table.rows]
    return {"label": table.label, "caption": table.caption, "is_small": is_small, "columns": columns, "rows": rows}


def _made_visible(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _made_visible(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_made_visible, value))
    return visible(value) if isinstance(value, str) else value
