"""Wherever a command takes a trace, a raw log may stand."""

import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..errors import TracekitError, notice
from ..reports.trace_profile import taken_for
from ..store.outputs import work_folder
from ..store.trace import Trace, is_trace, open_trace


def open_or_ingest(path: str, scratch: ExitStack) -> Trace:
    """A raw log becomes a trace that lasts as long as `scratch`."""
    given = Path(path)
    if is_trace(given) or (not given.exists() and work_folder(given.resolve()).exists()):
        return open_trace(given)
    from .ingesting import ingest

    folder = Path(scratch.enter_context(tempfile.TemporaryDirectory(prefix="tracekit-")))
    try:
        trace = ingest(path, folder / "raw.trace")
    except TracekitError as error:
        where = "\nThose options belong to `tracekit ingest`: run it first, then replay its trace."
        raise TracekitError(f"{error}{where if ' --' in str(error) else ''}") from None
    name = "stdin" if path == "-" else given.name or given.resolve().name
    lines = trace._facts.origin.lines
    assert lines is not None
    origin = trace._facts.origin
    fields = (f" {role.replace('_', ' ')}: {field};" for role, field in origin.details.get("columns", {}).items())
    notice(
        f"Read {name} as {taken_for(origin)}:{''.join(fields)} {trace.requests:,} requests; "
        f"{sum(lines.filtered.values()):,} lines filtered, {lines.malformed:,} malformed."
    )
    return replace(trace, name=name.encode(errors="backslashreplace").decode())
