"""What is read, to the tables of a trace."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from .. import synth
from ..errors import TracekitError, notice
from ..parsers.blocks import Volume
from ..parsers.errors import ParseError
from ..parsers.ledger import Ledger
from ..parsers.reading import Reading
from ..progress import Advance, progress
from ..reports.trace_facts import Lines, Origin
from ..store.interning import Interner
from ..store.outputs import require_room
from ..store.sampling import KeySample
from ..store.settled import Settled
from ..store.writer import TraceWriter

SAMPLES_PER_WEEK = 50_000


def gather(
    reading: Reading,
    scratch: Path,
    samples_per_week: int | None = None,
    seed: int = 0,
    sort_time: bool = False,
    sample: KeySample | None = None,
    *,
    timed: bool = True,
    named: bool = True,
) -> Settled:
    """Unless `timed`, times are checked and then dropped. Unless `named`, the items' keys are only their numbers."""
    writer, options = TraceWriter(scratch), reading.options
    given = {name: value for name, value in asdict(options).items() if name in options.specific()}
    if reading.holds_views and sample:
        raise TracekitError("--sample does not apply to view counts. Give fewer --samples-per-week.")
    if not reading.holds_views and samples_per_week is not None:
        raise TracekitError("--samples-per-week applies to view counts only. Leave it out, or give --format youtube.")
    with progress("Reading", reading.size, "B") as advance:
        if reading.holds_views:
            given |= {"samples_per_week": samples_per_week or SAMPLES_PER_WEEK, "seed": seed}
            catalogue = _sample_views(reading, writer, given, advance, scratch)
        else:
            with closing(reading.accesses(advance)) as accesses:
                wanted = (rows if timed else rows.drop("time", "nanos", strict=False) for rows in accesses)
                keys = intern(map(sample.of, wanted) if sample else wanted, writer, reading.volume)
            catalogue = keys.keys().to_frame() if named else pl.DataFrame({"key": np.arange(len(keys))})
            del keys
    if catalogue.is_empty():
        raise TracekitError("No key of this log falls in the sample. Give a larger --sample, or leave it out.")
    if sort_time:
        catalogue = writer.sort_by_time(catalogue["key"]).to_frame()
        given["sort_time"] = True
    else:
        reading.ledger.notes |= dict.fromkeys(reading.order.notes())
    found = origin(reading.format.name, [source.name for source in reading.sources], given, reading.ledger)
    found = replace(found, wrapping=reading.wrapping)
    return writer.settle(catalogue, found, reading.ledger.time_decimals, sample.facts() if sample else None)


def intern(batches: Iterator[pl.DataFrame], writer: TraceWriter, volume: Volume) -> Interner:
    interner = Interner(volume)
    for batch in batches:
        if batch.height:
            writer.add(interner.ids(batch["key"]), batch)
    return interner


def _sample_views(
    reading: Reading, writer: TraceWriter, given: dict[str, Any], advance: Advance, scratch: Path
) -> pl.DataFrame:
    periods = reading.views(advance)
    require_room(scratch, len(periods.weights) * given["samples_per_week"])
    for items in synth.sample_periods(periods.weights, given["samples_per_week"], np.random.default_rng(given["seed"])):
        writer.add(items)
    catalogue = periods.keys.to_frame()
    if len(periods.weights) > 1:
        return catalogue
    items, views = periods.weights[0]
    popularity = np.zeros(catalogue.height)
    popularity[items] = views / views.sum()
    return catalogue.with_columns(popularity=popularity)


def origin(format: str, sources: list[str], options: dict[str, Any], ledger: Ledger) -> Origin:
    if len(meanings := ledger.meanings.keys() - ({"key"} if "key-value" in ledger.meanings else set())) > 1:
        mix = ", ".join(f"{file} is {meaning}" for meaning, file in ledger.meanings.items())
        raise TracekitError(f"The inputs differ in meaning: {mix}. Ingest them apart, or give one --meaning.")
    notes = ledger.all_notes()
    for note in notes:
        notice(note)
    lines = Lines(ledger.kept, dict(sorted(ledger.filtered.items())), ledger.malformed, ledger.examples())
    return Origin(
        format=format,
        meaning=next(iter(meanings), None),
        sources=sources,
        options=options,
        lines=lines,
        details=ledger.facts,
        notices=notes,
    )


@contextmanager
def own_errors() -> Iterator[None]:
    try:
        yield
    except ParseError as error:
        raise TracekitError(str(error)) from None
