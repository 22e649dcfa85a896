"""Request lines, to their methods and targets."""

import numpy as np
from numpy.typing import NDArray

from .bytewise import NOWHERE, Bytes, Spans, byte_at, find, is_digit, kernel, mark, part_of_word, span
from .characters import POINT, SPACE
from .lines import Lines, new_spans

_CAPITAL_H = ord("H")
_PROTOCOL = np.uint64(int.from_bytes(b"\0\0 HTTP/", "little"))


def with_request_split(lines: Lines, fields: dict[str, Spans]) -> dict[str, Spans]:
    """A request line gives whichever of the method and the target has no field of its own."""
    if "request" not in fields:
        return fields
    methods, targets = new_spans(lines, 2)
    _split_requests(lines.data, lines.sure, fields.pop("request"), methods, targets)
    return {"method": methods, "target": targets} | fields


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
