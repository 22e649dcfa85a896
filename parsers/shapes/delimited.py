"""The rows of a delimited table. One bad row, even with a stray quote, costs no other."""

from collections.abc import Iterator

import polars as pl

from ..head import Head
from ..ledger import Ledger
from ..text import LINE_LIMIT
from .layout import Layout

DELIMITED_OPTIONS = frozenset({"delimiter", "header", "encoding"})
_QUOTED = r' *"(?:[^"]|"")*" *'
_MOST_FIELDS_OVER_LINES = 1024


def read_table(head: Head, layout: Layout, wanted: dict[str, int], ledger: Ledger) -> Iterator[pl.DataFrame]:
    """Frames of `number` and the text of each wanted column, given by its place."""
    for rows in read_rows(head.read(ledger), layout, ledger):
        yield rows.select("number", **{role: pl.col("row").list.get(place) for role, place in wanted.items()})


def read_rows(frames: Iterator[pl.DataFrame], layout: Layout, ledger: Ledger) -> Iterator[pl.DataFrame]:
    """Frames of `number` and the list `row`."""
    width = len(layout.names)
    row = pl.col("row")
    delimiter = _literal(layout.delimiter)
    for lines in _records((lines.select("number", "line") for lines in frames if lines.height), layout):
        lines = ledger.skip(lines, pl.col("line").str.contains(rf'^(?:[\s\x1a{delimiter}]|"")*$'), "blank")
        lines = ledger.skip(lines, pl.col("number") < layout.header_line, "title")
        lines = ledger.skip(lines, pl.col("number") == layout.header_line, "header")
        if layout.delimiter != " " and lines["line"].str.contains('"', literal=True).any():
            lines = ledger.reject(_with_inner_quotes_doubled(lines, layout), ~_is_whole(layout), "unbalanced quotes")
        rows = split_lines(lines, layout.delimiter)
        extra = row.list.slice(width).list.join("") != ""
        rows = ledger.reject(rows, (row.list.len() < width) | extra, f"not {width} fields")
        if layout.header_line and width > 1:
            again = pl.all_horizontal(row.list.get(n) == name for n, name in enumerate(layout.names[:8]))
            rows = ledger.skip(rows, again, "header")
        yield rows


def split_lines(lines: pl.DataFrame, delimiter: str) -> pl.DataFrame:
    """`number`, and the trimmed and unquoted cells as the list `row`."""
    line = pl.col("line")
    if delimiter == " ":
        return lines.select("number", row=line.str.extract_all(r"\S+"))
    if lines["line"].str.contains('"', literal=True).any():
        return lines.select("number", row=_quoted_cells(delimiter))
    return lines.select("number", row=line.str.split(delimiter).list.eval(pl.element().str.strip_chars()))


def _literal(delimiter: str) -> str:
    return f"\\x{{{ord(delimiter):x}}}"


def _record(layout: Layout, repeat: str, quoted: str = _QUOTED) -> str:
    delimiter = _literal(layout.delimiter)
    field = rf'(?:{quoted}| *(?:[^{delimiter}" \n][^{delimiter}\n]*)?)'
    return f"{field}(?:{delimiter}{field}){repeat}"


def _is_whole(layout: Layout) -> pl.Expr:
    return pl.col("line").str.contains(f"^{_record(layout, '*')}$")


def _quoted_cells(delimiter: str) -> pl.Expr:
    ended = (pl.col("line") + delimiter).str.extract_all(
        f"(?:{_QUOTED}|[^{_literal(delimiter)}]*){_literal(delimiter)}"
    )
    cell = pl.element().str.strip_suffix(delimiter).str.strip_chars()
    inside = cell.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
    return ended.list.eval(pl.when(cell.str.starts_with('"')).then(inside).otherwise(cell))


def _inner_quotes(layout: Layout) -> str:
    """A field on one line with bare quotes inside its quotes. It ends at the first quote before a delimiter.

    So that a quote, a delimiter and a space do not end it, the next field may not start with a space.
    """
    delimiter = _literal(layout.delimiter)
    return rf'"(?:[^"\n]|"+[^"{delimiter}\n]|"+{delimiter} )*"+'


def _with_inner_quotes_doubled(lines: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Mends rows such as Kaggle's `"Rigging a 12" model"`, where that gives the table's width."""
    broken = lines.filter(~_is_whole(layout))
    if broken.is_empty():
        return lines
    delimiter = _literal(layout.delimiter)
    field = f'(?:{_inner_quotes(layout)}|{_QUOTED}|[^"{delimiter}][^{delimiter}]*|){delimiter}'
    ended = (pl.col("line") + layout.delimiter).str.extract_all(field)
    cell = pl.element().str.strip_suffix(layout.delimiter)
    inside = cell.str.slice(1).str.strip_suffix('"').str.replace_all('"', '""', literal=True)
    bare = cell.str.starts_with('"') & ~cell.str.contains(f"^{_QUOTED}$")
    mended = ended.list.eval(pl.when(bare).then('"' + inside + '"').otherwise(cell)).list.join(layout.delimiter)
    fits = (ended.list.join("") == pl.col("line") + layout.delimiter) & (ended.list.len() == len(layout.names))
    return lines.update(broken.filter(fits).with_columns(line=mended), on="number")


def _records(frames: Iterator[pl.DataFrame], layout: Layout) -> Iterator[pl.DataFrame]:
    """Joins the lines that a quoted field spans."""
    held = None
    for lines in frames:
        if held is not None:
            lines, held = pl.concat([held, lines]), None
        if layout.delimiter == " " or lines.select(_is_whole(layout).all()).item():
            yield lines
            continue
        records = _joined(lines, layout)
        # A quote opened near the end of this block may close in the next.
        near_end = pl.col("line").str.len_bytes().cum_sum(reverse=True) <= LINE_LIMIT
        opened = records.filter(near_end & ~_is_whole(layout))["number"].first()
        if opened is not None:
            held = lines.filter(pl.col("number") >= opened)
            records = records.filter(pl.col("number") < opened)
        yield records
    if held is not None:
        yield _joined(held, layout)


def _joined(lines: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    # Asking for the table's own width keeps two stray quotes from swallowing the rows between
    # them, and bounds how far the search for a closing quote can run.
    gaps = len(layout.names) - 1
    repeat = f"{{{gaps}}}" if gaps < _MOST_FIELDS_OVER_LINES else f"{{0,{_MOST_FIELDS_OVER_LINES}}}"
    record = _record(layout, repeat, f"{_QUOTED}|{_inner_quotes(layout)}")
    pattern = rf"{record}{_literal(layout.delimiter)}*\n|[^\n]*\n"
    records = lines.select((pl.col("line") + "\n").str.join("").str.extract_all(pattern).explode())
    spanned = pl.col("line").str.count_matches("\n", literal=True).cast(pl.Int64)
    return records.select(
        number=lines["number"][0] + spanned.cum_sum() - spanned, line=pl.col("line").str.strip_suffix("\n")
    )
