"""The lines inside a block's envelopes, as a block of their own. One that is left to the general reader is empty."""

import numpy as np
from numpy.typing import NDArray

from ...jit.compiler import inlined
from .bytewise import Bytes, byte_at, copy, find, kernel
from .characters import BACKSLASH, NEWLINE, NINE

_TAB, _SMALL_T, _SMALL_U = b"\ttu"


def inner_lines(data: Bytes, spans: NDArray[np.int64], *, escaped: bool) -> Bytes:
    """`spans` has each line's start in its high half and its end in the low one. JSON's escapes must be of ASCII."""
    target = np.empty(len(data), np.uint8)
    inner = target[: _unwrap(data, spans, escaped, target)]
    inner.flags.writeable = False
    return inner


@kernel
def _unwrap(data: Bytes, spans: NDArray[np.int64], escaped: bool, target: Bytes) -> int:
    filled, escape = 0, -1 if escaped else len(data)
    for both in spans:
        at, end = both >> 32, both & 0xFFFFFFFF
        while at < end:
            escape = find(data, at, BACKSLASH) if escape < at else escape
            filled, at = copy(data, at, min(escape, end), target, filled), escape
            if at < end:
                byte, at = byte_at(data, at + 1), at + 2
                if byte == _SMALL_U:
                    byte, at = _hex_digit(data, at + 2) << 4 | _hex_digit(data, at + 3), at + 4
                elif byte == _SMALL_T:
                    byte = _TAB
                target[filled] = byte
                filled += 1
        target[filled] = NEWLINE
        filled += 1
    return filled


@inlined
def _hex_digit(data: Bytes, at: int) -> int:
    byte: int = byte_at(data, at)
    return (byte & 15) + (9 if byte > NINE else 0)
