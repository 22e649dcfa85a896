"""The table of the traces' properties, and what is said beside it."""

from collections.abc import Collection, Iterator, Sequence

from ...analysis.workload.summary import median_bound
from ...core.experiments import Analysis
from ...core.words import byte_size, plural, rough_duration, some_of, span
from ...core.workload import WorkloadRow
from ..charts import spread
from ..document import NO_CELL, Block, Bullets, Cell, Heading, Paragraph, Table, percentage, quantity
from ..trace.profile import notice_blocks, origin_blocks
from .figures import workload_figures

_MOST_ACROSS, _MOST_IN_FRONT, _MOST_WINDOWS = 4, 20, 6


def _rate(rate: float) -> str:
    return f"{rate:,.0f}" if rate >= 100 else f"{rate:.3g}"


def _extent(row: WorkloadRow) -> dict[str, Cell]:
    return {
        "Requests": quantity(row.requests),
        "Unique objects": quantity(row.distinct),
        "Footprint": quantity(row.footprint_bytes, byte_size),
        "Median object size": quantity(median_bound(row.object_size), byte_size),
        "One-hit ratio (%)": percentage(row.one_hit_ratio, 1),
        "Compulsory misses (%)": percentage(row.compulsory_miss_ratio, 1),
    }


def _locality(row: WorkloadRow) -> dict[str, Cell]:
    return {
        "Zipf α": quantity(row.zipf_alpha, ".2f"),
        "Zipf R²": quantity(row.zipf_r2, ".2f"),
        "Half-life (requests)": quantity(row.half_life),
        "Median stack distance": quantity(median_bound(row.stack_distance)),
        "Median reuse (requests)": quantity(median_bound(row.reuse_requests)),
    }


def _timing(row: WorkloadRow) -> dict[str, Cell]:
    return {
        "Median reuse (time)": quantity(median_bound(row.reuse_seconds), rough_duration),
        "Duration": quantity(row.seconds, rough_duration),
        "Mean rate (1/s)": quantity(row.mean_rate, _rate),
        "Peak rate (1/s)": quantity(row.peak_rate, _rate),
        "Period of that peak": quantity(row.request_rate[0].seconds if row.request_rate else None, rough_duration),
    }


_TOPICS = {"requests and objects": _extent, "popularity and reuse": _locality, "times and rates": _timing}


def _tables(rows: Sequence[WorkloadRow]) -> Iterator[Table]:
    """A column for each trace. If they are many, a row for each in a table for each topic."""
    if len(rows) <= _MOST_ACROSS:
        found = [_extent(row) | _locality(row) | _timing(row) for row in rows]
        lines = [[Cell(name), *(own[name] for own in found)] for name in found[0]]
        yield Table("The traces", ["Property", *(row.trace for row in rows)], lines)
        return
    for topic, properties in _TOPICS.items():
        found = list(map(properties, rows))
        if names := [name for name in found[0] if any(own[name] != NO_CELL for own in found)]:
            lines = [[Cell(row.trace), *(own[name] for name in names)] for row, own in zip(rows, found, strict=True)]
            yield Table(f"The traces: {topic}", ["Trace", *names], lines)


def _in_words(rows: Sequence[WorkloadRow]) -> Paragraph:
    requests = plural(sum(row.requests for row in rows), "request")
    if len(rows) == 1:
        opening = f"{rows[0].trace} has {requests} for {plural(rows[0].distinct, 'unique object')}."
    else:
        opening = f"The {len(rows):,} traces have {requests} in all."
    once = span([row.one_hit_ratio for row in rows], ".1%")
    most = span([1 - row.compulsory_miss_ratio for row in rows], ".1%")
    text = f"{opening} Of the objects, {once} are requested once. An infinite cache that starts empty would hit {most}."
    if decaying := [row.trace for row in rows if row.half_life]:
        text += f" Popularity decays in {some_of(decaying)}."
    return Paragraph(text)


def _working_sets(rows: Sequence[WorkloadRow]) -> Iterator[Table]:
    if len(rows) > _MOST_ACROSS:
        return
    found = [{each.window: each for each in row.working_set} for row in rows]
    lines = []
    for window in spread(sorted({window for own in found for window in own}), _MOST_WINDOWS)[1:]:
        points = (own.get(window) for own in found)
        cells = [quantity(at.objects, ",.0f", f"({at.one_hit_ratio:.0%})") if at else NO_CELL for at in points]
        lines.append([quantity(window), *cells])
    if lines:
        caption = (
            "The working set: the mean objects in a window of so many requests, and in brackets their one-hit ratio"
        )
        yield Table(caption, ["Window", *(row.trace for row in rows)], lines)


def _forgetting(rows: Sequence[WorkloadRow]) -> Iterator[Block]:
    lines, steady = [], [row.trace for row in rows if row.half_life is None and row.decay_after_request]
    for row, (*trials, never) in ((row, row.halving_sweep) for row in rows if row.halving_sweep):
        best = max(trial.hit_rate for trial in trials)
        period = Cell("do not halve") if row.halve_every is None else quantity(row.halve_every, "d")
        lines.append([Cell(row.trace), period, percentage(best), percentage(never.hit_rate), quantity(never.requests)])
    if lines:
        caption = (
            "The suggested halve_every: the requests after which a forgetting policy, such as lfu-change, halves its "
            "counts. The decay gives a guess, and replays around it choose the best. Hit rates are means over caches "
            "of 2% to 10% of the objects"
        )
        header = ["Trace", "halve_every", "lfu-change (%)", "lfu (%)", "Requests replayed"]
        yield Table(caption, header, lines)
    if steady:
        yield Paragraph(f"No decay of popularity shows in {some_of(steady)}, so no halve_every is suggested there.")


def note_blocks(rows: Sequence[WorkloadRow]) -> Iterator[Block]:
    traces: dict[str, list[str]] = {}
    for row in rows:
        for note in row.notes:
            traces.setdefault(note, []).append(row.trace)
    if traces:
        yield Bullets([f"{some_of(names)}: {note}" for note, names in traces.items()])


def analysis_at_a_glance(analysis: Analysis) -> Iterator[Block]:
    yield _in_words(analysis.rows)
    yield from _in_tables(analysis.rows)


def _in_tables(rows: Sequence[WorkloadRow]) -> Iterator[Block]:
    yield from _tables(rows)
    yield Paragraph(
        "The footprint is the sum of the objects' sizes, and the one-hit ratio the share of them that are requested "
        "once. The half-life is how long the extra popularity of a requested object lasts. A stack distance is the "
        "smallest LRU cache that would hit, and reuse the gap since the object's last request. Their medians are of "
        "the repeated requests, and all medians are rounded up by a quarter at most."
    )
    yield from (*note_blocks(rows), *_working_sets(rows), *_forgetting(rows))


def analysis_sections(analysis: Analysis) -> Iterator[Block]:
    yield from (Heading(f"The workload of {plural(len(analysis.rows), 'trace')}"), _in_words(analysis.rows))
    if len(analysis.rows) <= _MOST_IN_FRONT:
        yield from _in_tables(analysis.rows)
    else:
        yield from (Paragraph("The appendix has the figures of each trace."), *note_blocks(analysis.rows))
    yield from workload_figures(analysis)


def analysis_appendix(analysis: Analysis, described: Collection[str]) -> Iterator[Block]:
    """`described` has the digests of the traces whose origin is given elsewhere."""
    if len(analysis.rows) > _MOST_IN_FRONT:
        yield from (Heading("The workload of each trace"), *_in_tables(analysis.rows))
    traces = [trace for trace in analysis.traces if trace.metadata.digest not in described]
    if 0 < len(traces) <= _MOST_ACROSS:
        yield Heading("Where the requests came from")
        for trace in traces:
            yield from (*origin_blocks(trace.name, trace.metadata), *notice_blocks(trace.metadata))
    elif notices := [f"{each.name}: {notice}" for each in traces for notice in each.metadata.origin.notices]:
        yield from (Heading("Warnings from reading the traces"), Bullets(notices))
