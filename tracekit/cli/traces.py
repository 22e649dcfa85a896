"""Commands that make, show and export traces."""

import shlex
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import tracekit

from ..api.calls import InfoCall, IngestCall, RecordCall, RotatingZipfCall, ZipfCall
from ..core.options import only
from ..core.read_options import ReadOptions
from .console import say, show, show_json
from .options import AsJson, ForceFlag, OneTrace, option, with_flags_of


@with_flags_of(IngestCall)
def ingest(**given: Any) -> None:
    """Read raw logs into a trace."""
    _show_written(tracekit.ingest(**given).path)


@with_flags_of(RecordCall)
def record(**given: Any) -> None:
    """Record a running Redis, Valkey or memcached. A password is read from TRACEKIT_PASSWORD."""
    from ..ingestion.recording.recorder import record_server

    call = RecordCall(**given)
    call.check()
    trace, was_cut_short = record_server(call.server, call, call.output, call.force)
    _show_written(trace.path)
    say(f"For the advice, run: {shlex.join(['tracekit', 'advise', str(trace.path)])}")
    if was_cut_short:
        raise typer.Exit(1)


@with_flags_of(ZipfCall)
def zipf(**given: Any) -> None:
    """Independent requests with Zipf popularity."""
    _show_written(tracekit.zipf(**given).path)


@with_flags_of(RotatingZipfCall)
def rotating_zipf(**given: Any) -> None:
    """Zipf requests whose top objects change at intervals."""
    _show_written(tracekit.rotating_zipf(**given).path)


@with_flags_of(InfoCall)
def info(as_json: AsJson = False, **given: Any) -> None:
    """Print the metadata and profile of a trace, or of a raw log."""
    from ..ingestion.inputs import described
    from ..reports.trace.profile import notice_blocks, origin_blocks, profile_details, profile_table, trace_in_words

    if as_json:
        show_json(tracekit.info(**given))
        return
    call = InfoCall(**given)
    call.check()
    name, metadata = described(call.trace, only(ReadOptions, call))
    assert metadata.profile is not None
    tables = [profile_table(metadata, metadata.profile), *profile_details(metadata.profile)]
    show([trace_in_words(name, metadata), *notice_blocks(metadata), *origin_blocks(name, metadata), *tables])


def export(
    trace: OneTrace,
    file: Annotated[Path, option("The file to write.", "FILE", "-o", "--output")],
    format: Annotated[Literal["oracle-general", "csv"], option("libCacheSim's binary records, or CSV.")],
    force: ForceFlag = False,
) -> None:
    """Write a trace for other tools."""
    say(f"Wrote {tracekit.export(trace, file, format=format, force=force)}")


def _show_written(folder: Path) -> None:
    from ..reports.trace.profile import origin_blocks, trace_in_words
    from ..store.traces import open_stored

    stored = open_stored(folder, just_written=True)
    show([trace_in_words(stored.name, stored.metadata), *origin_blocks(stored.name, stored.metadata, recorded=True)])
    say(f"Wrote {folder}")
