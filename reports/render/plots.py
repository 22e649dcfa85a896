"""Draws curves and box plots on Matplotlib's axes."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.words import short_count
from ..document import Figure, Series
from ..looks import legend_order, told_apart
from .matplotlib_import import ticker
from .ticks import Ticks, x_ticks, y_ticks
from .wrapping import wrapped_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.lines import Line2D

_MARKERS = 10


def plot_boxes(chart: Figure, axes: "Axes", name_width: int) -> None:
    axes.axvline(0, color="#555555", linewidth=0.8)
    for place, box in enumerate(chart.boxes):
        statistics = dict(zip(("whislo", "q1", "med", "q3", "whishi"), box.percentiles, strict=True))
        line = {"color": box.look.colour, "linewidth": 1.1}
        parts: dict[str, Any] = dict.fromkeys(("boxprops", "whiskerprops", "capprops"), line)
        parts |= {"medianprops": line | {"linewidth": 2}, "orientation": "horizontal", "manage_ticks": False}
        axes.bxp([statistics], [place], widths=0.55, showfliers=False, **parts)
        size, alpha = (3, 0.5) if len(box.values) < 30 else (2, 0.25)
        axes.plot(box.values, np.full(len(box.values), place), ".", color=box.look.colour, markersize=size, alpha=alpha)
        axes.plot(box.mean, place, "^", color="black", markerfacecolor="white", markersize=5, zorder=3)
    axes.set_yticks(range(len(chart.boxes)), [wrapped_name(box.label, name_width) for box in chart.boxes])
    axes.set_ylim(len(chart.boxes) - 0.4, -0.6)
    axes.grid(visible=False, axis="y")


def plot_series(chart: Figure, axes: "Axes", most_ticks: int, scale: float = 1) -> dict[str, "Line2D"]:
    """Returns the entries of the legend. Lines and markers are `scale` times their usual size."""
    drawn = told_apart(chart.series)
    lines = [_draw(axes, series, number / len(drawn), chart.log_x, scale) for number, series in enumerate(drawn)]
    if chart.log_x:
        axes.set_xscale("log")
    if chart.log_y:
        axes.set_yscale("log")
    if chart.log_y and chart.counts_up:
        axes.set_ylim(bottom=max(0.8, axes.get_ylim()[0]))
    if chart.y_range:
        axes.set_ylim(chart.y_range)
    _mark(axes.xaxis, x_ticks(chart, most_ticks), most_ticks)
    _mark(axes.yaxis, y_ticks(chart, most_ticks + 1), most_ticks + 1)
    return {drawn[number].entry: lines[number] for number in legend_order(drawn)}


def _draw(axes: "Axes", series: Series, stagger: float, log_x: bool, scale: float) -> "Line2D":
    look, x, y = series.look, np.array(series.x, float), np.array(series.y, float)
    most = round(_MARKERS * scale**1.2)  # A small figure has less room for them.
    sparse = len(x) <= most
    # Evenly spaced across the figure, and staggered so that curves which coincide all show.
    across = np.log(x) if log_x else x
    marked_at = across[0] + (np.arange(most) + stagger) / most * (across[-1] - across[0])
    (line,) = axes.plot(
        x,
        y,
        color=look.colour,
        linewidth=1.2 * scale,
        linestyle=(0, look.dashes) if look.dashes else "-",
        marker=look.marker or ("." if len(x) == 1 else None),
        markersize=scale * (6 if look.hollow or look.marker in "1234|_.+*" else 4.5),
        markeredgewidth=scale,
        markerfacecolor="none" if look.hollow else look.colour,
        markevery=None if sparse else np.unique(np.searchsorted(across, marked_at)).tolist(),
    )
    if series.half_width is not None and sparse:
        axes.errorbar(x, y, series.half_width, fmt="none", ecolor=look.colour, elinewidth=0.8, capsize=2)
    elif ends := series.ends:
        axes.fill_between(x, ends[0], ends[1], color=look.colour, alpha=0.15, linewidth=0)
    return line


def _mark(axis: "Axis", ticks: Ticks | None, most: int) -> None:
    if ticks is None:
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: short_count(value).replace("-", "−")))
    else:
        axis.set_major_locator(ticker.FixedLocator(list(ticks)))
        axis.set_major_formatter(ticker.FixedFormatter(list(ticks.values())))
    axis.set_minor_locator(ticker.NullLocator())
