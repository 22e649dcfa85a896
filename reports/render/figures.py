"""A figure at the width of a page or of a paper's column. The same figure gives the same bytes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

from ...core.words import visible
from ..document import Figure
from .matplotlib_import import figure, font_manager, matplotlib
from .plots import plot_boxes, plot_series
from .wrapping import wrapped_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.lines import Line2D

COLUMN = 3.33
"""Inches, as ACM and USENIX set it. IEEE's is a little wider."""
_PAGE, _TALLEST = 6.6, 8.0
_PANELS_ACROSS = 4
_UNSTAMPED: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}
_STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "tracekit",
    "pdf.fonttype": 42,  # Publishers refuse the usual Type 3.
    "text.parse_math": False,
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3.4,
}
_SMALL: dict[str, Any] = {"font.size": 7, "axes.titlesize": 7.5, "legend.columnspacing": 1, "legend.labelspacing": 0.35}


class _Shown(figure.Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been imported."""
        self.savefig(drawn := io.BytesIO(), format="png")
        return drawn.getvalue()


@contextmanager
def _styled(*, small: bool) -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE, _SMALL if small else {}]), warnings.catch_warnings():
        # The viewer of an SVG has fonts of its own. For a PDF, `lacks_glyphs` tells.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def to_svg(chart: Figure) -> bytes:
    """For a page, with the legend at its side."""
    with _styled(small=bool(chart.panels)):
        if chart.panels:
            return _saved(_grid(chart), "svg")
        canvas = figure.Figure(figsize=(4.9, _height(chart, 2.6)))
        _plot_wide(chart, canvas.add_axes((0.12, 0.16, 0.87, 0.75)))
        return _saved(canvas, "svg", bbox_inches="tight", pad_inches=0.06)


def for_a_column(chart: Figure, *kinds: Literal["svg", "pdf"]) -> list[bytes]:
    """With the legend below. A grid takes both columns."""
    with _styled(small=True):
        canvas = _grid(chart) if chart.panels else _column(chart)
        return [_saved(canvas, kind) for kind in kinds]


def to_matplotlib(chart: Figure) -> figure.Figure:
    with _styled(small=False):
        canvas = _Shown(figsize=(7, _height(chart, 3.4)), dpi=110, layout="constrained")
        _plot_wide(chart, canvas.add_subplot())
    return canvas


def lacks_glyphs(chart: Figure) -> bool:
    """Whether the font of a PDF figure lacks a character of its names."""
    names = [chart.title, *(each.entry for each in chart.series), *(each.label for each in chart.boxes)]
    known = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    return any(ord(each) not in known for each in visible("".join(names))) or any(map(lacks_glyphs, chart.panels))


def _saved(canvas: figure.Figure, kind: str, **cropping: Any) -> bytes:
    canvas.savefig(drawn := io.BytesIO(), format=kind, metadata=_UNSTAMPED[kind], **cropping)
    return drawn.getvalue()


def _height(chart: Figure, usual: float) -> float:
    return min(_TALLEST, usual * max(0.45, len(chart.boxes) / 9)) if chart.boxes else usual


def _label(chart: Figure, axes: "Axes", width: int) -> None:
    axes.set(title=wrapped_name(chart.title, width), xlabel=wrapped_name(chart.x_label, width), ylabel=chart.y_label)


def _named(legend: "Legend", names: list[str]) -> None:
    """Set afterwards, since Matplotlib drops an entry that starts with an underscore."""
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)


def _plot_wide(chart: Figure, axes: "Axes") -> None:
    _label(chart, axes, 64)
    if chart.boxes:
        plot_boxes(chart, axes, 34)
        return
    entries = plot_series(chart, axes, most_ticks=7)
    legend = axes.legend(list(entries.values()), ["-"] * len(entries), loc="upper left", bbox_to_anchor=(1.01, 1))
    _named(legend, [wrapped_name(name, 26) for name in entries])


def _column(chart: Figure) -> figure.Figure:
    canvas = figure.Figure(figsize=(COLUMN, 2.1), layout="constrained")
    axes = canvas.add_subplot()
    _label(chart, axes, 28 if chart.boxes else 44)
    if chart.boxes:
        plot_boxes(chart, axes, 18)
        lines = max(label.get_text().count("\n") + 1 for label in axes.get_yticklabels())
        height = min(_TALLEST, 0.8 + (0.08 + 0.11 * lines) * len(chart.boxes))
    else:
        height = 2.1 + _legend_below(canvas, plot_series(chart, axes, most_ticks=5, scale=0.85), 54)
    canvas.set_figheight(height + 0.13 * axes.get_title("left").count("\n"))
    return canvas


def _legend_below(canvas: figure.Figure, entries: dict[str, "Line2D"], characters: int) -> float:
    """Returns the inches that it needs. The sample of a line is as wide as 9 characters."""
    names = [wrapped_name(name, min(40, characters - 9)) for name in entries]
    longest = max(len(line) for name in names for line in name.split("\n"))
    across = max(1, min(len(names), characters // (longest + 9)))
    _named(canvas.legend(list(entries.values()), ["-"] * len(names), loc="outside lower center", ncols=across), names)
    lines = max(name.count("\n") + 1 for name in names)
    return 0.08 + (0.035 + 0.1 * lines) * -(-len(names) // across)


def _grid(chart: Figure) -> figure.Figure:
    """Laid out by hand, since a layout engine takes longer than all the drawing."""
    canvas, rows = figure.Figure(), -(-len(chart.panels) // _PANELS_ACROSS)
    titles = [wrapped_name(panel.title, 24) for panel in chart.panels]
    above = 0.1 + 0.12 * max(title.count("\n") + 1 for title in titles)
    entries, all_axes = dict[str, "Line2D"](), [canvas.add_axes((0, 0, 1, 1)) for _ in chart.panels]
    for panel, axes, title in zip(chart.panels, all_axes, titles, strict=True):
        axes.set_title(title, y=1, pad=3)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_label_coords(0, 0)  # Or else every tick is measured, to place a label that is not there.
        axes.tick_params(length=2, pad=1.5, labelsize=6)
        entries = entries | plot_series(panel, axes, most_ticks=3, scale=0.6)
    below, step, across = _legend_below(canvas, entries, 105) + 0.25, 1.15 + above, (_PAGE - 0.3) / _PANELS_ACROSS
    height = below + rows * step
    canvas.set_size_inches(_PAGE, height)
    for number, axes in enumerate(all_axes):
        row, column = divmod(number, _PANELS_ACROSS)
        left, bottom = 0.55 + column * across, height - (row + 1) * step + 0.17
        axes.set_position((left / _PAGE, bottom / height, (across - 0.42) / _PAGE, 0.98 / height))
    canvas.supxlabel(chart.x_label, y=(below - 0.17) / height, size=8)
    canvas.supylabel(chart.y_label, x=0.005, y=(below + height) / 2 / height, size=8)
    return canvas
