"""Keys to dense ids, in order of first appearance: an open-addressing table for numbers and bytes alike.

A key whose text is a 64-bit number's own is that number, however it arrived. Any other is copied to the arena.
A slot's tag is the high half of its key's hash, with the lowest bit set for text. A match is confirmed on the key.
"""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...jit.compiler import Records, Slot, inlined, slot, zeros
from ...jit.intrinsics import prefetch
from .bytewise import Bytes, Spans, copy, kernel, number_at, part_of_word, same, span, word_at
from .texts import as_spans, as_texts

_MOST_KEYS = 0xFFFFFFFF
_SLOT = np.dtype([("word", "u8"), ("tag", "u4"), ("number", "u4")])
_ODD = np.uint64(0x9E3779B97F4A7C15)
_AHEAD = 32
_LENGTH_BYTES = 8
_LISTED_AT_ONCE = 1 << 18
_NO_BYTES, _NO_SPANS = np.frombuffer(b"", np.uint8), np.zeros((0, 2), np.int64)


class Keys(NamedTuple):
    """A batch, hashed. `words` has the numbers, and `spans` the places of the others in `data`."""

    tags: NDArray[np.uint32]
    words: NDArray[np.uint64]
    data: Bytes
    spans: Spans


class _State(NamedTuple):
    slots: Records
    """`number` is the id plus 1, or 0 in an empty slot. For text, `word` is its place in the arena."""
    arena: Bytes
    """Each text follows its length."""
    used: Slot
    keys: Slot


def hashed_spans(data: Bytes, spans: Spans, seed: int) -> Keys:
    keys = Keys(np.empty(len(spans), np.uint32), np.empty(len(spans), np.uint64), data, spans)
    _hash(keys, np.uint64(seed))
    return keys


def hashed(keys: pl.Series, seed: int) -> Keys:
    """From text, or from unsigned numbers."""
    if keys.dtype == pl.String:
        return hashed_spans(*as_spans(keys), seed)
    numbers = Keys(np.empty(len(keys), np.uint32), keys.to_numpy(writable=True), _NO_BYTES, _NO_SPANS)
    _hash(numbers, np.uint64(seed))
    return numbers


class KeyTable:
    def __init__(self) -> None:
        self._state = _empty()

    def __len__(self) -> int:
        return int(self._state.keys[0])

    def ids(self, keys: Keys) -> NDArray[np.uint32]:
        """All batches must be hashed with one seed."""
        ids, done = np.empty(len(keys.tags), np.uint32), 0
        while (done := _look_up(self._state, keys, ids, done)) < len(ids):
            if len(self) == _MOST_KEYS:
                raise OverflowError
            self._grow()
        return ids

    def _grow(self) -> None:
        slots, arena, used, keys = self._state
        if 2 * keys[0] >= len(slots):
            larger = zeros(2 * len(slots), _SLOT)
            _move(slots, larger)
            self._state = self._state._replace(slots=larger)
        else:
            larger = zeros(2 * len(arena), np.uint8)
            larger[: used[0]] = arena[: used[0]]
            self._state = self._state._replace(arena=larger)

    def take_keys(self) -> pl.Series:
        """By id. They are numbers if all of them are. The table is left empty, which makes room for them."""
        words, is_text = np.empty(len(self), np.uint64), np.empty(len(self), np.bool_)
        _list(self._state.slots, words, is_text)
        arena, self._state = self._state.arena, _empty()
        if not is_text.any():
            return pl.Series("key", words)
        arena.flags.writeable = False
        parts = (slice(start, start + _LISTED_AT_ONCE) for start in range(0, len(words), _LISTED_AT_ONCE))
        return pl.concat(_texts(arena, words[part], is_text[part]) for part in parts).alias("key")


def _empty() -> _State:
    return _State(zeros(64, _SLOT), zeros(1024, np.uint8), slot(), slot())


def _texts(arena: Bytes, words: NDArray[np.uint64], is_text: NDArray[np.bool_]) -> pl.Series:
    places = words.view(np.int64) * is_text
    lengths = np.ndarray(len(arena) - _LENGTH_BYTES + 1, "<i8", arena, strides=(1,))[places] * is_text
    texts = as_texts(arena, np.column_stack([places, places + lengths]) + _LENGTH_BYTES)
    if is_text.all():
        return texts
    return texts.scatter(np.flatnonzero(~is_text), pl.Series(words[~is_text]).cast(pl.String))


@inlined
def _mixed(value: Any) -> Any:
    value *= _ODD
    return value ^ (value >> np.uint64(32))


@kernel
def _hash(keys: Keys, seed: Any) -> None:
    seed = _mixed(_mixed(seed + _ODD))
    for t in range(len(keys.tags)):
        is_number = True
        if len(keys.spans):
            start, end = span(keys.data, keys.spans, t)
            is_number, keys.words[t] = number_at(keys.data, start, end)
        if is_number:
            value = _mixed(keys.words[t] ^ seed)
        else:
            value = seed ^ np.uint64(end - start)
            for at in range(start, end, 8):
                value = _mixed(value ^ part_of_word(keys.data, at, min(8, end - at)))
        keys.tags[t] = np.uint32(_mixed(value) >> np.uint64(33) << np.uint64(1)) | np.uint32(not is_number)


@inlined
def _home(slots: Records, tag: Any) -> Any:
    return np.uint64(tag >> 1) * np.uint64(len(slots)) >> np.uint64(31)


@inlined
def _next(slots: Records, place: Any) -> Any:
    return (place + np.uint64(1)) & np.uint64(len(slots) - 1)


@kernel
def _look_up(state: _State, keys: Keys, ids: NDArray[np.uint32], first: int) -> int:
    """Stops at the first key that there is no room for."""
    slots, arena, tags = state.slots, state.arena, keys.tags
    for t in range(max(first, 0), len(tags)):
        tag = tags[t]
        if t + _AHEAD < len(tags):
            prefetch(slots, _home(slots, tags[t + _AHEAD]))
        start = length = 0
        if tag & 1:
            start, end = span(keys.data, keys.spans, t)
            length = end - start
            soon = slots[_home(slots, tags[min(t + _AHEAD // 2, len(tags) - 1)])]
            text = np.int64(soon["word"]) * (soon["tag"] & 1)
            prefetch(arena, text)
            prefetch(arena, text + length + _LENGTH_BYTES - 1)
        place = _home(slots, tag)
        while slots[place]["number"] and not (
            slots[place]["tag"] == tag
            and (
                _holds(arena, np.int64(slots[place]["word"]), keys.data, start, length)
                if tag & 1
                else slots[place]["word"] == keys.words[t]
            )
        ):
            place = _next(slots, place)
        found = slots[place]
        if not found["number"]:
            if 2 * state.keys[0] >= len(slots) or state.keys[0] == _MOST_KEYS:
                return t
            if not tag & 1:
                found["word"] = keys.words[t]
            elif state.used[0] + _LENGTH_BYTES + length > len(arena):
                return t
            else:
                found["word"] = _keep(state, keys.data, start, length)
            state.keys[0] += 1
            found["tag"], found["number"] = tag, state.keys[0]
        ids[t] = found["number"] - 1
    return len(tags)


@inlined
def _holds(arena: Bytes, at: Any, data: Bytes, start: int, length: int) -> bool:
    return bool(np.int64(word_at(arena, at)) == length) and same(arena, at + _LENGTH_BYTES, data, start, length)


@inlined
def _keep(state: _State, data: Bytes, start: int, length: int) -> Any:
    at = state.used[0]
    for place in range(_LENGTH_BYTES):
        state.arena[np.uint64(at + place)] = length >> 8 * place & 255
    state.used[0] = copy(data, start, start + length, state.arena, at + _LENGTH_BYTES)
    return at


@kernel
def _move(slots: Records, larger: Records) -> None:
    for old in range(len(slots)):
        if slots[old]["number"]:
            place = _home(larger, slots[old]["tag"])
            while larger[place]["number"]:
                place = _next(larger, place)
            larger[place] = slots[old]


@kernel
def _list(slots: Records, words: NDArray[np.uint64], is_text: NDArray[np.bool_]) -> None:
    for found in slots:
        if found["number"]:
            words[found["number"] - 1], is_text[found["number"] - 1] = found["word"], found["tag"] & 1
