"""Raw logs to the tables of a trace."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from ..core.errors import ReadOptionError, TracekitError, warn
from ..core.options import AnyPath, flag_words
from ..core.progress import Advance, progress
from ..core.read_options import ReadOptions
from ..core.trace_metadata import LineCounts, Origin, Recipe
from ..core.words import plural
from ..parsers.accounting import LineAccounting
from ..parsers.io.blocks import Volume
from ..parsers.log_reader import LogReader
from ..parsers.schema.http import path_of
from ..parsers.schema.spellings import SCHEME
from ..store.outputs import check_free, claim, require_room
from ..store.traces import TRACE, StoredTrace, is_trace, open_stored
from ..synth.sampling import sample_periods
from .interner import Interner
from .key_sample import KeySample
from .unsaved_trace import UnsavedTrace
from .writer import TraceWriter

SAMPLES_PER_WEEK = 50_000
_FEW_PATHS = 0.01
_PIPED = "The input - is standard input, so pipe the same log to that command."


def store_logs(inputs: Sequence[str], options: ReadOptions, output: AnyPath, force: bool) -> StoredTrace:
    if ingested := next((each for each in inputs if is_trace(Path(each))), None):
        raise TracekitError(f"{ingested} is a trace already. Give it to `tracekit replay`.")
    check_free(output, TRACE.kind, force)
    with ExitStack() as scratch:
        reader = LogReader(inputs, options, scratch, leave_out=Path(output))
        claimed = scratch.enter_context(claim(output, TRACE.kind, force))
        trace, gaps = read_trace(reader, claimed.scratch), [_PIPED] if "-" in inputs else []
        recipe = Recipe([["ingest", *inputs, *flag_words(options.reading_flags)]], gaps)
        origin = replace(trace.metadata.origin, recipe=recipe)
        replace(trace, metadata=replace(trace.metadata, origin=origin)).store(claimed)
    return open_stored(Path(output), just_written=True)


def read_trace(
    reader: LogReader, scratch: Path, *, timed: bool = True, named: bool = True, shows_progress: bool = True
) -> UnsavedTrace:
    """Unless `timed`, times are checked and then dropped. Unless `named`, the items' keys are only their numbers."""
    writer, options, given = TraceWriter(scratch), reader.options, reader.options.specific()
    if reader.format.name == "redis":  # Its collections, and what its server held, are told from times and keys.
        timed = named = True
    sample = KeySample(options.key_share, options.seed) if options.key_share < 1 else None
    if reader.holds_views and sample:
        raise TracekitError("--sample does not apply to view counts. Give fewer --samples-per-week.")
    if not reader.holds_views and options.samples_per_week is not None:
        raise TracekitError("--samples-per-week applies to view counts only. Leave it out, or give --format youtube.")
    with progress("Reading", reader.size, "B", shown=shows_progress) as advance:
        if reader.holds_views:
            given |= {"samples_per_week": options.samples_per_week or SAMPLES_PER_WEEK, "seed": options.seed}
            catalogue = _sample_views(reader, writer, given, advance, scratch)
        else:
            with closing(reader.accesses(advance)) as accesses:
                timed = timed or options.sort_time or len(reader.sources) > 1  # These may be ordered by their times.
                wanted = (rows if timed else rows.drop("time", "nanos", strict=False) for rows in accesses)
                keys = intern(map(sample.of, wanted) if sample else wanted, writer, reader.volume)
            named = named or _mixes_urls_and_paths(reader.accounting)
            catalogue = keys.take_keys().to_frame() if named else pl.DataFrame({"key": np.arange(len(keys))})
            del keys
    if catalogue.is_empty():
        raise TracekitError("No key of this log falls in the sample. Give a larger --sample, or leave it out.")
    if not reader.holds_views:
        catalogue = _final_keys(reader, writer, catalogue["key"]).to_frame("key")
    is_sorted = options.sort_time or reader.order.wants_merging
    if is_sorted:
        catalogue = writer.sort_by_time(catalogue["key"]).to_frame()
    if options.sort_time:
        given["sort_time"] = True
    else:
        reader.accounting.notes |= reader.order.notes()
    found = origin_of(reader.format.name, [source.name for source in reader.sources], given, reader.accounting)
    found = replace(found, wrapping=reader.envelopes, cache_words=sorted(reader.accounting.cache_words))
    trace = writer.finish(catalogue, found, reader.accounting.time_decimals, sample.metadata() if sample else None)
    if "time" not in trace.metadata.columns:
        return trace
    lag = 0.0 if is_sorted else reader.order.largest_lag
    return replace(trace, metadata=replace(trace.metadata, time_step=reader.accounting.time_step, largest_lag=lag))


def _mixes_urls_and_paths(accounting: LineAccounting) -> bool:
    """A forward proxy logs whole URLs, and a stray path among them changes nothing."""
    urls, paths = accounting.url_forms["url"], accounting.url_forms["path"]
    return urls > 0 and paths >= _FEW_PATHS * urls and not accounting.url_forms["hosted"]


def _final_keys(reader: LogReader, writer: TraceWriter, keys: pl.Series) -> pl.Series:
    """Some keys can be told only once all the input is read."""
    accounting, options = reader.accounting, reader.options
    if _mixes_urls_and_paths(accounting):
        urls = accounting.url_forms["url"]
        if options.key_share < 1 and urls >= _FEW_PATHS * accounting.url_forms.total():
            raise ReadOptionError("This log mixes whole URLs and paths. To sample it, give --host-column none too.")
        accounting.note(f"The log gives bare paths, so its {plural(urls, 'whole URL')} count as paths too.")
        paths = path_of(pl.first().cast(pl.String), f"^(?:{SCHEME})?[^/?#]+")
        keys = writer.merge(keys.to_frame().select(paths).to_series())
    if accounting.url_forms["hosted"] and accounting.url_forms["path"]:
        fix = "--host-column none leaves the host out of all."
        accounting.note(f"Some lines log a host and others do not, so one object may have two keys. {fix}")
    if "prompt" in accounting.meanings and options.chain_ids is not False:
        chained = writer.chain_prompts(keys)
        if chained is not keys and options.chain_ids is None:
            accounting.note(
                "Some ids follow different blocks in different prompts, so they stand for blocks and not for "
                "prefixes. Each is chained to the blocks before it. --no-chain-ids takes the ids as they are."
            )
        keys = chained
    return keys


def intern(batches: Iterator[pl.DataFrame], writer: TraceWriter, volume: Volume) -> Interner:
    interner, collections = Interner(volume), None
    for batch in filter(len, batches):
        items = interner.ids(batch["key"])
        if collections is None and "hashes" in batch.columns:
            from .collection_sizes import CollectionSizes  # Most logs have none, and need not wait for numba.

            collections = CollectionSizes()
        writer.add(items, collections.added_to(items, batch) if collections else batch)
    return interner


def _sample_views(
    reader: LogReader, writer: TraceWriter, given: dict[str, Any], advance: Advance, scratch: Path
) -> pl.DataFrame:
    periods = reader.views(advance)
    require_room(scratch, len(periods.weights) * given["samples_per_week"])
    for items in sample_periods(periods.weights, given["samples_per_week"], np.random.default_rng(given["seed"])):
        writer.add(items)
    catalogue = periods.keys.to_frame()
    if len(periods.weights) > 1:
        return catalogue
    items, views = periods.weights[0]
    popularity = np.zeros(catalogue.height)
    popularity[items] = views / views.sum()
    return catalogue.with_columns(popularity=popularity)


def origin_of(format: str, sources: list[str], options: dict[str, Any], accounting: LineAccounting) -> Origin:
    if len(meanings := accounting.meanings.keys() - ({"key"} if "key-value" in accounting.meanings else set())) > 1:
        mix = ", ".join(f"{file} is {meaning}" for meaning, file in accounting.meanings.items())
        raise ReadOptionError(f"The inputs differ in meaning: {mix}. Ingest them apart, or give one --meaning.")
    notes = accounting.all_notes()
    for note in notes:
        warn(note)
    filtered = dict(sorted(accounting.filtered.items()))
    lines = LineCounts(accounting.kept, filtered, accounting.malformed, accounting.examples())
    return Origin(
        format=format,
        meaning=next(iter(meanings), None),
        sources=sources,
        options=options,
        lines=lines,
        details=accounting.all_details(),
        notices=list(notes),
        notice_topics=list(notes.values()),
        sizes_include_keys="key size" in accounting.roles and meanings <= {"key-value", "key"},
        commands=len(accounting.commands),
    )
