"""cache2k's traces: big-endian 32-bit keys and nothing else."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from ..binary import read_records
from ..contract import Format, Head
from ..ledger import Ledger
from ..options import Options
from ..sources import Source


def _recognises(head: Head) -> bool:
    return re.search(r"cache2k[^/]*$", head.name, re.IGNORECASE) is not None and not head.is_text


def _read(source: Source, _: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    # Signed, as the Java programs that write them have it.
    for keys in read_records(source, np.dtype(">i4"), ledger):
        yield pl.DataFrame({"key": keys.astype(np.int32)}).cast(pl.String)


FORMAT = Format("cache2k", _recognises, _read, binary=True)
