"""The rows of a delimited table. One bad row, even with a stray quote, costs no other."""

from collections.abc import Callable, Iterator
from functools import partial

import polars as pl

from ...core.errors import ReadOptionError
from ..accounting import LineAccounting
from ..io.blocks import LEAVE, LINE_LIMIT, Block, Scan
from ..preview import InputPreview
from ..schema.names import USUAL, plain_name
from ..schema.roles import roles_at
from ..schema.spellings import any_of, captured, literal, row_of
from .block_reader import BlockReader
from .layout import Layout

DELIMITED_OPTIONS = frozenset({"delimiter", "header", "encoding"})
_QUOTED = r' *"(?:[^"]|"")*" *'
_MOST_FIELDS_OVER_LINES = 1024


def read_table(
    preview: InputPreview, layout: Layout, wanted: dict[str, int], accounting: LineAccounting, *, typed: bool = False
) -> Iterator[pl.DataFrame]:
    """Frames of `number` and each wanted column, given by its place. They are text, unless `typed`."""
    joiner, scan = _Joiner(layout), _scan(preview, layout, wanted) if typed else None

    def columns(records: pl.DataFrame) -> pl.DataFrame:
        cells = {role: pl.col("row").list.get(place) for role, place in wanted.items()}
        return _rows(records, layout, accounting).select("number", **cells)

    reader = BlockReader(preview, accounting, lambda lines: columns(joiner.records(lines)), scan, joiner.are_whole)
    passed = 0
    for block in reader.blocks() if scan else map(Block, preview.read(accounting)):
        # Titles stand above the header, and the scanner knows only the header itself.
        past_titles = passed >= layout.header_line or layout.header_line == 1
        yield from reader.read(block, scannable=past_titles and joiner.held is None)
        passed = block.last_number
    yield from reader.finish()
    if joiner.held is not None:
        yield columns(_joined(joiner.held, layout))


def _scan(preview: InputPreview, layout: Layout, wanted: dict[str, int]) -> Scan | None:
    """Rows are first tried as if no cell had quotes, and no wanted one a space."""
    if not layout.delimiter.isascii() or (layout.header_line and not "".join(layout.names).isascii()):
        return None
    delimiter = literal(layout.delimiter)
    bare, word = rf'[^{delimiter}"\t]*', rf'[^{delimiter}"\t ]'

    def row(cell: Callable[[Callable[[str], str]], str], other: str) -> str:
        cells = (cell(partial(captured, roles)) if (roles := roles_at(wanted, place)) else other for place in places)
        return row_of(cells, delimiter)

    places = range(len(layout.names))
    if layout.delimiter == " ":
        rows = [row(lambda group: group(r"[^ \t]+"), r"[^ \t]+")]
    else:
        words, quoted = f"(?:{word}+(?: +{word}+)*)?", r'[^"\t]*'
        rows = [
            row(lambda group: group(f"{word}*"), bare),
            row(lambda group: f'(?:"{group(quoted)}"| *{group(words)} *)', f'(?:"{quoted}"|{bare})'),
        ]
    left = [rf'[ \t"{delimiter}]*$', *(_like_the_header(preview, layout, wanted) if layout.header_line else ())]
    return Scan(f"^(?:{any_of(*left)}{LEAVE})?{any_of(*rows)}$", " " if layout.delimiter == " " else "")


def _like_the_header(preview: InputPreview, layout: Layout, wanted: dict[str, int]) -> Iterator[str]:
    """A header that comes again must reach the general reader. Its cells, unlike most rows', start with no digit."""
    delimiter, place = literal(layout.delimiter), wanted.get("key", 0)
    has_digits = preview.share(_with_a_digit(layout)) * len(preview.lines) >= len(preview.lines) - layout.header_line
    if has_digits:
        wordy = f'[ "]*(?:[^0-9 "{delimiter}][^{delimiter}]*)?' if layout.delimiter != " " else "[^0-9 ][^ ]*"
        yield f"{wordy}(?:{delimiter}{wordy})*$"
    if not has_digits or any(name[:1].isdigit() for name in layout.names):
        before = f'(?:(?:"[^"]*"|[^{delimiter}]*){delimiter}){{{place}}}'
        yield f'{before}[ "]*(?i:{pl.escape_regex(layout.names[place])})[ "]*(?:{delimiter}|$)'


def _with_a_digit(layout: Layout) -> str:
    return rf'(?:^|{literal(layout.delimiter)}) *"?[0-9]'


def first_rows(preview: InputPreview, layout: Layout) -> pl.Series:
    """The cells of each of the first rows, as a list."""
    if preview.frame.is_empty():
        return pl.Series("row", dtype=pl.List(pl.String))
    accounting = LineAccounting()
    accounting.begin(preview.name)
    whole = _Joiner(layout).are_whole(preview.frame)
    return _rows(preview.frame if whole else _joined(preview.frame, layout), layout, accounting)["row"]


def _rows(lines: pl.DataFrame, layout: Layout, accounting: LineAccounting) -> pl.DataFrame:
    """`number` and the list `row`."""
    width = len(layout.names)
    row = pl.col("row")
    blank = rf'^(?:[\s\x1a{literal(layout.delimiter)}]|"")*$'
    lines = accounting.skip(lines, pl.col("line").str.contains(blank), "blank")
    lines = accounting.skip(lines, pl.col("number") < layout.header_line, "title")
    lines = accounting.skip(lines, pl.col("number") == layout.header_line, "header")
    if layout.header_line and width > 1:
        lines = _without_headers(lines, layout, accounting)
    if layout.delimiter != " " and lines["line"].str.contains('"', literal=True).any():
        lines = accounting.reject(_with_inner_quotes_doubled(lines, layout), ~_is_whole(layout), "unbalanced quotes")
    rows = split_lines(lines, layout.delimiter)
    extra = row.list.slice(width).list.join("") != ""
    return accounting.reject(rows, (row.list.len() < width) | extra, f"not {width} fields")


def _without_headers(lines: pl.DataFrame, layout: Layout, accounting: LineAccounting) -> pl.DataFrame:
    """Files joined end to end repeat their header. One with other columns is refused."""
    names, row = list(map(plain_name, layout.names)), pl.col("row")
    numbered = any(name[:1].isdigit() for name in layout.names)
    wordy = lines if numbered else lines.filter(~pl.col("line").str.contains(_with_a_digit(layout)))
    if wordy.is_empty():
        return lines
    plain = pl.element().str.to_lowercase().str.replace_all(r"[\W_]", "")
    rows = split_lines(wordy, layout.delimiter).with_columns(row.list.eval(plain))
    is_same = row.list.join(" ").str.strip_chars_end() == " ".join(names).rstrip()
    is_name = pl.element().is_in([name for name in names if name]) | pl.element().str.contains(USUAL)
    known = row.list.unique().list.eval(is_name).list.sum()
    if (other := rows.filter(~is_same, known >= 2, known * 2 >= row.list.len())).height and not numbered:
        raise ReadOptionError(
            f"{accounting.place(other['number'][0])}: the header comes again, with other columns. "
            "Split the file there, and give both parts."
        )
    return accounting.skip(lines, pl.col("number").is_in(rows.filter(is_same)["number"].implode()), "header")


def split_lines(lines: pl.DataFrame, delimiter: str) -> pl.DataFrame:
    """`number`, and the trimmed and unquoted cells as the list `row`."""
    line = pl.col("line")
    if delimiter == " ":
        return lines.select("number", row=line.str.extract_all(r"\S+"))
    if lines["line"].str.contains('"', literal=True).any():
        return lines.select("number", row=_quoted_cells(delimiter))
    return lines.select("number", row=line.str.split(delimiter).list.eval(pl.element().str.strip_chars()))


def _record(layout: Layout, repeat: str, quoted: str = _QUOTED) -> str:
    delimiter = literal(layout.delimiter)
    field = rf'(?:{quoted}| *(?:[^{delimiter}" \n][^{delimiter}\n]*)?)'
    return f"{field}(?:{delimiter}{field}){repeat}"


def _is_whole(layout: Layout) -> pl.Expr:
    return pl.col("line").str.contains(f"^{_record(layout, '*')}$")


def _quoted_cells(delimiter: str) -> pl.Expr:
    pattern = f"(?:{_QUOTED}|[^{literal(delimiter)}]*){literal(delimiter)}"
    ended = (pl.col("line") + delimiter).str.extract_all(pattern)
    cell = pl.element().str.strip_suffix(delimiter).str.strip_chars()
    inside = cell.str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
    return ended.list.eval(pl.when(cell.str.starts_with('"')).then(inside).otherwise(cell))


def _inner_quotes(layout: Layout) -> str:
    """A field on one line with bare quotes inside its quotes. It ends at the first quote before a delimiter.

    So that a quote, a delimiter and a space do not end it, the next field may not start with a space.
    """
    delimiter = literal(layout.delimiter)
    return rf'"(?:[^"\n]|"+[^"{delimiter}\n]|"+{delimiter} )*"+'


def _with_inner_quotes_doubled(lines: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Repairs rows such as Kaggle's `"Rigging a 12" model"`, where that gives the table's width."""
    broken = lines.filter(~_is_whole(layout))
    if broken.is_empty():
        return lines
    delimiter = literal(layout.delimiter)
    field = f'(?:{_inner_quotes(layout)}|{_QUOTED}|[^"{delimiter}][^{delimiter}]*|){delimiter}'
    ended = (pl.col("line") + layout.delimiter).str.extract_all(field)
    cell = pl.element().str.strip_suffix(layout.delimiter)
    inside = cell.str.slice(1).str.strip_suffix('"').str.replace_all('"', '""', literal=True)
    bare = cell.str.starts_with('"') & ~cell.str.contains(f"^{_QUOTED}$")
    mended = ended.list.eval(pl.when(bare).then('"' + inside + '"').otherwise(cell)).list.join(layout.delimiter)
    fits = (ended.list.join("") == pl.col("line") + layout.delimiter) & (ended.list.len() == len(layout.names))
    return lines.update(broken.filter(fits).with_columns(line=mended), on="number")


class _Joiner:
    """Joins the lines that a quoted field spans."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.held: pl.DataFrame | None = None
        """The lines from a quote that was opened near the end of a block, and may close in the next."""

    def are_whole(self, lines: pl.DataFrame) -> bool:
        return self._layout.delimiter == " " or bool(lines.select(_is_whole(self._layout).all()).item())

    def records(self, lines: pl.DataFrame) -> pl.DataFrame:
        lines = lines.select("number", "line")
        if self.held is not None:
            lines, self.held = pl.concat([self.held, lines]), None
        if self.are_whole(lines):
            return lines
        records = _joined(lines, self._layout)
        near_end = pl.col("line").str.len_bytes().cum_sum(reverse=True) <= LINE_LIMIT
        opened = records.filter(near_end & ~_is_whole(self._layout))["number"].first()
        if opened is None:
            return records
        self.held = lines.filter(pl.col("number") >= opened)
        return records.filter(pl.col("number") < opened)


def _joined(lines: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    # Asking for the table's own width keeps two stray quotes from swallowing the rows between
    # them, and bounds how far the search for a closing quote can run.
    gaps = len(layout.names) - 1
    repeat = f"{{{gaps}}}" if gaps < _MOST_FIELDS_OVER_LINES else f"{{0,{_MOST_FIELDS_OVER_LINES}}}"
    record = _record(layout, repeat, f"{_QUOTED}|{_inner_quotes(layout)}")
    pattern = rf"{record}{literal(layout.delimiter)}*\n|[^\n]*\n"
    records = lines.select((pl.col("line") + "\n").str.join("").str.extract_all(pattern).explode())
    spanned = pl.col("line").str.count_matches("\n", literal=True).cast(pl.Int64)
    number = (spanned.cum_sum() - spanned).cast(pl.Int64) + lines["number"][0]
    return records.select(number=number, line=pl.col("line").str.strip_suffix("\n"))
