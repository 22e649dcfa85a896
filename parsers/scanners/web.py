"""Common and Combined Log Format, and request lines."""

import numpy as np
from numpy.typing import NDArray

from ...jit.compiler import inlined
from .bytewise import NOWHERE, Bytes, Spans, byte_at, find, is_digit, kernel, mark, part_of_word, past_digits, span
from .characters import BACKSLASH, DASH, POINT, QUOTE, SPACE
from .lines import Lines, new_spans

_ROLES = ("first", "time", "request", "status", "body size", "tail")
_FIRST, _TIME, _REQUEST, _STATUS, _SIZE, _TAIL = range(len(_ROLES))
_OPEN, _CLOSE, _CAPITAL_A, _CAPITAL_H, _CAPITAL_Z = b"[]AHZ"
_PROTOCOL = np.uint64(int.from_bytes(b"\0\0 HTTP/", "little"))


def scan(lines: Lines) -> dict[str, Spans]:
    """`first` is what stands where a virtual host would. `tail` follows the size, the referrer and the user agent."""
    spans = new_spans(lines, len(_ROLES))
    _scan(lines, spans)
    return with_request_split(lines, dict(zip(_ROLES, spans, strict=True)))


def with_request_split(lines: Lines, fields: dict[str, Spans]) -> dict[str, Spans]:
    """A request line gives whichever of the method and the target has no field of its own."""
    if "request" not in fields:
        return fields
    methods, targets = new_spans(lines, 2)
    _split_requests(lines.data, lines.sure, fields.pop("request"), methods, targets)
    return {"method": methods, "target": targets} | fields


@kernel
def _scan(lines: Lines, spans: Spans) -> None:
    for t in range(len(lines.sure)):
        lines.sure[t] = lines.sure[t] and _read_line(lines.data, lines.starts[t], lines.ends[t], spans, t)


@inlined
def _read_line(data: Bytes, start: int, end: int, spans: Spans, t: int) -> bool:
    first_end = find(data, start, SPACE, SPACE, SPACE)
    if first_end == start or byte_at(data, first_end) != SPACE:
        return False
    at, words = first_end + 1, 0
    while byte_at(data, at) != _OPEN:
        word_end = find(data, at, SPACE, _OPEN, SPACE)
        if word_end == at or byte_at(data, word_end) != SPACE:
            return False
        at, words = word_end + 1, words + 1
    # A word in capitals, in the user's place, may be a cache status.
    if words > 3 or (words and _CAPITAL_A <= byte_at(data, at - 2) <= _CAPITAL_Z):
        return False
    if words == 3 and byte_at(data, first_end + 1) != DASH:
        mark(spans[_FIRST], t, start, first_end)
    else:
        mark(spans[_FIRST], t, NOWHERE, NOWHERE)
    close = find(data, at, _CLOSE, _CLOSE, SPACE)
    if byte_at(data, close) != _CLOSE or not _opens_quote(data, close + 1):
        return False
    mark(spans[_TIME], t, at + 1, close)
    at = _closing_quote(data, close + 3)
    mark(spans[_REQUEST], t, close + 3, at)
    if (
        at < 0
        or byte_at(data, at + 1) != SPACE
        or past_digits(data, at + 2) != at + 5
        or byte_at(data, at + 5) != SPACE
    ):
        return False
    mark(spans[_STATUS], t, at + 2, at + 5)
    size = at + 6
    at = size + 1 if byte_at(data, size) == DASH else past_digits(data, size)
    mark(spans[_SIZE], t, size, at)
    if at == size or (at < end and byte_at(data, at) != SPACE):
        return False
    if _opens_quote(data, at):
        at = _closing_quote(data, at + 2)
        if at < 0 or not _opens_quote(data, at + 1):
            return False
        at = _closing_quote(data, at + 3) + 1
    elif find(data, at, QUOTE, QUOTE, SPACE) != end:
        return False
    mark(spans[_TAIL], t, at if at < end else NOWHERE, end if at < end else NOWHERE)
    return at > 0


@inlined
def _opens_quote(data: Bytes, at: int) -> bool:
    return bool(byte_at(data, at) == SPACE and byte_at(data, at + 1) == QUOTE)


@inlined
def _closing_quote(data: Bytes, at: int) -> int:
    """Or -1."""
    at = find(data, at, QUOTE, BACKSLASH, SPACE)
    while byte_at(data, at) == BACKSLASH and byte_at(data, at + 1) >= SPACE:
        at = find(data, at + 2, QUOTE, BACKSLASH, SPACE)
    return at if byte_at(data, at) == QUOTE else -1


@kernel
def _split_requests(data: Bytes, sure: NDArray[np.bool_], requests: Spans, methods: Spans, targets: Spans) -> None:
    for t in range(len(sure)):
        if not sure[t]:
            continue
        start, end = span(data, requests, t)
        gap = find(data, start, SPACE, SPACE, SPACE)
        stop = min(find(data, gap + 1, SPACE, SPACE, SPACE), end)
        mark(methods, t, start, gap)
        mark(targets, t, gap + 1, stop)
        at = stop
        if at + 6 <= end and part_of_word(data, at, 6) == _PROTOCOL:
            at += 6
            while at < end and (is_digit(byte_at(data, at)) or byte_at(data, at) == POINT):
                at += 1
        spaced = start != NOWHERE and gap + 1 < stop and byte_at(data, gap) == SPACE
        sure[t] = spaced and at == end and byte_at(data, gap + 1) != _CAPITAL_H
