"""Fixed-width binary records."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import ReadOptionError
from ..accounting import LineAccounting
from ..io.sources import Source

RECORDS = 1 << 18


def read_records(
    source: Source, record: np.dtype[Any], accounting: LineAccounting, skip: int = 0
) -> Iterator[NDArray[Any]]:
    """After a header of `skip` bytes."""
    accounting.count_in("record")
    for block in source.blocks(RECORDS * record.itemsize, skip=skip):
        if spare := len(block) % record.itemsize:
            raise ReadOptionError(
                f"{source.name} is truncated: it ends with a partial record, {spare} of {record.itemsize} "
                "bytes. Copy it again, or check --format."
            )
        yield np.frombuffer(block, record)
