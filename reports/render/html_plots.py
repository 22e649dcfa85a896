"""A figure as the data and layout that plotly.js draws."""

import math
from collections.abc import Iterator
from html import escape
from typing import Any

from ...core.words import visible
from ..document import Box, Figure, Look, Series
from ..looks import legend_order, told_apart
from .ticks import Ticks, number_text, x_text, x_ticks, y_ticks
from .wrapping import name_lines

Plot = dict[str, Any]
_SYMBOLS = {
    **{"o": "circle", "s": "square", "D": "diamond", "d": "diamond-tall", "P": "cross", "X": "x", "*": "star"},
    **{"^": "triangle-up", "v": "triangle-down", "<": "triangle-left", ">": "triangle-right", ".": "circle-dot"},
    **{"p": "pentagon", "h": "hexagon", "H": "hexagon2", "8": "octagon", "x": "x-thin", "+": "cross-thin"},
    **{"1": "y-down", "2": "y-up", "3": "y-left", "4": "y-right", "_": "line-ew", "|": "line-ns"},
}
_MARKERS = 12
_PERCENTILES = {"lowerfence": "P10", "q1": "P25", "median": "Median", "q3": "P75", "upperfence": "P90"}


def plot_of(chart: Figure, *, is_panel: bool = False) -> Plot:
    """A trace's `meta` is the policy that switches it. The page adds what depends on its width."""
    most = 3 if is_panel else 5
    x_axis, y_axis = _axis(chart.x_label, is_panel), _axis(chart.y_label, is_panel)
    if chart.boxes:
        data = [trace for place, box in enumerate(chart.boxes) for trace in _box(box, place)]
        y_axis |= _ticks({place: box.label for place, box in enumerate(chart.boxes)})
        y_axis |= {"range": [len(chart.boxes) - 0.4, -0.6], "showgrid": False}
        x_axis |= {"zeroline": True, "title": {"text": _text(chart.x_label, 22)}}
    else:
        drawn = told_apart(chart.series)
        order = legend_order(drawn)
        listed = {drawn[number].entry: number for number in reversed(order)}.values()
        ranks = {number: rank for rank, number in enumerate(order, 1) if number in listed and not is_panel}
        data = [trace for n, series in enumerate(drawn) for trace in _curve(chart, series, ranks.get(n), is_panel)]
        x_axis |= _ticks(x_ticks(chart, most)) | {"type": "log" if chart.log_x else "linear"}
        y_axis |= _ticks(y_ticks(chart, most + 2)) | {"type": "log" if chart.log_y else "linear"}
        if chart.y_range:
            y_axis["range"] = [math.log10(end) if chart.log_y else end for end in chart.y_range]
    return {"data": data, "layout": {"xaxis": x_axis, "yaxis": y_axis}, "boxes": len(chart.boxes), "isPanel": is_panel}


def _text(plain: str, width: int = 30) -> str:
    """Plotly reads tags, entities and templates such as %{y} in any text."""
    lines = (escape(line, quote=False).replace("%{", "&#37;{") for line in name_lines(visible(plain), width))
    return "<br>".join(lines)


def _axis(label: str, is_panel: bool) -> Plot:
    title = {"text": "" if is_panel else _text(label, 44), "standoff": 8}
    return {"title": title, "automargin": True, "zeroline": False, "showline": True, "gridcolor": "#E4E4E4"}


def _ticks(ticks: Ticks | None) -> Plot:
    return {"tickvals": list(ticks), "ticktext": [_text(each, 18) for each in ticks.values()]} if ticks else {}


def _marker(look: Look) -> Plot:
    symbol = _SYMBOLS.get(look.marker, "circle")
    symbol += "-open" if look.hollow and not symbol.endswith("-dot") else ""
    return {"symbol": symbol, "color": look.colour, "line": {"color": look.colour, "width": 1.3}}


def _curve(chart: Figure, series: Series, rank: int | None, is_panel: bool) -> Iterator[Plot]:
    look, xs, ends = series.look, list(series.x), series.ends
    shared = {
        "type": "scatter",
        "meta": visible(series.policy),
        "legendgroup": series.entry or series.label,
        "showlegend": False,
    }
    ranges = (
        [f" ({number_text(a)} to {number_text(b)})" for a, b in zip(*ends, strict=True)] if ends else [""] * len(xs)
    )
    hints = [
        f"{_text(series.label)}<br>{_text(f'{chart.y_label}: {number_text(y)}{span}', 44)}"
        f"<br>{_text(f'{chart.x_label}: {x_text(chart, x)}', 44)}"
        for x, y, span in zip(xs, series.y, ranges, strict=True)
    ]
    if ends:
        outline = {"x": [*xs, *reversed(xs)], "y": [*ends[0], *reversed(ends[1])], "fill": "toself", "mode": "lines"}
        yield shared | outline | {"fillcolor": look.colour, "opacity": 0.15, "line": {"width": 0}, "hoverinfo": "skip"}
    dash = ",".join(f"{1.6 * length:g}px" for length in look.dashes) or "solid"
    yield shared | {
        "x": xs,
        "y": list(series.y),
        "name": _text(series.entry),
        "mode": "lines+markers" if look.marker or len(xs) == 1 else "lines",
        "line": {"color": look.colour, "width": 1.6, "dash": dash},
        "marker": _marker(look) | {"maxdisplayed": _MARKERS, "size": 4 if is_panel else 8},
        "hovertext": hints,
        "hoverinfo": "text",
        "showlegend": rank is not None,
        "legendrank": rank or 0,
    }


def _box(box: Box, place: int) -> Iterator[Plot]:
    shared, name = {"meta": visible(box.policy), "showlegend": False}, _text(box.label)
    statistics = dict(zip(_PERCENTILES, box.percentiles, strict=True))
    shape = {"type": "box", "orientation": "h", "y": [place], "width": 0.55, "fillcolor": "rgba(0,0,0,0)"}
    line = {"line": {"color": box.look.colour, "width": 1.5}, "hoverinfo": "skip"}
    yield shared | shape | line | {key: [value] for key, value in statistics.items()}
    dots = shared | {"type": "scatter", "mode": "markers", "hoverinfo": "text"}
    hints = [f"{name}<br>{_text(trace)}: {number_text(x)}%" for trace, x in zip(box.traces, box.values, strict=True)]
    marker = {"color": box.look.colour, "size": 5, "opacity": 0.4}
    yield dots | {"x": list(box.values), "y": [place] * len(hints), "marker": marker, "hovertext": hints}
    figures = {"Mean": box.mean} | {_PERCENTILES[key]: value for key, value in statistics.items()}
    hint = "<br>".join([name, *(f"{word}: {number_text(value)}%" for word, value in figures.items())])
    triangle = {"symbol": "triangle-up", "size": 10, "color": "white", "line": {"color": "black", "width": 1}}
    yield dots | {"x": [box.mean], "y": [place], "marker": triangle, "hovertext": [hint]}
