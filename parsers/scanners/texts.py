"""Between Polars' text and spans of bytes."""

from typing import Any

import nanoarrow
import numpy as np
import polars as pl
from numpy.typing import NDArray

from .bytewise import Bytes, Spans, kernel, span, word_at

_VIEW_BYTES, _MOST_INLINE = 16, 12
_MOST_WASTE = 8


def as_spans(texts: pl.Series) -> tuple[Bytes, Spans]:
    """Copies Arrow's buffers whole and follows its views, unless a few of those hold on to large buffers."""
    spans, lengths = np.empty((len(texts), 2), np.int64), texts.str.len_bytes().to_numpy()
    if len(texts):
        (array,) = nanoarrow.c_array_stream(texts.rechunk())
        _, views, *buffers, _ = (np.frombuffer(buffer, np.uint8) for buffer in array.view().buffers)
        if array.schema.format == "vu" and sum(map(len, buffers)) <= _MOST_WASTE * lengths.sum(dtype=np.int64):
            views = views[array.offset * _VIEW_BYTES :][: len(texts) * _VIEW_BYTES]
            data = np.concatenate([views, *buffers])
            data.flags.writeable = False
            _follow_views(data, np.cumsum([len(views), *map(len, buffers)]), spans)
            return data, spans
    _end_to_end(lengths, spans)
    return np.frombuffer(texts.str.join("").cast(pl.Binary).item(), np.uint8), spans


def as_texts(data: Bytes, spans: Spans) -> pl.Series:
    """The spans must be UTF-8, which is not checked again."""
    offsets = np.empty(len(spans) + 1, np.int64)
    packed = np.empty(_add_up(spans, offsets) + 8, np.uint8)
    _pack(data, spans, offsets, packed)
    buffers = [None, offsets, packed]
    return pl.Series("", nanoarrow.c_array_from_buffers(nanoarrow.large_string(), len(spans), buffers))


@kernel
def _follow_views(data: Bytes, buffer_starts: NDArray[np.int64], spans: Spans) -> None:
    """A view is a length, then the text itself if it is short, or else four of its bytes, its buffer and its offset."""
    for t in range(len(spans)):
        length: Any = np.int64(np.uint32(word_at(data, t * _VIEW_BYTES)))
        start, place = t * _VIEW_BYTES + 4, word_at(data, t * _VIEW_BYTES + 8)
        if length > _MOST_INLINE:
            start = buffer_starts[np.uint32(place)] + np.int64(place >> np.uint64(32))
        spans[t, 0], spans[t, 1] = start, start + length


@kernel
def _end_to_end(lengths: NDArray[np.uint32], spans: Spans) -> None:
    end = 0
    for t in range(len(lengths)):
        spans[t, 0] = end
        end += lengths[t]
        spans[t, 1] = end


@kernel
def _add_up(spans: Spans, offsets: NDArray[np.int64]) -> int:
    offsets[0] = total = 0
    for t in range(len(spans)):
        total += max(spans[t, 1] - spans[t, 0], 0)
        offsets[t + 1] = total
    return total


@kernel
def _pack(data: Bytes, spans: Spans, offsets: NDArray[np.int64], packed: Bytes) -> None:
    """Copies whole words, so `packed` has eight bytes to spare."""
    for t in range(len(spans)):
        start, end = span(data, spans, t)
        for done in range(0, end - start, 8):
            word, at = word_at(data, start + done), offsets[t] + done
            for place in range(8):
                packed[np.uint64(at + place)] = word >> np.uint64(8 * place)
