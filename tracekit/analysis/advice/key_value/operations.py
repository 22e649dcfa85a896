"""A key-value log in memory: its operations in order, and what they show of each key."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....core.accesses import (
    ANSWERED,
    CHANGE,
    DELETE,
    EMPTIES,
    EXPIRE,
    IF_ABSENT,
    IF_PRESENT,
    KERNEL_COLUMNS,
    LOGGED_HIT,
    LONE,
    NULL,
    READ,
    SEVERAL,
    WRITE,
)
from ....core.key_patterns import key_patterns
from ....core.server_statistics import KeyValueServer
from ....policies.servers.memcached import HEADER
from ....policies.servers.redis_memory import weigh_keys
from ....store.traces import LOGGED, REQUEST_DETAILS, REQUESTS, ROW_GROUP, WRITE_DETAILS, WRITES, TraceReader

OTHER_KEYS = "other keys"
AT_ONCE = 0.05
"""Seconds between the commands of one store."""
_MOST_PATTERNS = 100
_USUAL_OPERATIONS, _MOST_OPERATIONS, _FEWEST_KEYS = 1_000_000, 5_000_000, 20_000
_OP, _FLAGS, _TTL = pl.col("op"), pl.col("flags"), pl.col("ttl")


@dataclass(frozen=True)
class KeyValueLog:
    operations: pl.DataFrame
    """Of the sampled keys, which are numbered anew. `time` is in seconds from the start, and a `ttl` of 0 is none."""
    keys: pl.DataFrame
    """By item: its `pattern`, `key_length`, `size`, `collection`, `cost` and `ttl`, and whether the log shows those."""
    patterns: list[str]
    requests: NDArray[np.int64]
    """By pattern, in the whole log."""
    share: float
    start: float
    seconds: float

    def by_pattern(self, items: NDArray[np.uint32], weights: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
        """Sums, scaled from the sample to the whole log."""
        return np.bincount(self.keys["pattern"].to_numpy()[items], weights, len(self.patterns)) / self.share


def has(flag: int) -> pl.Expr:
    return _FLAGS & flag > 0


def without(flags: int) -> pl.Expr:
    return _FLAGS & (0xFFFF ^ flags)


def read_key_value_log(trace: TraceReader, server: KeyValueServer, seed: int) -> KeyValueLog:
    metadata, rng, names = trace.metadata, np.random.default_rng(seed), trace.all_keys().collect()["key"]
    total = metadata.requests + metadata.writes + metadata.deletes
    share = min(1, max(_USUAL_OPERATIONS / total, min(_FEWEST_KEYS / len(names), _MOST_OPERATIONS / total)))
    sampled, uses, parts = rng.random(len(names)) < share, np.zeros((2, len(names)), np.int64), []
    new_id, ends = (np.cumsum(sampled) - 1).astype(np.uint32), list[int]()
    for table, rows in _batches(trace, server):
        items, times = rows["item"].to_numpy(), rows["time"].filter(rows["time"] != NULL).to_numpy()
        uses[int(table == WRITES)] += np.bincount(items, minlength=len(names))
        ends += [times.min(), times.max()] if len(times) else []
        parts.append(rows.with_columns(item=new_id[items]).filter(sampled[items]))
    ticks, time = metadata.ticks_per_second or 1, pl.col("time")
    operations = pl.concat(parts).sort("order", maintain_order=True).drop("order")
    operations = operations.with_columns((time.clip(min(ends)).cum_max() - min(ends)) / ticks)
    operations = _with_stores_joined(operations.with_row_index("order")).drop("order")
    pattern, patterns = _busiest_patterns(names, uses.sum(axis=0))
    lengths = trace.key_lengths()[sampled].astype(np.int64)
    keys = pl.DataFrame({"pattern": pattern[sampled], "key_length": lengths}).with_row_index("item")
    keys = _described(keys, operations, trace, server, rng)
    requests = np.bincount(pattern, uses[0], len(patterns)).astype(np.int64)
    return KeyValueLog(operations, keys, patterns, requests, share, min(ends) / ticks, (max(ends) - min(ends)) / ticks)


def _batches(trace: TraceReader, server: KeyValueServer) -> Iterator[tuple[str, pl.DataFrame]]:
    for table, details in ((REQUESTS, REQUEST_DETAILS), (WRITES, WRITE_DETAILS)):
        start, stored = 0, trace.columns_of(table)
        while stored and (table == WRITES or start < trace.metadata.requests):
            if not (count := len(items := trace.column(table, "item", start, ROW_GROUP))):
                break
            columns = {"item": items}
            for name in ("time", "size", "op", "ttl", "logged"):
                source = LOGGED if (table, name) == (REQUESTS, "logged") and trace.metadata.logged else table
                kind, fill = KERNEL_COLUMNS[name]
                is_there = name in stored or source == LOGGED
                columns[name] = trace.column(source, name, start, count) if is_there else np.full(count, fill, kind)
            columns |= trace.details(details, ["connection", "flags"], start, count)
            columns["collection"] = (
                np.zeros(count, np.int64)
                if server == "memcached"
                else trace.details(details, [f"{server}_bytes"], start, count)[f"{server}_bytes"]
            )
            places = trace.column(table, "before", start, count) if table == WRITES else np.arange(start, start + count)
            yield table, pl.DataFrame(columns | {"order": 2 * places + (table == REQUESTS)}).with_columns(_TTL.clip(0))
            start += count


def _with_stores_joined(operations: pl.DataFrame) -> pl.DataFrame:
    """A delete, writes and an `expire` of one key, by one connection at once, become one write.

    `is_store` marks a write that may put the whole object, as the one after a miss does.
    """
    rows = operations.sort("item", "connection", "order")
    is_near = pl.all_horizontal(pl.col("item", "connection") == pl.col("item", "connection").shift())
    is_near &= pl.col("time").diff() <= AT_ONCE
    adds = (_OP == WRITE) & ((_OP.shift() == DELETE) | (has(CHANGE) & (_OP.shift() == WRITE)))
    dates = (_OP == EXPIRE) & (_FLAGS == 0) & (_TTL > 0) & (_OP.shift() == WRITE)
    rows = rows.with_columns(run=(~(is_near & (adds | dates)).fill_null(False)).cum_sum())
    writes = _OP == WRITE
    joined = (
        rows.filter(writes.any().over("run"))
        .group_by("run")
        .agg(
            pl.col("order", "item", "time", "size", "op", "logged", "connection", "collection").filter(writes).last(),
            _TTL.max(),
            flags=without(LONE | EMPTIES).filter(writes).first() | _FLAGS.filter(writes).last() & (LONE | EMPTIES),
            replaces=(_OP == DELETE).any(),
            is_dated=(_OP == EXPIRE).any(),
            is_several=has(SEVERAL).any() | ((writes & ~has(IF_PRESENT | ANSWERED)).sum() > 1),
        )
    )
    replaces, is_dated = pl.col("replaces"), pl.col("is_dated")
    builds = (pl.col("collection") > 0) & (pl.col("is_several") | (is_dated & ~has(ANSWERED)))
    joined = joined.with_columns(
        is_store=~has(IF_PRESENT) & (replaces | ~has(CHANGE) | builds),
        flags=pl.when(replaces | is_dated).then(without(CHANGE | IF_ABSENT)).otherwise(_FLAGS),
    )
    rest = rows.filter(~writes.any().over("run")).with_columns(is_store=False).drop("run")
    return pl.concat([rest, joined.select(rest.columns).cast(rest.schema)]).sort("order")


def _busiest_patterns(keys: pl.Series, uses: NDArray[np.int64]) -> tuple[NDArray[np.int64], list[str]]:
    found = pl.DataFrame({"pattern": key_patterns(keys), "uses": uses})
    names = found.group_by("pattern").sum().sort("uses", "pattern", descending=[True, False])["pattern"].to_list()
    names = names if len(names) <= _MOST_PATTERNS else [*names[:_MOST_PATTERNS], OTHER_KEYS]
    numbers = found["pattern"].replace_strict(names, range(len(names)), default=len(names) - 1, return_dtype=pl.Int64)
    return numbers.to_numpy(), names


def _described(
    keys: pl.DataFrame, operations: pl.DataFrame, trace: TraceReader, server: KeyValueServer, rng: np.random.Generator
) -> pl.DataFrame:
    """A key with no size or TTL of its own takes those of another of its pattern."""
    origin, size, collection = trace.metadata.origin, pl.col("size"), pl.col("collection")
    # Ingestion has guessed the sizes of MONITOR's reads, and of the gets that missed.
    is_whole = (_OP == WRITE) & (~has(CHANGE | LONE) | ((collection > 0) & ~has(LONE)))
    is_whole |= (_OP == READ) & ((pl.col("logged") == LOGGED_HIT) | (origin.format not in ("redis", "memcached")))
    is_part = (_OP == WRITE) & ((collection > 0) | has(ANSWERED))
    sets_ttl = ((_OP == WRITE) & ~has(CHANGE)) | (_OP == EXPIRE)
    shown = operations.group_by("item").agg(
        whole=pl.struct(size, collection).filter(is_whole & (size >= 0)).last(),
        part=pl.struct(size, collection).filter(is_part & (size >= 0)).last(),
        own_ttl=_TTL.filter(sets_ttl).last(),
        is_written=(_OP == WRITE).any(),
        is_read=(_OP == READ).any(),
    )
    keys = keys.join(shown, "item", "left", maintain_order="left").with_columns(luck=rng.random(keys.height))

    def drawn(name: str) -> pl.Expr:
        known = pl.col(name).drop_nulls().append(pl.col(name).first())
        return known.gather((pl.col("luck") * pl.col(name).count()).cast(pl.Int64))

    of_pattern = pl.coalesce("whole", drawn("whole").over("pattern"), "part", drawn("part").over("pattern"))
    keys = keys.with_columns(of_pattern=of_pattern, ttl=pl.coalesce("own_ttl", drawn("own_ttl").over("pattern")))
    found = pl.coalesce("of_pattern", drawn("whole")).struct
    keys = keys.with_columns(
        found.field("size", "collection").fill_null(0),
        _TTL.fill_null(0),
        is_sized=pl.col("of_pattern").is_not_null(),
        lacks_ttl=pl.col("is_written") & (pl.coalesce("own_ttl", _TTL.max().over("pattern"), 0) == 0),
    )
    if origin.sizes_include_keys:
        keys = keys.with_columns((size - pl.col("key_length")).clip(0))
    return keys.drop("whole", "part", "of_pattern", "luck").with_columns(cost=_costs(keys, server))


def _costs(keys: pl.DataFrame, server: KeyValueServer) -> NDArray[np.int64]:
    lengths, sizes, collections = (keys[name].to_numpy(writable=True) for name in ("key_length", "size", "collection"))
    if server == "memcached":
        return np.asarray(lengths + sizes + HEADER)
    have_ttls, costs = (keys["ttl"] > 0).to_numpy(writable=True), np.zeros(keys.height, np.int64)
    weigh_keys(server == "valkey", lengths, sizes, collections, have_ttls, costs)
    return costs
