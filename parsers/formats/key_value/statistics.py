"""What Redis's INFO and memcached's `stats` print."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....core.advice import MAXMEMORY_POLICIES
from ....core.errors import TracekitError
from ....core.options import AnyPath
from ....core.server_statistics import COMMAND_BYTES, ServerStatistics, Snapshot
from ...io.text import first_text

HOW_TO_GET = "Save `redis-cli INFO ALL`, or memcached's `stats`, to one file just before and just after the log."
_FIELD = re.compile(r"^\s*(?:STAT\s+(\S+)\s+|([\w|.-]+)\s*:\s*)(.*?)\s*$", re.MULTILINE)
_MOST_BYTES = 16 << 20
_USUAL_COMMANDS = 10
_OWN_MEMORY = ("used_memory_startup", "mem_clients_normal", "mem_replication_backlog", "used_memory_scripts")
_OTHER_LOOKUPS = [f"{verb}_{outcome}" for verb in ("touch", "delete", "incr", "decr") for outcome in ("hits", "misses")]


class _Fields(dict[str, str]):
    def real(self, name: str) -> float | None:
        with suppress(KeyError, ValueError):
            if math.isfinite(number := float(self[name])) and number >= 0:
                return number
        return None

    def whole(self, name: str) -> int | None:
        return int(self[name]) if re.fullmatch("[0-9]{1,19}", self.get(name, "")) else None

    def total(self, names: Any) -> int:
        return sum(self.whole(name) or 0 for name in names)

    def summed(self, prefix: str, part: str) -> int:
        """Over lines such as `db0:keys=5,expires=2`."""
        lines = (value for name, value in self.items() if re.fullmatch(prefix, name))
        return sum(int(count) for line in lines for count in re.findall(rf"\b{part}=([0-9]{{1,19}})", line))

    def version(self, name: str) -> str | None:
        return found[0] if (found := re.match(r"[0-9][0-9.]{0,15}", self.get(name, ""))) else None


def read_statistics(path: AnyPath) -> ServerStatistics:
    try:
        with Path(path).open("rb") as file:
            text = first_text(file.read(_MOST_BYTES), None)
    except OSError as error:
        raise TracekitError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    found = sorted(snapshots_in(text), key=lambda each: each.time or 0)
    if not found:
        raise TracekitError(f"{path} has no counts of hits and misses from Redis, Valkey or memcached. {HOW_TO_GET}")
    if len(found) > 2:
        raise TracekitError(f"{path} has {len(found)} sets of statistics, not two. {HOW_TO_GET}")
    return ServerStatistics(found[0], found[1] if len(found) > 1 else None)


def snapshots_in(text: str) -> Iterator[Snapshot]:
    """A new one starts where the first name comes again."""
    groups = [_Fields()]
    for stat, name, value in _FIELD.findall(re.sub(r"\r\n?", "\n", text)):
        name = (stat or name).lower()
        if name in groups[-1] and name in (next(iter(groups[-1])), "redis_version", "pid", "keyspace_hits", "get_hits"):
            groups.append(_Fields())
        groups[-1].setdefault(name, value)  # memcached has `evictions` among its settings too.
    for fields in groups:
        if None not in (fields.whole("keyspace_hits"), fields.whole("keyspace_misses")):
            yield _of_redis(fields)
        elif None not in (fields.whole("get_hits"), fields.whole("get_misses")):
            yield _of_memcached(fields)


def _of_redis(fields: _Fields) -> Snapshot:
    is_valkey = "valkey_version" in fields or fields.get("server_name") == "valkey"
    commands = sum(name.startswith("cmdstat_") for name in fields) or _USUAL_COMMANDS
    used, microseconds = fields.whole("used_memory"), fields.whole("server_time_usec")
    # An empty server has no such line either. The section before that one shows that this is the whole of INFO.
    tells_keys = "cluster_enabled" in fields or any(re.fullmatch("db[0-9]+", name) for name in fields)
    return Snapshot(
        server="valkey" if is_valkey else "redis",
        version=fields.version("valkey_version" if is_valkey else "redis_version"),
        time=microseconds and microseconds / 1e6,
        uptime=fields.real("uptime_in_seconds"),
        hits=int(fields["keyspace_hits"]),
        misses=int(fields["keyspace_misses"]),
        evictions=fields.whole("evicted_keys"),
        refused_writes=fields.summed("errorstat_oom", "count"),
        size=fields.whole("maxmemory"),
        used_bytes=used and used - fields.total(["mem_not_counted_for_evict"]),
        own_bytes=fields.whole("used_memory_startup") and fields.total(_OWN_MEMORY) + COMMAND_BYTES * commands,
        keys=fields.summed("db[0-9]+", "keys") if tells_keys else None,
        keys_with_ttl=fields.summed("db[0-9]+", "expires") if tells_keys else None,
        maxmemory_policy=fields.get("maxmemory_policy")
        if fields.get("maxmemory_policy") in MAXMEMORY_POLICIES
        else None,
        samples=fields.whole("maxmemory-samples"),
        lfu_log_factor=fields.whole("lfu-log-factor"),
        lfu_decay_time=fields.whole("lfu-decay-time"),
        is_cluster_node=fields.get("cluster_enabled") == "1"
        or "cluster" in map(fields.get, ("redis_mode", "server_mode")),
        is_replica=fields.get("role") in ("slave", "replica"),
    )


def _of_memcached(fields: _Fields) -> Snapshot:
    return Snapshot(
        server="memcached",
        version=fields.version("version"),
        time=fields.real("time"),
        uptime=fields.real("uptime"),
        hits=int(fields["get_hits"]),
        misses=int(fields["get_misses"]),
        other_lookups=fields.total(_OTHER_LOOKUPS),
        lost_lines=fields.total(["log_worker_dropped", "log_watcher_skipped"]),
        logged_lines=fields.whole("log_worker_written"),
        evictions=fields.whole("evictions") and fields.total(["evictions", "slab_reassign_evictions_nomem"]),
        refused_writes=fields.total(["store_no_memory"]),
        size=fields.whole("limit_maxbytes"),
        used_bytes=fields.whole("bytes"),
        own_bytes=0,
        keys=fields.whole("curr_items"),
        factor=fields.real("growth_factor"),
        largest_item=fields.whole("item_size_max"),
    )
