"""VMware's block traces, as vscsiStats writes them: little-endian records with no header."""

from typing import Any

import numpy as np
import polars as pl

from ...core.errors import ReadOptionError
from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..records.binary import read_records
from ..schema.operations import SECTOR
from ..schema.roles import BLOCK_OPTIONS, FieldRoles
from ..schema.vocabulary import SCSI_READS, SCSI_WRITES

_SIZES = [("serial", "<u4"), ("length", "<u4"), ("segments", "<u4")]
_COMMAND = [("command", "<u2"), ("flags", "u1"), ("version", "u1")]
_PLACE = [("sector", "<u8"), ("time", "<u8")]
_VERSIONS = {1: np.dtype(_SIZES + _COMMAND + _PLACE), 2: np.dtype([*_COMMAND, *_SIZES, *_PLACE, ("latency", "<u8")])}
_FIELDS = {"time": "timestamp", "sector": "sector", "length": "bytes", "command": "SCSI command"}
_PLAN = FieldRoles("block", _FIELDS, decimals=6)
_CODES = pl.Enum([f"{code:02x}" for code in range(257)])


def _record(preview: InputPreview) -> np.dtype[Any] | None:
    """That of the version which all the first records state, if they read and write whole sectors."""
    for version, record in _VERSIONS.items():
        first = np.frombuffer(preview.raw, record, len(preview.raw) // record.itemsize)
        moves = np.isin(first["command"], SCSI_READS + SCSI_WRITES) & (first["length"] % SECTOR == 0)
        if len(first) and (first["version"] == version).all() and 2 * moves.sum() >= len(first):
            return record
    return None


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    if (record := _record(preview)) is None:
        raise ReadOptionError(f"{preview.name} does not start with vscsi records of version 1 or 2. Check --format.")
    done = 0
    for records in read_records(preview.source, record, accounting):
        rows = pl.DataFrame({role: records[role].astype(np.uint64) for role in ("time", "sector", "length")})
        commands = pl.Series(np.minimum(records["command"], 256).astype(np.uint32)).cat.to(_CODES)
        yield _PLAN, rows.with_columns(command=commands, number=pl.int_range(done + 1, done + 1 + len(records)))
        done += len(records)


FORMAT = Format(
    "vscsi", lambda preview: _record(preview) is not None, interpreted(_records), BLOCK_OPTIONS, binary=True
)
