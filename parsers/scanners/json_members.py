"""One JSON object a line. The scanner accepts a line only if it is valid and no wanted value has an escape."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit.compiler import Records, inlined
from .bytewise import NOWHERE, Bytes, Spans, byte_at, find, is_digit, kernel, mark, part_of_word, past_digits, same
from .characters import BACKSLASH, COMMA, DASH, POINT, QUOTE, SPACE, ZERO
from .lines import Lines, new_spans
from .request_lines import with_request_split

_NODE = np.dtype([("parent", "i8"), ("start", "i8"), ("length", "i8"), ("column", "i8"), ("as_written", "?")], True)
_OPEN_OBJECT, _OPEN_LIST, _COLON, _SMALL_A, _SMALL_D, _SMALL_F, _SMALL_U = b"{[:adfu"
_TO_CLOSING, _SMALL = 2, 32
_ROOT, _UNWANTED, _IN_LIST = 0, -1, -2
_DEEPEST, _MOST_NODES, _MOST_DIGITS = 16, 63, 19
_NULL, _TRUE, _FALSE = (
    np.uint64(int.from_bytes(word.rjust(8, b"\0"), "little")) for word in (b"null", b"true", b"false")
)
_ESCAPED = tuple(b'"\\/bfnrt')
_INVALID, _TEXT, _WORD, _FRACTION, _NOTHING, _OTHER = range(6)


class _Wanted(NamedTuple):
    nodes: Records
    """A tree of the names that lead to wanted members. A leaf has a column."""
    names: Bytes
    within: NDArray[np.int64]
    """By depth: the node of the object that is being read."""


def scan(paths: Mapping[str, tuple[str, ...]], as_written: Collection[str], lines: Lines) -> dict[str, Spans] | None:
    """The roles in `as_written` may be numbers with a fraction."""
    leaves = list(dict.fromkeys(paths.values()))
    inner = list(dict.fromkeys(path[:depth] for path in leaves for depth in range(len(path))))
    order = [*inner, *leaves]
    if not leaves or len(set(order)) < len(order) or len(order) > _MOST_NODES:
        return None
    nodes, names = np.zeros(len(order), _NODE), b""
    nodes[_ROOT] = (_UNWANTED, 0, 0, -1, False)
    for node, path in enumerate(order[1:], 1):
        name, exact = path[-1].encode(errors="surrogatepass"), any(paths.get(role) == path for role in as_written)
        nodes[node] = (order.index(path[:-1]), len(names), len(name), max(node - len(inner), -1), exact)
        names += name
    spans = new_spans(lines, len(leaves))
    _scan(lines, _Wanted(nodes, np.frombuffer(names, np.uint8), np.zeros(_DEEPEST + 1, np.int64)), spans)
    return with_request_split(lines, {role: spans[leaves.index(path)] for role, path in paths.items()})


@kernel
def _scan(lines: Lines, wanted: _Wanted, spans: Spans) -> None:
    for t in range(len(lines.sure)):
        for column in range(len(spans)):
            mark(spans[column], t, NOWHERE, NOWHERE)
        lines.sure[t] = lines.sure[t] and _read_line(lines.data, lines.starts[t], wanted, spans, t) == lines.ends[t]


@inlined
def _read_line(data: Bytes, at: int, wanted: _Wanted, spans: Spans, t: int) -> int:
    """Where the object ends, or -1. Each turn reads the value of `node`, and the name of the next."""
    within, depth, node, seen = wanted.within, 0, _ROOT, 0
    if byte_at(data, at) != _OPEN_OBJECT:
        return -1
    while True:
        byte = byte_at(data, at)
        opens = byte in (_OPEN_OBJECT, _OPEN_LIST)
        if opens:
            if depth == _DEEPEST or (node >= 0 and (byte == _OPEN_LIST or wanted.nodes[node]["column"] >= 0)):
                return -1
            depth += 1
            within[depth] = node if byte == _OPEN_OBJECT else _IN_LIST
            at = _past_spaces(data, at + 1)
        else:
            kind, end = _scalar(data, at)
            if kind == _INVALID:
                return -1
            if node >= 0 and kind != _NOTHING:
                leaf = wanted.nodes[node]
                if leaf["column"] < 0 or kind == _OTHER or (kind == _FRACTION and not leaf["as_written"]):
                    return -1
                mark(spans[leaf["column"]], t, at + (kind == _TEXT), end - (kind == _TEXT))
            at = _past_spaces(data, end)
        while byte_at(data, at) == (_OPEN_LIST if within[depth] == _IN_LIST else _OPEN_OBJECT) + _TO_CLOSING:
            at, depth, opens = _past_spaces(data, at + 1), depth - 1, False
            if depth == 0:
                return at
        if not opens:
            if byte_at(data, at) != COMMA:
                return -1
            at = _past_spaces(data, at + 1)
        node = _UNWANTED
        if within[depth] != _IN_LIST:
            end = find(data, at + 1, QUOTE, BACKSLASH, SPACE)
            if byte_at(data, at) != QUOTE or byte_at(data, end) != QUOTE:
                return -1
            node = _child(wanted, within[depth], data, at + 1, end)
            at = _past_spaces(data, end + 1)
            if byte_at(data, at) != _COLON or (node >= 0 and seen >> node & 1):
                return -1
            at, seen = _past_spaces(data, at + 1), seen | 1 << max(node, 0)


@inlined
def _child(wanted: _Wanted, parent: int, data: Bytes, start: int, end: int) -> int:
    for node in range(1, len(wanted.nodes)):
        name = wanted.nodes[node]
        alike = name["length"] == end - start and name["parent"] == parent
        if alike and same(data, start, wanted.names, name["start"], end - start):
            return node
    return _UNWANTED


@inlined
def _past_spaces(data: Bytes, at: int) -> int:
    while byte_at(data, at) == SPACE:
        at += 1
    return at


@inlined
def _scalar(data: Bytes, at: int) -> tuple[int, int]:
    """Its kind, and its end. `_OTHER` is valid, but its text is not its bytes."""
    byte = byte_at(data, at)
    if byte == QUOTE:
        return _string(data, at + 1)
    if is_digit(byte) or byte == DASH:
        start = at + (byte == DASH)
        end = past_digits(data, start)
        if not 0 < end - start <= _MOST_DIGITS - (byte == DASH) or (end - start > 1 and byte_at(data, start) == ZERO):
            return _INVALID, end
        if byte_at(data, end) != POINT:
            return _OTHER if byte == DASH and byte_at(data, start) == ZERO else _WORD, end
        last = past_digits(data, end + 1)
        return _FRACTION if 0 < last - end - 1 <= _MOST_DIGITS else _INVALID, last
    if part_of_word(data, at, 4) == _NULL:
        return _NOTHING, at + 4
    if part_of_word(data, at, 4) == _TRUE:
        return _WORD, at + 4
    return _WORD if part_of_word(data, at, 5) == _FALSE else _INVALID, at + 5


@inlined
def _string(data: Bytes, at: int) -> tuple[int, int]:
    kind, at = _TEXT, find(data, at, QUOTE, BACKSLASH, SPACE)
    while byte_at(data, at) == BACKSLASH:
        kind, escaped = _OTHER, byte_at(data, at + 1)
        if escaped == _SMALL_U:
            for place in range(at + 2, at + 6):
                if not (is_digit(byte_at(data, place)) or _SMALL_A <= byte_at(data, place) | _SMALL <= _SMALL_F):
                    return _INVALID, at
            if byte_at(data, at + 2) | _SMALL == _SMALL_D:  # It may be half of a pair.
                return _INVALID, at
        elif escaped not in _ESCAPED:
            return _INVALID, at
        at = find(data, at + 2, QUOTE, BACKSLASH, SPACE)
    return kind if byte_at(data, at) == QUOTE else _INVALID, at + 1
