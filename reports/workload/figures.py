"""A figure for each analysis, shared by all the traces that have it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from ...core.experiments import Analysis
from ...core.words import plural, some_of
from ...core.workload import AgePopularity, CountShare, SecondsShare, WorkloadRow
from ..charts import MOST_CURVES
from ..document import Block, Figure, Heading, Look, Series
from ..looks import numbered_look
from ..trace.profile import zipf_line

_Points = list[tuple[float, float]]
_Plot = tuple[Figure, Callable[[WorkloadRow], _Points]]
_WIDE = 20
_MANY = Look("#8A8A8A", "")
_figure = partial(Figure, title="", series=(), log_x=True)
_of_shares = partial(_figure, y_label="Requests at or under it (%)", y_range=(0, 102))
_of_decay = partial(_figure, y_label="Popularity over its mean", log_y=True, counts_up=False)

_RANKS = _figure(
    "The requests for each object, from the most requested to the least.",
    x_label="Rank",
    y_label="Requests",
    log_y=True,
)
_STACK = _of_shares(
    "Stack distances, which give LRU's hit rate against its size. What a curve lacks of 100% is compulsory misses.",
    x_label="Stack distance (objects)",
)
_GAPS = _of_shares("The requests since the last one for the same object.", x_label="Reuse (requests)")
_PAUSES = _of_shares("The time since the last request for the same object.", x_label="Reuse (time)", x_unit="time span")
_SIZES = _of_shares(
    "The size of each object at its first request.",
    x_label="Object size",
    y_label="Objects at or under it (%)",
    x_unit="bytes",
)
_OBJECTS = _figure(
    "The mean number of unique objects in a window.", x_label="Window (requests)", y_label="Objects", log_y=True
)
_ONE_HIT = _of_shares(
    "The mean share of a window's objects that are requested once in it.",
    x_label="Window (requests)",
    y_label="One-hit ratio (%)",
)
_RATE = _figure(
    "The request rate through each trace.",
    x_label="Time (% of the trace's duration)",
    y_label="Requests a second",
    log_x=False,
    counts_up=False,
)
_AGE = _of_decay(
    "How often an object is requested at each age. With no decay, a curve stays near 1.",
    x_label="Requests since the object's first",
)
_AFTER = _of_decay(
    "How often an object is requested at each distance from any request for it. This also shows old objects that come "
    "into fashion and leave it, and it gives the half-life.",
    x_label="Requests since one for the object",
)
_PLOTS: dict[str, list[_Plot]] = {
    "Popularity": [(_RANKS, lambda row: [(each.rank, each.requests) for each in row.popularity])],
    "Reuse": [
        (_STACK, lambda row: _cumulative(row.stack_distance)),
        (_GAPS, lambda row: _cumulative(row.reuse_requests)),
        (_PAUSES, lambda row: _cumulative(row.reuse_seconds)),
    ],
    "Object sizes": [(_SIZES, lambda row: _cumulative(row.object_size))],
    "The working set": [
        (_OBJECTS, lambda row: [(each.window, each.objects) for each in row.working_set]),
        (_ONE_HIT, lambda row: [(each.window, 100 * each.one_hit_ratio) for each in row.working_set]),
    ],
    "The request rate": [(_RATE, lambda row: _rates(row))],
    "How popularity decays": [
        (_AGE, lambda row: _decay(row.popularity_decay)),
        (_AFTER, lambda row: _decay(row.decay_after_request)),
    ],
}


def workload_figures(analysis: Analysis) -> Iterator[Block]:
    fits = list(_fits(analysis)) if len(analysis.rows) <= MOST_CURVES else []
    for heading, plots in _PLOTS.items():
        drawn = [(figure, series) for figure, points in plots if (series := _series(analysis.rows, points))]
        if drawn:
            yield Heading(heading)
        for figure, series in drawn:
            caption = figure.caption
            if absent := [row.trace for row in analysis.rows if all(each.label != row.trace for each in series)]:
                caption += f" There is nothing to draw for {some_of(absent)}."
            if figure is _RANKS and fits:
                yield replace(figure, caption=f"{caption} A dotted line is a Zipf fit.", series=series + fits)
            else:
                peaks = [max(each.y) for each in series]
                is_wide = figure is _RATE and 0 < _WIDE * min(peaks) < max(peaks)
                yield replace(figure, caption=caption, series=series, log_y=figure.log_y or is_wide)


def _series(rows: Sequence[WorkloadRow], points: Callable[[WorkloadRow], _Points]) -> list[Series]:
    """A trace looks the same in every figure. Too many to tell apart are all grey."""
    found = [(number, row.trace, own) for number, row in enumerate(rows) if (own := points(row))]
    series = [Series(name, _look(number), [x for x, _ in own], [y for _, y in own]) for number, name, own in found]
    if len(rows) <= 2 * MOST_CURVES:
        return series
    return [replace(each, look=_MANY, group=plural(len(series), "trace")) for each in series]


def _look(number: int) -> Look:
    """The colours come round again, dashed and hollow."""
    return (
        numbered_look(number)
        if number < MOST_CURVES
        else replace(numbered_look(number), dashes=(4.0, 2.0), hollow=True)
    )


def _fits(analysis: Analysis) -> Iterator[Series]:
    for number, trace in enumerate(analysis.traces):
        if trace.metadata.profile and (fit := trace.metadata.profile.zipf):
            yield replace(zipf_line(f"Zipf fit of {trace.name}", numbered_look(number).colour, fit), group="")


def _cumulative(points: Sequence[CountShare] | Sequence[SecondsShare] | None) -> _Points:
    """A log scale has no place for 0, whose share is in every later point."""
    drawn = [(float(each.at_most), 100 * each.share) for each in points or () if each.at_most]
    return drawn[max(0, sum(share == 0 for _, share in drawn) - 1) :]


def _rates(row: WorkloadRow) -> _Points:
    if not (row.request_rate and row.seconds):
        return []
    whole = (each for each in row.request_rate if each.seconds == row.request_rate[0].seconds)
    return [(min(100, 100 * (each.start + each.seconds / 2) / row.seconds), each.rate) for each in whole]


def _decay(points: Sequence[AgePopularity] | None) -> _Points:
    return [(each.age, each.popularity) for each in points or () if each.popularity]
