"""What every format is read to: frames of accesses, in the order of the file.

| Column | Holds |
|---|---|
| `key` | Text, or UInt64 for the same digits. The only column that is always there |
| `time`, `nanos` | Whole seconds, and billionths of a second |
| `size` | The object's size, where the record gives the whole of it |
| `part` | The bytes of a partial answer |
| `op` | One of `OPERATION`. Without it, all are reads |
| `ttl` | A write's, in seconds |
| `logged` | One of `CACHE_STATUS` |
| `http_status` | Only where a cache status is logged and more than the usual statuses are kept |
| `opens` | Whether a prompt starts here |
"""

import numpy as np
import polars as pl
from numpy.typing import DTypeLike

COLUMNS = ("key", "time", "nanos", "size", "part", "op", "ttl", "logged", "http_status", "opens")
OPERATION = pl.Enum(["read", "write", "delete", "expire"])
CACHE_STATUS = pl.Enum(["hit", "miss", "expired", "revalidated", "bypassed"])
READ, WRITE, DELETE, EXPIRE = range(4)
LOGGED_HIT = 0
NULL = -(1 << 63)
NO_STATUS = 255
KERNEL_COLUMNS: dict[str, tuple[DTypeLike, float]] = {
    "item": (np.uint32, 0),
    "time": (np.int64, NULL),
    "nanos": (np.int32, 0),
    "size": (np.int64, NULL),
    "op": (np.uint8, READ),
    "ttl": (np.float64, -1),
    "logged": (np.uint8, NO_STATUS),
    "http_status": (np.uint16, 0),
    "opens": (np.uint8, 0),
    "before": (np.int64, 0),
    "position": (np.int64, 0),
}
"""How each column of a trace reaches a kernel: its type, and the value that stands for null."""
