"""libCacheSim's oracleGeneral records: 24 bytes, little-endian."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...core.errors import ReadOptionError
from ..contract import Format, InputPreview, LineAccounting
from ..records.binary import read_records

RECORD = np.dtype([("time", "<u4"), ("key", "<u8"), ("size", "<u4"), ("next_request", "<i8")])
_EMPTY = (
    "{:,} <record has|records have> a size of 0. <It counts as a request|They count as requests> here; "
    "libCacheSim skips <it|them>, so its hits will differ."
)
_COLUMNS = {"key": np.uint64, "time": np.int64, "size": np.int64}


def _recognises(preview: InputPreview) -> bool:
    if not re.search(r"oracle[-_]?general[^/]*$", preview.name, re.IGNORECASE) or b"\0" not in preview.raw:
        return False
    # Writers mark "never again" with -1, -2 or the largest number.
    coming = np.frombuffer(preview.raw, RECORD, len(preview.raw) // RECORD.itemsize)["next_request"]
    if np.count_nonzero((coming < -2) | ((coming > 1 << 48) & (coming < 2**63 - 1))) * 10 > len(coming):
        raise ReadOptionError(
            f"{preview.name} is named like an oracleGeneral trace, but does not hold such records: their next requests "
            "are impossible. If it holds bare keys, give --format keys64 or --format cache2k. "
            "--format oracle-general reads it all the same."
        )
    return True


def _read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    accounting.describe("key", {"key": "id", "time": "time", "size": "size"})
    for records in read_records(preview.source, RECORD, accounting):
        yield accounting.keep(accesses_in(records, accounting))


def accesses_in(records: NDArray[Any], accounting: LineAccounting) -> pl.DataFrame:
    accounting.tally(_EMPTY, len(records) - int(np.count_nonzero(records["size"])))
    rows = pl.DataFrame({name: records[name].astype(kind) for name, kind in _COLUMNS.items()})
    is_signed = records.dtype["size"].kind == "i"
    return rows.with_columns(size=pl.when(pl.col("size") >= 0).then("size")) if is_signed else rows


FORMAT = Format("oracle-general", _recognises, _read, binary=True)
