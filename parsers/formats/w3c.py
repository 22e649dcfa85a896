"""W3C extended logs (IIS, CloudFront) and Zeek's. A `#Fields` line names the columns, and may change within a file."""

from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..io.blocks import Scan
from ..records.block_reader import BlockReader
from ..schema.field_choice import choose_fields
from ..schema.roles import FIELD_OPTIONS, FieldRoles, roles_at
from ..schema.spellings import any_of, captured, row_of

_W3C, _ZEEK = r"(?i)^\s*#Fields:(.*)", r"^#fields\t(.*)"
_NULL = r"(?:-|\(empty\))"


def _records(heading: str, preview: InputPreview, accounting: LineAccounting) -> Records:
    current: Any = None
    plans: dict[str, FieldRoles] = {}
    line = pl.col("line")

    def by_heading(lines: pl.DataFrame) -> Records:
        nonlocal current
        named = line.str.extract(heading).forward_fill().fill_null(pl.lit(current, pl.String))
        lines = lines.with_columns(line.str.strip_chars(" \r"), names=named)
        current = lines["names"][-1]
        lines = accounting.skip(lines, line.str.strip_chars() == "", "blank")
        lines = accounting.skip(lines, line.str.starts_with("#"), "directive")
        lines = accounting.reject(lines, pl.col("names").is_null(), "before any #Fields line")
        for part in lines.with_columns(run=pl.col("names").rle_id()).partition_by("run"):
            names = part["names"][0]
            rows = _cells(part, len(names.split()), accounting)
            if rows.is_empty():
                continue
            if names not in plans:
                plans[names] = _plan(names.split(), rows["row"].head(500), preview, heading)
            cells = {role: pl.col("row").list.get(place) for role, place in plans[names].places.items()}
            yield plans[names], rows.select("number", **cells)

    # The scanner gets only blocks in which the fields stay the same, and have a plan already.
    def keep_the_fields(lines: pl.DataFrame) -> bool:
        return bool((lines["line"].str.extract(heading) == current).all())

    def left_over(lines: pl.DataFrame) -> pl.DataFrame:
        return pl.concat([rows for _, rows in by_heading(lines)] or [lines.select("number").clear()])

    reader = BlockReader(preview, accounting, left_over, None, keep_the_fields)
    for block in reader.blocks():
        is_taken = reader.take(block)
        yield from ((plans[current], rows) for rows in reader.due(is_taken))
        if not is_taken and block.frame.height:
            yield from by_heading(block.frame)
            reader.scan = _scan(len(current.split()), plans[current]) if current in plans else None
    yield from ((plans[current], rows) for rows in reader.finish())


def _scan(width: int, plan: FieldRoles) -> Scan:
    """Rows with tabs between their cells, or else single spaces. A wanted cell has no quote, and no space at an end."""

    def row(gap: str, wanted: str, other: str) -> str:
        roles = (roles_at(plan.places, place) for place in range(width))
        return row_of((any_of(_NULL, captured(each, wanted)) if each else other for each in roles), gap)

    word = r'[^ \t"]+'
    spaced = row(" ", word, any_of(word, r'"[^"\t]*"'))
    tabbed = row(r"\t", f"{word}(?: +{word})*", r"[^\t]*")
    return Scan(rf"^(?=[^#]){any_of(tabbed, spaced) if width > 1 else spaced}$")


def _cells(lines: pl.DataFrame, width: int, accounting: LineAccounting) -> pl.DataFrame:
    """The list `row`, with null for "-"."""
    line, row = pl.col("line"), pl.col("row")
    tabbed = line.str.contains("\t", literal=True)
    spaced = pl.when(~tabbed).then(line).str.extract_all(r'"[^"]*"(?:"[^"]*")*|[^ ]+')
    rows = lines.select("number", row=pl.coalesce(pl.when(tabbed).then(line).str.split("\t"), spaced))
    extra = row.list.slice(width).list.join("") != ""
    rows = accounting.reject(rows, (row.list.len() < width) | extra, f"not the {width} fields of #Fields")
    cell = pl.element().str.strip_chars(" ")
    if lines["line"].str.contains('"', literal=True).any():
        inside = cell.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
        cell = pl.when(cell.str.starts_with('"') & cell.str.ends_with('"')).then(inside).otherwise(cell)
    return rows.with_columns(row.list.eval(pl.when(~cell.is_in(["-", "", "(empty)"])).then(cell)))


def _plan(names: list[str], rows: pl.Series, preview: InputPreview, heading: str) -> FieldRoles:
    if heading == _ZEEK:
        return choose_fields(names, rows.list.get, preview.options, preview.name)
    options = replace(preview.options, meaning=preview.options.meaning or "http")
    return replace(choose_fields(names, rows.list.get, options, preview.name), urls_as_logged=True)


def _format(name: str, heading: str) -> Format:
    read = interpreted(partial(_records, heading))
    return Format(name, lambda preview: preview.share(heading) > 0, read, FIELD_OPTIONS | {"encoding"})


FORMAT, ZEEK = _format("w3c", _W3C), _format("zeek", _ZEEK)
