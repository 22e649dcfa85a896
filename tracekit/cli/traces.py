"""Commands that make, show and export traces."""

from pathlib import Path
from typing import Annotated, Any, Literal

import tracekit

from ..api.calls import IngestCall, RotatingZipfCall, ZipfCall
from .console import say, show, show_json
from .options import AsJson, ForceFlag, OneTrace, option, with_flags_of


@with_flags_of(IngestCall)
def ingest(**given: Any) -> None:
    """Read raw logs into a trace."""
    _show_written(tracekit.ingest(**given).path)


@with_flags_of(ZipfCall)
def zipf(**given: Any) -> None:
    """Independent requests with Zipf popularity."""
    _show_written(tracekit.zipf(**given).path)


@with_flags_of(RotatingZipfCall)
def rotating_zipf(**given: Any) -> None:
    """Zipf requests whose top objects change at intervals."""
    _show_written(tracekit.rotating_zipf(**given).path)


def info(trace: OneTrace, as_json: AsJson = False) -> None:
    """Print a trace's metadata and profile."""
    from ..reports.trace.profile import origin_blocks, profile_details, profile_table
    from ..store.traces import open_stored

    if as_json:
        show_json(tracekit.info(trace))
        return
    stored = open_stored(trace)
    profile = stored.metadata.profile
    assert profile is not None
    origin = origin_blocks(stored.name, stored.metadata)
    show([*origin, profile_table(stored.metadata, profile), *profile_details(profile)])


def export(
    trace: OneTrace,
    file: Annotated[Path, option("The file to write.", "FILE", "-o", "--output")],
    format: Annotated[Literal["oracle-general", "csv"], option("libCacheSim's binary records, or CSV.")],
    force: ForceFlag = False,
) -> None:
    """Write a trace for other tools."""
    say(f"Wrote {tracekit.export(trace, file, format=format, force=force)}")


def _show_written(folder: Path) -> None:
    from ..reports.trace.profile import origin_blocks
    from ..store.traces import open_stored

    stored = open_stored(folder, just_written=True)
    show(origin_blocks(stored.name, stored.metadata, recorded=True))
    say(f"Wrote {folder}")
