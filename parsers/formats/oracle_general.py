"""libCacheSim's oracleGeneral records: 24 bytes, little-endian."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from ..binary import read_records
from ..contract import Format, Head
from ..ledger import Ledger
from ..options import Options
from ..sources import Source

RECORD = np.dtype([("time", "<u4"), ("key", "<u8"), ("size", "<u4"), ("next_request", "<i8")])


def _recognises(head: Head) -> bool:
    return re.search(r"oracle[-_]?general[^/]*$", head.name, re.IGNORECASE) is not None and b"\0" in head.raw


def _read(source: Source, _: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    for records in read_records(source, RECORD, ledger):
        columns = {name: np.ascontiguousarray(records[name]) for name in ("key", "time", "size")}
        yield pl.DataFrame(columns).cast({"key": pl.String, "time": pl.Int64, "size": pl.Int64})


FORMAT = Format("oracle-general", _recognises, _read, binary=True)
