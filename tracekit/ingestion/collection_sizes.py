"""Follows the elements of Redis's hashes, lists, sets and sorted sets, to give each write the collection's size.

An element that is added again keeps its first length, and one that is removed takes the mean with it. A trim by score
does not say how many it removes, so it is taken to remove as many as were added since the last one.

Invariant: a member is in its collection if its place in `members` has that collection's `generation`.
"""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..core.accesses import (
    ADD,
    CHANGE,
    DELETE,
    EMPTIES,
    EXPIRE,
    FILL_SECONDS,
    HASH,
    IF_ABSENT,
    KEEP_RANKS,
    LIST,
    LONE,
    POP,
    READ,
    REMOVE,
    REMOVE_RANKS,
    REMOVE_SOME,
    SEVERAL,
    SORTED_SET,
    WRITE,
)
from ..policies.servers.redis_memory import collection_bytes, element_bytes, packed_bytes
from ..policies.structures.machine import Records, Slot, inlined, kernel, slot

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_SUMS = ("count", "size", "packed", "in_redis", "in_valkey")
_COLLECTION = np.dtype(
    [
        *((name, "i8") for name in (*_SUMS, "after_trim")),
        *((name, "f8") for name in ("expiry", "last_read")),
        *(("generation", "u4"), ("longest", "i4"), ("has_text", "?")),
    ]
)
_MEMBER = np.dtype([("tag", "u8"), ("generation", "u4")])
_COMMAND = {"time": pl.Float64, "ttl": pl.Float64, "flags": pl.UInt16, "start": pl.Int64, "stop": pl.Int64}
_COMMAND |= {"op": pl.UInt8, "data_type": pl.UInt8, "edit": pl.UInt8, "item": pl.UInt32, "words": pl.Int64}
# The columns that a batch may lack.
_LACKING: dict[str, Any] = {
    "hashes": pl.List(pl.UInt64),
    "lengths": pl.List(pl.Int64),
    "size": pl.Int64,
    "part": pl.Int64,
}
_LACKING |= {name: _COMMAND[name] for name in ("start", "stop", "ttl", "data_type", "edit")}
_FOUND = np.dtype([(name, "i8") for name in ("count", "size", "redis_bytes", "valkey_bytes", "flags")])


class _Ledger(NamedTuple):
    collections: Records
    members: Records
    """An open-addressing table."""
    filled: Slot


class CollectionSizes:
    def __init__(self) -> None:
        self._ledger = _Ledger(np.zeros(0, _COLLECTION), np.zeros(1024, _MEMBER), slot())

    def added_to(self, items: NDArray[np.uint32], rows: pl.DataFrame) -> pl.DataFrame:
        """With one element, a collection may have others from before the log, so its size is only a part."""
        rows = rows.with_columns(pl.lit(None, kind).alias(name) for name, kind in _LACKING.items() if name not in rows)
        time = pl.col("time") + pl.col("nanos").fill_null(0) / 1e9
        commands = rows.with_columns(item=items, time=time, words=pl.col("hashes").list.len())
        commands = commands.select(
            pl.col(name).to_physical().cast(kind).fill_null(0) for name, kind in _COMMAND.items()
        )
        hashes, lengths = (rows[name].explode().drop_nulls().to_numpy(writable=True) for name in ("hashes", "lengths"))
        self._make_room(int(items.max()) + 1, len(hashes))
        _follow(self._ledger, commands.to_numpy(structured=True), hashes, lengths, found := np.zeros(len(rows), _FOUND))
        count, size, redis, valkey, flags = (pl.lit(pl.Series(found[name].copy())) for name in _FOUND.names or ())
        return rows.with_columns(
            size=pl.when(count > 1).then(size).otherwise("size"),
            part=pl.when(count == 1).then(size.clip(1)).otherwise("part"),
            redis_bytes=redis,
            valkey_bytes=valkey,
            flags=pl.col("flags") | flags.cast(pl.UInt16),
        )

    def _make_room(self, keys: int, words: int) -> None:
        collections, members, filled = self._ledger
        if keys > len(collections):
            collections = np.append(collections, np.zeros(max(keys, len(collections)), _COLLECTION))
        if 3 * (needed := int(filled[0]) + words) > 2 * len(members):
            _copy_members(members, members := np.zeros(1 << (2 * needed).bit_length(), _MEMBER))
        self._ledger = _Ledger(collections, members, filled)


@kernel
def _follow(
    ledger: _Ledger, commands: Records, hashes: NDArray[np.uint64], lengths: NDArray[np.int64], found: Records
) -> None:
    end = 0
    for t, command in enumerate(commands):
        collection, now, op = ledger.collections[command["item"]], command["time"], command["op"]
        start, end = end, end + command["words"]
        if op == DELETE or (op == WRITE and not command["flags"] & CHANGE) or 0 < collection["expiry"] < now:
            _clear(collection)
        if op == READ:
            collection["last_read"] = now
        elif op == EXPIRE and collection["count"] and not (command["flags"] & IF_ABSENT and collection["expiry"]):
            collection["expiry"] = now + command["ttl"] if command["ttl"] else 0
        elif op == WRITE and HASH <= command["data_type"] <= SORTED_SET:
            before = collection["count"]
            found[t]["flags"] = _edit(ledger, command, hashes[start:end], lengths[start:end])
            if collection["count"]:
                _describe(found[t], collection, command["data_type"])
            elif before and command["edit"] != REMOVE_SOME:
                found[t]["flags"] = EMPTIES
                _clear(collection)


@inlined
def _edit(ledger: _Ledger, command: Any, hashes: NDArray[np.uint64], lengths: NDArray[np.int64]) -> int:
    collection, edit, data_type = ledger.collections[command["item"]], command["edit"], command["data_type"]
    count = collection["count"]
    if edit == ADD:
        step = 2 if data_type in (HASH, SORTED_SET) else 1
        is_several = len(hashes) > step
        # An evicted list that is filled again would otherwise double.
        if data_type == LIST and is_several and command["time"] - collection["last_read"] <= FILL_SECONDS:
            _clear(collection)
        for n in range(0, len(hashes) - step + 1, step):
            member = n + (data_type == SORTED_SET)
            if data_type == LIST or _mark(ledger, command["item"], hashes[member], True):
                _add(collection, data_type, lengths[n : n + step], abs(lengths[member]))
        return SEVERAL if is_several else 0
    if edit == REMOVE:
        for word in hashes:
            count -= _mark(ledger, command["item"], word, False)
    elif edit == POP:
        count -= max(0, command["stop"])
    elif edit in (KEEP_RANKS, REMOVE_RANKS):
        first = max(0, command["start"] + (count if command["start"] < 0 else 0))
        last = min(count - 1, command["stop"] + (count if command["stop"] < 0 else 0))
        count = max(0, last - first + 1) if edit == KEEP_RANKS else count - max(0, last - first + 1)
    elif edit == REMOVE_SOME:
        count = collection["after_trim"] = min(count, collection["after_trim"]) if collection["after_trim"] else count
    _shrink(collection, max(0, count))
    return 0


@inlined
def _add(collection: Any, data_type: Any, lengths: NDArray[np.int64], member: Any) -> None:
    collection["count"] += 1
    collection["in_redis"] += element_bytes(False, data_type, member, abs(lengths[-1]))
    collection["in_valkey"] += element_bytes(True, data_type, member, abs(lengths[-1]))
    for length in lengths:
        collection["size"] += abs(length)
        collection["packed"] += packed_bytes(abs(length), length < 0)
        collection["longest"] = max(collection["longest"], abs(length))
        collection["has_text"] |= length >= 0


@inlined
def _shrink(collection: Any, count: Any) -> None:
    if count < collection["count"]:
        share = count / collection["count"]
        collection["count"], collection["size"] = count, round(collection["size"] * share)
        collection["packed"] = round(collection["packed"] * share)
        collection["in_redis"] = round(collection["in_redis"] * share)
        collection["in_valkey"] = round(collection["in_valkey"] * share)


@inlined
def _clear(collection: Any) -> None:
    _shrink(collection, 0)
    collection["generation"] += 1
    collection["expiry"] = collection["longest"] = collection["after_trim"] = 0
    collection["has_text"] = False


@inlined
def _describe(found: Any, collection: Any, data_type: Any) -> None:
    count, packed = collection["count"], collection["packed"]
    found["count"], found["size"] = count, collection["size"]
    found["flags"] |= LONE if count == 1 else 0
    found["redis_bytes"] = collection_bytes(False, data_type, count, packed, collection["in_redis"], collection)
    found["valkey_bytes"] = collection_bytes(True, data_type, count, packed, collection["in_valkey"], collection)


@inlined
def _mark(ledger: _Ledger, item: Any, word: Any, is_in: bool) -> bool:
    """Puts a member into a collection, or takes it out. Returns whether that changed anything."""
    tag, generation = (word ^ np.uint64(item) * _MIXER) | np.uint64(1), ledger.collections[item]["generation"] + 1
    member = _place_of(ledger.members, tag)
    if (member["generation"] == generation) == is_in:
        return False
    ledger.filled[0] += member["tag"] == 0
    member["tag"], member["generation"] = tag, generation if is_in else 0
    return True


@inlined
def _place_of(members: Records, tag: Any) -> Any:
    last = np.uint64(len(members) - 1)
    place = tag >> np.uint64(1) & last
    while members[place]["tag"] != tag and members[place]["tag"]:
        place = place + np.uint64(1) & last
    return members[place]


@kernel
def _copy_members(old: Records, new: Records) -> None:
    for member in old:
        if member["generation"]:
            place = _place_of(new, member["tag"])
            place["tag"], place["generation"] = member["tag"], member["generation"]
