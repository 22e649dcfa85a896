"""Where an axis is marked, and how its values read. Both plotting libraries follow this."""

import math
from collections.abc import Sequence

from ...core.words import byte_size, duration, rough_duration, short_count
from ..document import Figure

Ticks = dict[float, str]
_TIME_SPANS = (1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1, 10, 60, 600, 3600, *(86_400 * 10**n for n in range(5)))


def x_text(chart: Figure, x: float) -> str:
    if chart.x_unit == "seconds":
        return "none" if x == chart.no_limit_at else duration(x)
    if chart.x_unit == "time span":
        return rough_duration(x)
    return byte_size(x) if chart.x_unit == "bytes" else number_text(x)


def number_text(value: float) -> str:
    text = (
        f"{value:,.0f}" if value == round(value) or abs(value) >= 1000 else f"{value:.{2 if abs(value) >= 1 else 4}f}"
    )
    return text.replace("-", "−")


def x_ticks(chart: Figure, most: int) -> Ticks | None:
    """None for a plain axis of numbers, which any library marks well."""
    measured = sorted({x for series in chart.series for x in series.x if x > 0 or not chart.log_x})
    low, high = measured[0], measured[-1]
    apart = _apart(measured, chart.log_x, most)
    if chart.x_unit == "seconds" or (apart == measured and len(measured) <= most):
        places = apart
    elif chart.x_unit == "time span":
        places = _thinned([seconds for seconds in _TIME_SPANS if low <= seconds <= high], most)
        if places[1:]:
            return {x: duration(x) if x >= 1 else rough_duration(x) for x in places}
    elif chart.x_unit == "bytes" and chart.log_x:
        places = _thinned([2.0**power for power in range(62) if low <= 2**power <= high], most)
    elif chart.x_unit == "bytes":
        step = 2 ** max(0, math.ceil(math.log2((high - low) / most)))
        places = [float(step * n) for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    else:
        return log_ticks(low, high, most) if chart.log_x else None
    places = places if len(places) > 1 else sorted({low, high})
    return {x: short_count(x) if chart.x_unit == "count" else x_text(chart, x) for x in places}


def y_ticks(chart: Figure, most: int) -> Ticks | None:
    values = [y for series in chart.series for y in series.y if y > 0]
    return log_ticks(min(values), max(values), most) if chart.log_y and values else None


def log_ticks(low: float, high: float, most: int) -> Ticks:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for digits in ((1,), (1, 3), (1, 2, 5), range(1, 10)):
        places = [x for power in powers for digit in digits if low <= (x := float(f"{digit}e{power}")) <= high]
        if len(places) >= 3:
            return {x: short_count(x) for x in _thinned(places, most)}
    return {x: short_count(float(f"{x:.3g}")) for x in (low, high)}


def _thinned(places: Sequence[float], most: int) -> list[float]:
    return list(places[:: max(1, -(-len(places) // most))])


def _apart(places: Sequence[float], log: bool, most: int) -> list[float]:
    """Those whose labels do not run together. The last is always among them."""
    across = [math.log(x) if log else x for x in places]
    least = (across[-1] - across[0]) / (1.5 * most)
    kept = [len(places) - 1]
    for n in reversed(range(len(places) - 1)):
        if across[kept[-1]] - across[n] >= least:
            kept.append(n)
    return [places[n] for n in reversed(kept)]
