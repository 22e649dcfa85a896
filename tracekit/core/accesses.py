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
| `connection` | Redis and memcached: a number from 1 for each connection, by first appearance |
| `flags` | Redis and memcached: the sum of the flags below |
| `data_type`, `edit` | For a Redis collection: one of `DATA_TYPE`, and what the command does to it, one of `EDIT` |
| `hashes`, `lengths` | Lists, for the words that an edit adds or removes. The length of a whole number is negative |
| `start`, `stop` | The ranks that an edit keeps or removes. A pop has its count as `stop` |

The last three rows are not stored. Ingestion turns them into `size`, `redis_bytes` and `valkey_bytes`.
"""

import numpy as np
import polars as pl
from numpy.typing import DTypeLike

COLUMNS = ("key", "time", "nanos", "size", "part", "op", "ttl", "logged", "http_status", "opens", "connection", "flags")
EDIT_COLUMNS = ("data_type", "edit", "hashes", "lengths", "start", "stop")
OPERATION = pl.Enum(["read", "write", "delete", "expire"])
CACHE_STATUS = pl.Enum(["hit", "miss", "expired", "revalidated", "bypassed"])
READ, WRITE, DELETE, EXPIRE = range(4)
DATA_TYPE = pl.Enum(["string", "hash", "list", "set", "sorted set", "other"])
STRING, HASH, LIST, SET, SORTED_SET, OTHER_TYPE = range(6)
EDIT = pl.Enum(["none", "add", "remove", "pop", "keep ranks", "remove ranks", "remove some"])
NO_EDIT, ADD, REMOVE, POP, KEEP_RANKS, REMOVE_RANKS, REMOVE_SOME = range(7)

PROBE = 1
"""A read that asks whether the key is there, and is no use of it."""
NO_FILL = 2
"""A read that the real server missed, so that any store which answered it stands in the log."""
CHANGE = 4
"""A write that keeps the key's expiry time."""
IF_ABSENT, IF_PRESENT = 8, 16
"""NX and XX: a write needs the key to be absent or present. For an `expire`, that is said of its expiry time."""
IF_LATER, IF_SOONER = 32, 64
"""GT and LT, for an `expire`."""
ANSWERED = 128
"""A write whose reply is of use, as that of a counter or a pop is."""
SEVERAL = 256
"""A write that adds several elements."""
EMPTIES = 512
"""A write that removes the last element that the log has shown."""
LONE = 1024
"""A write after which the log has shown one element. The collection may have others from before the log."""
FILL_SECONDS = 3
"""A store that comes this soon after a read of its key may be the client's reply to a miss."""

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
    "connection": (np.uint32, 0),
    "flags": (np.uint16, 0),
    "redis_bytes": (np.int64, 0),
    "valkey_bytes": (np.int64, 0),
    "before": (np.int64, 0),
    "position": (np.int64, 0),
}
"""How each column of a trace reaches a kernel: its type, and the value that stands for null."""
