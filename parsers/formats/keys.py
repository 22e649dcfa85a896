"""Big-endian keys and nothing else: cache2k's 32 bits, or 64."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from ..contract import Format, InputPreview, LineAccounting
from ..records.binary import read_records


def _format(name: str, key: np.dtype[np.signedinteger]) -> Format:
    def recognises(preview: InputPreview) -> bool:
        return re.search(rf"{name}[^/]*$", preview.name, re.IGNORECASE) is not None and not preview.is_text

    def read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
        accounting.describe("key", {})
        for keys in read_records(preview.source, key, accounting):
            rows = pl.DataFrame({"key": keys.astype(np.int64)})
            yield accounting.keep(rows.cast(pl.String if keys.min() < 0 else pl.UInt64))

    return Format(name, recognises, read, binary=True)


# Signed, as the Java programs that write them have it.
CACHE2K, KEYS64 = _format("cache2k", np.dtype(">i4")), _format("keys64", np.dtype(">i8"))
