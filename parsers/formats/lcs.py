"""libCacheSim's newer format: a header of 8,192 bytes, then records whose fields depend on its version."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from ...core.accesses import OPERATION
from ...core.errors import ReadOptionError
from ..contract import Format, InputPreview, LineAccounting
from ..records.binary import read_records
from ..schema.operations import classified
from .oracle_general import RECORD, accesses_in

_MAGIC = (0x123456789ABCDEF0).to_bytes(8, "little")
_HEADER = 8192
_FEATURES = {3: 0, 4: 1, 5: 2, 6: 4, 7: 8, 8: 16}
# In the order of their codes.
_OPERATIONS = dict.fromkeys(("none", "get", "gets"), "read")
_OPERATIONS |= dict.fromkeys(("set", "add", "cas", "replace", "append", "prepend"), "write")
_OPERATIONS |= {
    "delete": "delete",
    "incr": "write",
    "decr": "write",
    "read": "read",
    "write": "write",
    "update": "write",
}
_UNSTATED = 255
"""libCacheSim's own mark for a request whose source has no operations."""


def _record(version: int) -> np.dtype[Any] | None:
    start, end = [("time", "<u4"), ("key", "<u8")], [("next_request", "<i8")]
    if version in _FEATURES:
        middle = [("size", "<i8"), ("op", "u1"), ("tenant", "V3"), ("ttl", "<u4")]
        return np.dtype([*start, *middle, *end, ("features", f"V{4 * _FEATURES[version]}")])
    return {1: RECORD, 2: np.dtype([*start, ("size", "<u4"), ("op", "u1"), ("tenant", "V3"), *end])}.get(version)


def _read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    if not preview.raw.startswith(_MAGIC):
        raise ReadOptionError(f"{preview.name} does not start as an lcs trace does. Check --format.")
    if len(preview.raw) < _HEADER:
        raise ReadOptionError(f"{preview.name} is truncated: it ends within its header. Copy it again.")
    version = int.from_bytes(preview.raw[8:16], "little")
    if (record := _record(version)) is None:
        raise ReadOptionError(f"{preview.name} is version {version} of lcs, and 1 to 8 are known. Convert it to one.")
    fields = {"key": "id", "time": "time", "size": "size"}
    for records in read_records(preview.source, record, accounting, skip=_HEADER):
        rows = accesses_in(records, accounting)
        codes = np.where(records["op"] == _UNSTATED, 0, records["op"]) if version > 1 else None
        if codes is None or not codes.any():
            accounting.describe("key", fields)
            yield accounting.keep(rows)
            continue
        accounting.describe("key-value", fields | {"operation": "operation"} | ({"ttl": "ttl"} if version > 2 else {}))
        known = pl.Series(np.minimum(codes, len(_OPERATIONS)))
        words, operations = (pl.Series([*each, None]).gather(known) for each in (_OPERATIONS, _OPERATIONS.values()))
        rows = rows.with_columns(operation=words, op=operations.cast(OPERATION), number=pl.int_range(pl.len()))
        if version > 2:
            rows = rows.with_columns(ttl=pl.Series(records["ttl"].astype(np.float64)))
        yield accounting.keep(classified(rows, preview.options, accounting)).drop("operation", "number")


FORMAT = Format("lcs", lambda preview: preview.raw.startswith(_MAGIC), _read, frozenset({"methods"}), binary=True)
