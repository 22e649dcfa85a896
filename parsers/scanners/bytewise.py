"""Reading bytes. Scanners touch their input through these helpers alone, and each checks the buffer's end itself.

Past the end, every byte reads as 0.
"""

from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from ...jit.compiler import inlined, kernels_using
from ...jit.intrinsics import count_ones, lowest_one, prefetch
from .characters import NINE, ZERO

Bytes = NDArray[np.uint8]
Spans = NDArray[np.int64]
"""A row for each field: where it starts and where it ends. A field that is not there starts at NOWHERE."""
NOWHERE = -1
kernel = kernels_using(Path(__file__), Path(__file__).with_name("characters.py"))

_LANES = 32
_AHEAD = 16
_ZEROS = np.uint64(0x3030303030303030)
_HIGH_HALVES = np.uint64(0xF0F0F0F0F0F0F0F0)
_LARGEST_HEAD, _LARGEST_TAIL = map(np.uint64, divmod(2**64 - 1, 10**8))


def _load(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), kind.as_pointer()), align=1)


def _emit_word(_: Any, data: Any, at: Any) -> Any:
    return numba.uint64(data, numba.int64), lambda *call: _load(*call, ir.IntType(64))  # type: ignore[call-arg]


def _emit_stops(_: Any, data: Any, at: Any, one: Any, other: Any, least: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), _LANES)

        def spread(value: Any) -> Any:
            first = builder.insert_element(vector(None), builder.trunc(value, ir.IntType(8)), ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _LANES)(None))

        lanes = _load(context, builder, signature, arguments, vector)
        tests = zip(("==", "==", "<"), arguments[2:], strict=True)
        one, other, low = (builder.icmp_signed(test, lanes, spread(value)) for test, value in tests)
        found = builder.bitcast(builder.or_(builder.or_(one, other), low), ir.IntType(_LANES))
        return builder.zext(found, ir.IntType(64))

    return numba.int64(data, *[numba.int64] * 4), emit


_unchecked_word = intrinsic(_emit_word)
_unchecked_stops = intrinsic(_emit_stops)


@inlined
def byte_at(data: Bytes, at: int) -> Any:
    return np.int64(data[np.uint64(at)]) if np.uint64(at) < np.uint64(len(data)) else 0


@inlined
def word_at(data: Bytes, at: int) -> Any:
    """Eight bytes, the first of them lowest."""
    if 0 <= at <= len(data) - 8:
        return _unchecked_word(data, at)
    word = np.uint64(0)
    for place in range(8):
        word |= np.uint64(byte_at(data, at + place)) << np.uint64(8 * place)
    return word


@inlined
def part_of_word(data: Bytes, at: int, count: int) -> Any:
    """From 1 to 8 bytes, moved to the word's high end."""
    return word_at(data, at) << np.uint64(64 - 8 * count)


@inlined
def find(data: Bytes, at: int, one: int, other: int, least: int) -> int:
    """The next byte that is one of two, is below `least` (1 or more), or is not ASCII."""
    while 0 <= at <= len(data) - _LANES:
        stops = _unchecked_stops(data, at, one, other, least)
        if stops:
            return at + lowest_one(stops)
        at += _LANES
    while least <= byte_at(data, at) < 128 and byte_at(data, at) != one and byte_at(data, at) != other:
        at += 1
    return at


@inlined
def occurrences(data: Bytes, at: int, end: int, first: int, second: int) -> int:
    """Of one ASCII byte, followed by `second` unless that is NOWHERE."""
    count = 0
    while 0 <= at < min(end, len(data) - _LANES):
        found = _unchecked_stops(data, at, first, first, -128)
        if second != NOWHERE:
            found &= _unchecked_stops(data, at + 1, second, second, -128)
        count += count_ones(found & ~(-1 << min(end - at, _LANES)))
        at += _LANES
    for place in range(at, end):
        count += byte_at(data, place) == first and second in (NOWHERE, byte_at(data, place + 1))
    return count


@inlined
def same(data: Bytes, at: int, others: Bytes, other_at: int, length: int) -> bool:
    difference = np.uint64(0)
    for done in range(0, length - 8, 8):
        difference |= word_at(data, at + done) ^ word_at(others, other_at + done)
    if length:
        done = (length - 1) & ~7
        left = length - done
        difference |= part_of_word(data, at + done, left) ^ part_of_word(others, other_at + done, left)
    return bool(difference == 0)


@inlined
def is_digit(byte: int) -> bool:
    return ZERO <= byte <= NINE


@inlined
def past_digits(data: Bytes, at: int) -> int:
    while True:
        others = _not_digits(word_at(data, at))
        if others:
            return at + (lowest_one(others) >> 3)
        at += 8


@inlined
def number_at(data: Bytes, start: int, end: int) -> tuple[bool, Any]:
    """Whether the text is a 64-bit number's own, with no sign and no leading 0, and if so that number."""
    length = end - start
    if not 0 < length <= 20 or (length > 1 and byte_at(data, start) == ZERO):
        return False, np.uint64(0)
    head = ((length - 1) & 7) + 1
    word = part_of_word(data, start, head) | (_ZEROS >> np.uint64(8) >> np.uint64(8 * head - 8))
    wrong, number = _not_digits(word), _value(word)
    for at in range(start + head, end, 8):
        word = word_at(data, at)
        tail = _value(word)
        wrong |= _not_digits(word) | np.uint64(number + np.uint64(tail > _LARGEST_TAIL) > _LARGEST_HEAD)
        number = number * np.uint64(10**8) + tail
    return bool(wrong == 0), number


@inlined
def _not_digits(word: Any) -> Any:
    """Zero for eight digits. Otherwise its lowest set bit is in the first other byte."""
    return ((word & _HIGH_HALVES) ^ _ZEROS) | (((word + np.uint64(0x0606060606060606)) & _HIGH_HALVES) ^ _ZEROS)


@inlined
def _value(word: Any) -> Any:
    """Joins eight digits in pairs, then in fours, then all."""
    word -= _ZEROS
    word = (word * np.uint64(10) + (word >> np.uint64(8))) & np.uint64(0x00FF00FF00FF00FF)
    word = (word * np.uint64(100) + (word >> np.uint64(16))) & np.uint64(0x0000FFFF0000FFFF)
    return (word * np.uint64(10_000) + (word >> np.uint64(32))) & np.uint64(0xFFFFFFFF)


@inlined
def span(data: Bytes, spans: Spans, row: int) -> tuple[int, int]:
    """Also starts loading a field soon to come, since long lines put each in a cache line of its own."""
    prefetch(data, spans[np.uint64(min(row + _AHEAD, len(spans) - 1)), 0])
    return spans[np.uint64(row), 0], spans[np.uint64(row), 1]


@inlined
def mark(spans: Spans, row: int, start: int, end: int) -> None:
    spans[np.uint64(row), 0] = start
    spans[np.uint64(row), 1] = end
