"""Reading bytes. Scanners touch their input through these helpers alone, and each checks the buffer's end itself.

Past the end, every byte reads as 0.
"""

from collections.abc import Sequence
from functools import reduce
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
"""A row for each text: where it starts and where it ends."""
NOWHERE = -1
HELPERS = (Path(__file__), Path(__file__).with_name("characters.py"))
kernel = kernels_using(*HELPERS)

LANES = 32
RANGES = 4
"""How many ranges of a class are tested at once."""
RANGE_BYTES = 2 * LANES
_AHEAD = 16
_ZEROS = np.uint64(0x3030303030303030)
_LARGEST_HEAD, _LARGEST_TAIL = map(np.uint64, divmod(2**64 - 1, 10**8))
_VECTOR = ir.VectorType(ir.IntType(8), LANES)


def range_lanes(ranges: Sequence[range]) -> bytes:
    """For each lane, what moves its range to the least signed byte, and then its last. Other lanes take any byte."""
    shifts, lasts = (
        bytes((128 - each.start) & 255 for each in ranges),
        bytes((len(each) + 127) & 255 for each in ranges),
    )
    return shifts.ljust(LANES, b"\0") + lasts.ljust(LANES, b"\x7f")


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, place: int, kind: Any, past: int = 0) -> Any:
    """Into the array that is argument `place`, at the index that is the next."""
    data = context.make_array(signature.args[place])(context, builder, arguments[place]).data
    at = builder.add(arguments[place + 1], ir.IntType(64)(past))
    return builder.bitcast(builder.gep(data, [at]), kind.as_pointer())


def _load(call: tuple[Any, Any, Any, Any], place: int, kind: Any = _VECTOR, past: int = 0) -> Any:
    return call[1].load(_pointer(*call, place, kind, past), align=1)


def _bits(builder: Any, lanes: Any) -> Any:
    return builder.zext(builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(64))


def _emit_word(_: Any, data: Any, at: Any) -> Any:
    return numba.uint64(data, numba.int64), lambda *call: _load(call, 0, ir.IntType(64))


def _emit_equal(_: Any, data: Any, at: Any, byte: Any) -> Any:
    def emit(*call: Any) -> Any:
        builder = call[1]
        first = builder.insert_element(_VECTOR(None), builder.trunc(call[3][2], ir.IntType(8)), ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        return _bits(builder, builder.icmp_signed("==", _load(call, 0), spread))

    return numba.int64(data, numba.int64, numba.int64), emit


def _emit_differing(_: Any, data: Any, at: Any, others: Any, other_at: Any) -> Any:
    def emit(*call: Any) -> Any:
        return _bits(call[1], call[1].icmp_signed("!=", _load(call, 0), _load(call, 2)))

    return numba.int64(data, numba.int64, others, numba.int64), emit


def _emit_copy(_: Any, data: Any, at: Any, target: Any, to: Any) -> Any:
    def emit(*call: Any) -> Any:
        call[1].store(_load(call, 0), _pointer(*call, 2, _VECTOR), align=1)  # type: ignore[call-arg]
        return call[0].get_dummy_value()

    return numba.void(data, numba.int64, target, numba.int64), emit


def _outside_of(ranges: int) -> Any:
    def emit(*call: Any) -> Any:
        builder, lanes = call[1], _load(call, 0)
        beyond = (
            builder.icmp_signed(">", builder.add(lanes, _load(call, 2, past=at)), _load(call, 2, past=at + LANES))
            for at in range(0, ranges * RANGE_BYTES, RANGE_BYTES)
        )
        return _bits(builder, reduce(builder.and_, beyond))

    def outside(_: Any, data: Any, at: Any, tables: Any, table: Any) -> Any:
        return numba.int64(data, numba.int64, tables, numba.int64), emit

    return intrinsic(outside)


_unchecked_word = intrinsic(_emit_word)
_unchecked_equal = intrinsic(_emit_equal)
_unchecked_differing = intrinsic(_emit_differing)
_unchecked_copy = intrinsic(_emit_copy)
_unchecked_misfits, _unchecked_stops = _outside_of(1), _outside_of(RANGES)


@inlined
def byte_at(data: Bytes, at: int) -> Any:
    return np.int64(data[np.uint64(at)]) if np.uint64(at) < np.uint64(len(data)) else 0


@inlined
def word_at(data: Bytes, at: int) -> Any:
    """Eight bytes, the first of them lowest."""
    if np.uint64(at) < np.uint64(max(len(data) - 7, 0)):
        return _unchecked_word(data, at)
    word, place = np.uint64(0), min(at + 8, len(data))
    while place > at:
        place -= 1
        word = word << np.uint64(8) | np.uint64(byte_at(data, place))
    return word


@inlined
def part_of_word(data: Bytes, at: int, count: int) -> Any:
    """From 1 to 8 bytes, moved to the word's high end."""
    return word_at(data, at) << np.uint64(64 - 8 * count)


@inlined
def has_lanes(data: Bytes, at: int) -> bool:
    return bool(np.uint64(at) < np.uint64(max(len(data) - LANES + 1, 0)))


@inlined
def find(data: Bytes, at: int, byte: int) -> int:
    """The next such byte, or else the buffer's end."""
    while has_lanes(data, at):
        found = _unchecked_equal(data, at, byte)
        if found:
            return at + lowest_one(found)
        at += LANES
    while at < len(data) and byte_at(data, at) != byte:
        at += 1
    return at


@inlined
def past_run(data: Bytes, at: int, most: int, tables: Bytes, ranges: int, members: int) -> int:
    """The end of a run of a class. `tables` has some of its `ranges`, and a flag for each of its `members`."""
    limit = at + most
    while at < limit:
        stops = _unchecked_stops(data, at, tables, ranges) if has_lanes(data, at) else 1
        if stops:
            at += lowest_one(stops)
            if at <= limit and not tables[np.uint64(members + byte_at(data, at))]:
                return at
            at += 1
        else:
            at += LANES
    return limit


@inlined
def past_cells(data: Bytes, at: int, count: int, delimiter: int, tables: Bytes, ranges: int, members: int) -> int:
    """The end of so many runs, each with its delimiter; or NOWHERE."""
    while True:
        ends, others = 1 if byte_at(data, at) == delimiter else 0, 1 << 1
        if has_lanes(data, at):
            ends = _unchecked_equal(data, at, delimiter)
            others = _unchecked_stops(data, at, tables, ranges) & ~ends | 1 << LANES
        elif not ends:
            others = 1
        passed = lowest_one(others)
        ends &= ~(-1 << passed)
        if count_ones(ends) >= count:
            while count > 1:
                ends, count = ends & ends - 1, count - 1
            return at + lowest_one(ends) + 1
        count -= count_ones(ends)
        if not passed and not tables[np.uint64(members + byte_at(data, at))]:
            return NOWHERE
        at += max(passed, 1)


@inlined
def has_shape(data: Bytes, at: int, tables: Bytes, shape: int) -> bool:
    """Whether each byte is in the range that `tables` has for its lane."""
    if has_lanes(data, at):
        return not _unchecked_misfits(data, at, tables, shape)
    for lane in range(LANES):
        if np.int8(byte_at(data, at + lane) + tables[shape + lane]) > np.int8(tables[shape + LANES + lane]):
            return False
    return True


@inlined
def occurrences(data: Bytes, at: int, end: int, first: int, second: int) -> int:
    """Of one byte, followed by `second` unless that is NOWHERE."""
    count = 0
    found, last = 0, min(end, len(data) - LANES)
    while 0 <= at < last:
        found = _unchecked_equal(data, at, first)
        if second != NOWHERE:
            found &= _unchecked_equal(data, at + 1, second)
        count += count_ones(found)
        at += LANES
    count -= count_ones(found >> min(end - at + LANES, LANES))
    while at < end:
        count += byte_at(data, at) == first and (second == NOWHERE or second == byte_at(data, at + 1))
        at += 1
    return count


@inlined
def same(data: Bytes, at: int, others: Bytes, other_at: int, length: int) -> bool:
    while length > 0:
        if has_lanes(data, at) and has_lanes(others, other_at):
            if _unchecked_differing(data, at, others, other_at) & ~(-1 << min(length, LANES)):
                return False
            at, other_at, length = at + LANES, other_at + LANES, length - LANES
        elif byte_at(data, at) == byte_at(others, other_at):
            at, other_at, length = at + 1, other_at + 1, length - 1
        else:
            return False
    return True


@inlined
def copy(data: Bytes, at: int, end: int, target: Bytes, to: int) -> int:
    """Returns where the copy ends. It may write up to LANES bytes beyond that, but never outside the target."""
    after = to + end - at
    while at < end:
        if has_lanes(data, at) and has_lanes(target, to):
            _unchecked_copy(data, at, target, to)
            at, to = at + LANES, to + LANES
        else:
            if 0 <= to < len(target):
                target[np.uint64(to)] = byte_at(data, at)
            at, to = at + 1, to + 1
    return after


@inlined
def is_digit(byte: int) -> bool:
    return ZERO <= byte <= NINE


@inlined
def number_at(data: Bytes, start: int, end: int) -> tuple[bool, Any]:
    """Whether the text is a 64-bit number's own, with no sign and no leading 0, and if so that number."""
    length = end - start
    if not 0 < length <= 20 or (length > 1 and byte_at(data, start) == ZERO):
        return False, np.uint64(0)
    head = ((length - 1) & 7) + 1
    word = part_of_word(data, start, head) | (_ZEROS >> np.uint64(8) >> np.uint64(8 * head - 8))
    wrong, number, at = _not_digits(word), _value(word), start + head
    if at < end:
        word = word_at(data, at)
        wrong, number = wrong | _not_digits(word), number * np.uint64(10**8) + _value(word)
        if at + 8 < end:
            word = word_at(data, at + 8)
            tail = _value(word)
            wrong |= _not_digits(word) | np.uint64(number + np.uint64(tail > _LARGEST_TAIL) > _LARGEST_HEAD)
            number = number * np.uint64(10**8) + tail
    return bool(wrong == 0), number


@inlined
def _not_digits(word: Any) -> Any:
    """Zero for eight digits."""
    return ((word + np.uint64(0x4646464646464646)) | (word - _ZEROS)) & np.uint64(0x8080808080808080)


@inlined
def _value(word: Any) -> Any:
    """Joins eight digits in pairs, then in fours, then all."""
    word = (word - _ZEROS) * np.uint64(10 << 8 | 1) >> np.uint64(8)
    word = (word & np.uint64(0x00FF00FF00FF00FF)) * np.uint64(100 << 16 | 1) >> np.uint64(16)
    return (word & np.uint64(0x0000FFFF0000FFFF)) * np.uint64(10_000 << 32 | 1) >> np.uint64(32)


@inlined
def span(data: Bytes, spans: Spans, row: int) -> tuple[int, int]:
    """Also starts loading a field soon to come, since long lines put each in a cache line of its own."""
    prefetch(data, spans[np.uint64(min(row + _AHEAD, len(spans) - 1)), 0])
    return spans[np.uint64(row), 0], spans[np.uint64(row), 1]
