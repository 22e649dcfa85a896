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
| `opens` | Whether a prompt starts here |
"""

import polars as pl

COLUMNS = ("key", "time", "nanos", "size", "part", "op", "ttl", "logged", "opens")
OPERATION = pl.Enum(["read", "write", "delete", "expire"])
CACHE_STATUS = pl.Enum(["hit", "miss", "expired", "revalidated", "bypassed"])
READ, WRITE, DELETE, EXPIRE = range(4)
HIT = 0
