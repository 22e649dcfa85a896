"""The bytes that a key takes in Redis 7.0 and in Valkey 9.1, as jemalloc gives them out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.accesses import HASH, LIST, SET
from ...core.server_statistics import COMMAND_BYTES
from ...jit.intrinsics import leading_zeros
from ..structures.machine import inlined, kernel

SLOT = 8
_EMPTY, _USUAL_COMMANDS = {"redis": 960_000, "valkey": 1_011_000}, 3
_LONGEST_PACKED = 64
_OBJECT, _ENTRY, _EMBEDDED, _VALKEY_EMBEDDED, _VALKEY_SLOT = 16, 32, 44, 128, 13
_LISTPACK, _LIST_NODE, _LIST_NODE_HOLDS = 7, 48, 8192
_SKIPLIST, _SKIPLIST_NODE = 700, 53
_MOST_PACKED_FIELDS, _MOST_PACKED_MEMBERS, _MOST_INTEGERS = 512, 128, 512


def empty_bytes(server: str, commands: int) -> int:
    """Of a server with no keys, which has run so many distinct commands."""
    return _EMPTY[server] + COMMAND_BYTES * max(0, commands - _USUAL_COMMANDS)


@inlined
def allocated(size: Any) -> Any:
    """Four even steps in each doubling."""
    step = 16 << max(0, 57 - leading_zeros(size - 1))
    return 8 if size <= 8 else (size + step - 1) & -step


@inlined
def _with_header(length: Any) -> Any:
    return length + 1 + (1 if length < 32 else 3 if length < 256 else 5 if length < 65_536 else 9)


@inlined
def string_bytes(length: Any) -> Any:
    return allocated(_with_header(length))


@inlined
def value_bytes(size: Any, collection: Any) -> Any:
    """In Redis. `collection` is what the elements of one take, or 0 for a string of that size."""
    if collection:
        return _OBJECT + collection
    return allocated(size + 20) if size <= _EMBEDDED else _OBJECT + string_bytes(size)


@inlined
def key_bytes(valkey: bool, key_length: Any, size: Any, collection: Any, has_ttl: bool) -> Any:
    """With its value. Valkey's tables grow by small steps, so a key's share of them is included."""
    if not valkey:
        return value_bytes(size, collection) + string_bytes(key_length) + _ENTRY * (1 + has_ttl)
    head, slots = _OBJECT + 1 + _with_header(key_length) + 8 * has_ttl, _VALKEY_SLOT * (1 + has_ttl)
    if not collection and head + size - 4 <= _VALKEY_EMBEDDED:
        return slots + allocated(head + size - 4)
    return slots + allocated(head) + (collection if collection else string_bytes(size))


@kernel
def weigh_keys(
    valkey: bool,
    key_lengths: NDArray[np.int64],
    sizes: NDArray[np.int64],
    collections: NDArray[np.int64],
    have_ttls: NDArray[np.bool_],
    costs: NDArray[np.int64],
) -> None:
    """With the usual share of Redis's tables."""
    for n in range(len(costs)):
        slots = 0 if valkey else 11 * (1 + have_ttls[n])
        costs[n] = key_bytes(valkey, key_lengths[n], sizes[n], collections[n], have_ttls[n]) + slots


@inlined
def packed_bytes(length: Any, is_integer: bool) -> Any:
    """Of a word in a listpack."""
    if is_integer:
        return 2 if length < 3 else 3 if length < 5 else 5 if length < 7 else 6 if length < 10 else 10
    return length + (2 if length < 64 else 3 if length < 126 else 4 if length < 4096 else 7)


@inlined
def element_bytes(valkey: bool, data_type: Any, member: Any, value: Any) -> Any:
    """Of an element in a table, from the lengths of its member or field, and of a field's value."""
    if data_type == HASH and valkey:
        field, held = _with_header(member) + 2, _with_header(value)
        return allocated(field + held) if field + held <= _VALKEY_EMBEDDED else allocated(field + 8) + allocated(held)
    if data_type == HASH:
        return _ENTRY + string_bytes(member) + string_bytes(value)
    if data_type == SET:
        return string_bytes(member) + (0 if valkey else _ENTRY)
    return allocated(_with_header(member) + 33) + 6 if valkey else _ENTRY + _SKIPLIST_NODE + string_bytes(member)


@inlined
def collection_bytes(valkey: bool, data_type: Any, count: Any, packed: Any, in_table: Any, collection: Any) -> Any:
    """`packed` and `in_table` are its elements' sums. `collection` has its `longest` word and `has_text`."""
    listpack, longest = _LISTPACK + packed, collection["longest"]
    if data_type == LIST and not (valkey and listpack <= _LIST_NODE_HOLDS):
        full, rest = divmod(listpack, _LIST_NODE_HOLDS)
        return _LIST_NODE + full * (_LIST_NODE + _LIST_NODE_HOLDS) + _LIST_NODE + allocated(rest)
    if data_type == SET and not collection["has_text"] and count <= _MOST_INTEGERS:
        return allocated(8 + count * (2 if longest < 5 else 4 if longest < 10 else 8))
    most = _MOST_PACKED_FIELDS if data_type == HASH else _MOST_PACKED_MEMBERS if valkey or data_type != SET else 0
    if data_type == LIST or (longest <= _LONGEST_PACKED and count <= most):
        return allocated(listpack)
    table = 80 + max(64, 9 * count) if valkey else 56 + SLOT * max(4, 1 << (64 - leading_zeros(max(1, count - 1))))
    return table + in_table + (0 if data_type in (HASH, SET) else _SKIPLIST)
