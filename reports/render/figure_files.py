"""Each figure as files for a paper: PDF and SVG at a column's width, and its data as CSV."""

import glob
import re
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

import polars as pl

from ...core.errors import TracekitError, warn
from ...core.words import some_of, visible
from ...store.outputs import Output
from ..document import Document, Figure
from .figures import for_a_column, lacks_glyphs
from .linked_files import commit_linked
from .spreadsheet import to_csv

_KINDS = ("pdf", "svg", "csv")
_LISTED = re.compile(r"^[0-9]+,(figure-[a-z0-9-]+),", re.MULTILINE)
_LONGEST_NAME = 80
_PERCENTILES = ("p10", "p25", "median", "p75", "p90")


def stem_of(chart: Figure) -> str:
    """Its number makes it unique. Of the user's text, only plain letters and digits get into it."""
    axes = f"{chart.y_label} by {chart.x_label}" if chart.y_label else chart.x_label
    plain = unicodedata.normalize("NFKD", f"{axes} {chart.title}").encode("ascii", "ignore").decode().lower()
    return "-".join([f"figure-{chart.number:0>2}", *re.findall("[a-z0-9]+", plain)])[:_LONGEST_NAME].rstrip("-")


def figure_files(document: Document) -> tuple[bytes, dict[str, bytes]]:
    """A table of the figures with their captions, and the files by name."""
    files, index = dict[str, bytes](), []
    for chart in document.figures:
        data = _box_data(chart) if chart.boxes else _curve_data(chart)
        contents = [*for_a_column(chart, "pdf", "svg"), to_csv([data])]
        names = [f"{stem_of(chart)}.{kind}" for kind in _KINDS]
        files |= dict(zip(names, contents, strict=True))
        index.append((chart.number, stem_of(chart), visible(chart.title), visible(chart.caption)))
    warn_of_missing_glyphs(document.figures)
    schema = dict.fromkeys(("figure", "file", "title", "caption"), pl.String)
    return to_csv([pl.DataFrame(index, schema, orient="row")]), files


def write_figures(document: Document, index: Output) -> None:
    """Beside their table, which tells the files that a later report may replace from those of the user."""
    table, files = figure_files(document)
    own = _files_in(index.path.read_text("utf-8", "replace")) if index.path.exists() else []
    if taken := next((name for name in files if name not in own and (index.path.parent / name).exists()), None):
        raise TracekitError(f"{index.path.parent / taken} exists and is not tracekit's. Choose another --figures.")
    commit_linked(index, table, files, _files_in, glob.escape(index.path.name))


def _files_in(table: str) -> list[str]:
    return [f"{stem}.{kind}" for stem in _LISTED.findall(table) for kind in _KINDS]


def warn_of_missing_glyphs(figures: Sequence[Figure]) -> None:
    if numbers := [chart.number for chart in figures if lacks_glyphs(chart)]:
        warn(
            f"The PDF of figure {some_of(numbers)} shows boxes for characters of a name that its font lacks. "
            "Rename the trace, or use the SVG."
        )


def _curve_data(chart: Figure) -> pl.DataFrame:
    """A row for each point. No limit is left empty."""
    rows = []
    for panel in chart.panels or [chart]:
        for series in panel.series:
            xs = [None if x == panel.no_limit_at else x for x in series.x]
            rows += [
                (panel.title, series.label, *point) for point in zip_longest(xs, series.y, *series.ends or ((), ()))
            ]
    unit = {"count": "", "bytes": " in bytes"}.get(chart.x_unit, " in seconds")
    schema = dict.fromkeys(("panel", "series"), pl.String)
    numbers = dict.fromkeys((chart.x_label + unit, chart.y_label, "low", "high"), pl.Float64)
    table = pl.DataFrame(rows, {**schema, **numbers}, orient="row")
    across = table[:, 2]
    table = table.with_columns(across.cast(pl.Int64)) if (across == across.floor()).all() else table
    return table if chart.panels else table.drop("panel")


def _box_data(chart: Figure) -> pl.DataFrame:
    """A row for each dot, which repeats the figures of its box."""
    rows = [
        (box.policy, trace, value, box.mean, *box.percentiles)
        for box in chart.boxes
        for trace, value in zip(box.traces, box.values, strict=True)
    ]
    return pl.DataFrame(rows, ["policy", "trace", "reduction (%)", "mean", *_PERCENTILES], orient="row")
