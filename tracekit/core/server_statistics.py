"""What Redis, Valkey or memcached says of itself. Only these fields are kept, so no address or path is stored."""

from dataclasses import dataclass
from typing import Literal

KeyValueServer = Literal["redis", "valkey", "memcached"]
COMMAND_BYTES = 24_688
"""What Redis keeps for each distinct command that it has run."""


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """One answer to INFO or `stats`. Counts are since the server started, and None is not told."""

    server: KeyValueServer
    version: str | None = None
    time: float | None = None
    uptime: float | None = None
    hits: int
    misses: int
    other_lookups: int = 0
    """memcached's touches, deletes, increments and decrements, for each of which it logs a get."""
    lost_lines: int = 0
    logged_lines: int | None = None
    """What memcached has dropped of its log, and what it has written."""
    evictions: int | None = None
    refused_writes: int = 0
    size: int | None = None
    """`maxmemory` or `-m`, in bytes. 0 is no limit."""
    used_bytes: int | None = None
    own_bytes: int | None = None
    """The part of `used_bytes` that holds no keys."""
    keys: int | None = None
    keys_with_ttl: int | None = None
    maxmemory_policy: str | None = None
    samples: int | None = None
    lfu_log_factor: int | None = None
    lfu_decay_time: int | None = None
    factor: float | None = None
    largest_item: int | None = None
    is_cluster_node: bool = False
    is_replica: bool = False


@dataclass(frozen=True)
class ServerStatistics:
    before: Snapshot
    after: Snapshot | None
    """None where there is only one snapshot."""

    @property
    def latest(self) -> Snapshot:
        return self.after or self.before

    def rise(self, counter: str) -> int:
        return int((getattr(self.latest, counter) or 0) - (getattr(self.before, counter) or 0))

    @property
    def requests(self) -> int:
        return self.rise("hits") + self.rise("misses")
