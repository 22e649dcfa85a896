"""Wherever a command takes a trace, a raw log may stand."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import TracekitError, notice
from ..reports.trace_profile import taken_for
from ..store.outputs import claim, scratch_place, work_folder, writing
from ..store.trace import TRACE, Trace, described, is_trace, open_trace


@dataclass(frozen=True)
class Needs:
    """What a command wants of a raw log beside its requests. Each costs time."""

    times: bool = True
    keys: bool = True
    profile: bool = True
    folder: bool = False
    """Stored, as the workers of a cluster need it."""


def open_or_ingest(path: str, scratch: ExitStack, needs: Needs) -> Trace:
    """A raw log becomes a trace that lasts as long as `scratch`."""
    given = Path(path)
    if is_trace(given) or (not given.exists() and work_folder(given.resolve()).exists()):
        return open_trace(given)
    with writing(f"scratch files in {scratch_place()}"):
        folder = Path(scratch.enter_context(tempfile.TemporaryDirectory(prefix="tracekit-")))
        trace = _read(path, folder, needs)
    name = "stdin" if path == "-" else given.name or given.resolve().name
    origin = trace._facts.origin
    assert origin.lines is not None
    fields = (f" {role.replace('_', ' ')}: {field};" for role, field in origin.details.get("columns", {}).items())
    notice(
        f"Read {name} as {taken_for(origin)}:{''.join(fields)} {trace.requests:,} requests; "
        f"{sum(origin.lines.filtered.values()):,} lines filtered, {origin.lines.malformed:,} malformed."
    )
    return replace(trace, name=name.encode(errors="backslashreplace").decode())


def open_whole(path: str, scratch: ExitStack, needs: Needs, command: str) -> Trace:
    trace = open_or_ingest(path, scratch, needs)
    if trace._facts.sample:
        raise TracekitError(f"{trace.name} is a sample, which does not suit {command}. Ingest it without --sample.")
    return trace


def _read(path: str, folder: Path, needs: Needs) -> Trace:
    from ..parsers.options import Options
    from ..parsers.reading import Reading
    from .gathering import gather, own_errors

    try:
        with own_errors(), ExitStack() as inputs:
            reading = Reading([path], Options(), inputs, leave_out=folder)
            whole = needs.profile or needs.folder
            settled = gather(reading, folder, timed=needs.times or whole, named=needs.keys or whole)
    except TracekitError as error:
        where = "\nThose options belong to `tracekit ingest`: run it first, then replay its trace."
        raise TracekitError(f"{error}{where if ' --' in str(error) else ''}") from None
    if needs.folder:
        with claim(folder / "raw.trace", TRACE.kind, force=False) as claimed:
            settled.store(claimed)
        return described(claimed.path)
    settled = settled.profiled() if needs.profile else settled
    facts = settled.facts
    return Trace(folder, "", facts.requests, facts.library, facts.digest, facts, settled)
