"""Wherever a command takes a trace, a raw log may stand."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.errors import ReadOptionError, TracekitError, warn
from ..core.read_options import ReadOptions
from ..core.words import storable
from ..store.outputs import claim, scratch_place, work_folder, writing
from ..store.traces import TRACE, TraceReader, is_trace, open_stored


@dataclass(frozen=True)
class Needs:
    """What a command wants of a raw log beside its requests. Each costs time."""

    times: bool = True
    keys: bool = True
    profile: bool = True
    folder: bool = False
    """Stored, as the workers of a cluster need it."""


def open_or_ingest(path: str, scratch: ExitStack, needs: Needs) -> TraceReader:
    """A raw log becomes a trace that lasts as long as `scratch`."""
    given = Path(path)
    if is_trace(given) or (not given.exists() and work_folder(given.resolve()).exists()):
        return open_stored(given)
    with writing(f"scratch files in {scratch_place()}"):
        folder = Path(scratch.enter_context(tempfile.TemporaryDirectory(prefix="tracekit-")))
        trace = _read(path, folder, needs)
    name = "stdin" if path == "-" else given.name or given.resolve().name
    origin = trace.metadata.origin
    assert origin.lines is not None
    roles = (f" {role.replace('_', ' ')}: {names};" for role, names in origin.details.get("columns", {}).items())
    warn(
        f"Read {name} as {origin.layout}:{''.join(roles)} {trace.metadata.requests:,} requests; "
        f"{sum(origin.lines.filtered.values()):,} lines filtered, {origin.lines.malformed:,} malformed."
    )
    return replace(trace, name=storable(name))


def open_whole(path: str, scratch: ExitStack, needs: Needs, command: str) -> TraceReader:
    trace = open_or_ingest(path, scratch, needs)
    if trace.metadata.sample:
        raise TracekitError(f"{trace.name} is a sample, which does not suit {command}. Ingest it without --sample.")
    return trace


def _read(path: str, folder: Path, needs: Needs) -> TraceReader:
    from ..parsers.log_reader import LogReader
    from .logs import read_trace

    try:
        with ExitStack() as inputs:
            reader = LogReader([path], ReadOptions(), inputs, leave_out=folder)
            whole = needs.profile or needs.folder
            trace = read_trace(reader, folder, timed=needs.times or whole, named=needs.keys or whole)
    except ReadOptionError as error:
        where = "Those options belong to `tracekit ingest`: run it first, then replay its trace."
        raise TracekitError(f"{error}\n{where}") from None
    if needs.folder:
        with claim(folder / "raw.trace", TRACE.kind, force=False) as claimed:
            trace.store(claimed)
        return open_stored(claimed.path, just_written=True)
    return trace.profiled() if needs.profile else trace
