"""Between Polars' text and spans of bytes."""

from typing import Any

import nanoarrow
import numpy as np
import polars as pl
from numpy.typing import NDArray

from .bytewise import Bytes, Spans, copy, kernel, span, word_at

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
    spans[:, 1] = np.cumsum(lengths, dtype=np.int64)
    spans[:, 0] = spans[:, 1] - lengths
    return np.frombuffer(texts.str.join("").cast(pl.Binary).item(), np.uint8), spans


def as_texts(data: Bytes, spans: Spans) -> pl.Series:
    """The spans must be UTF-8, which is not checked again."""
    offsets = np.append(0, np.cumsum(spans[:, 1] - spans[:, 0]))
    return arrow_series(nanoarrow.large_string(), np.ones(len(spans), np.bool_), offsets, packed(data, spans))


def packed(data: Bytes, spans: Spans) -> Bytes:
    """End to end."""
    target = np.empty(int((spans[:, 1] - spans[:, 0]).sum()), np.uint8)
    _pack(data, spans, target)
    return target


def arrow_series(kind: Any, known: NDArray[np.bool_], *buffers: NDArray[Any]) -> pl.Series:
    if len(buffers) == 1 and known.all():
        return pl.Series(buffers[0])
    validity = None if known.all() else np.packbits(known, bitorder="little")
    return pl.Series("", nanoarrow.c_array_from_buffers(kind, len(known), [validity, *buffers]))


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
def _pack(data: Bytes, spans: Spans, target: Bytes) -> None:
    filled = 0
    for t in range(len(spans)):
        start, end = span(data, spans, t)
        filled = copy(data, start, end, target, filled)
