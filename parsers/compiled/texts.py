"""Between Polars' text and spans of bytes."""

import nanoarrow
import numpy as np
import polars as pl
from numpy.typing import NDArray

from .bytewise import Bytes, Spans, kernel, span, word_at


def as_spans(texts: pl.Series) -> tuple[Bytes, Spans]:
    spans = np.empty((len(texts), 2), np.int64)
    _end_to_end(texts.str.len_bytes().to_numpy(), spans)
    return np.frombuffer(texts.str.join("").cast(pl.Binary).item(), np.uint8), spans


def as_texts(data: Bytes, spans: Spans) -> pl.Series:
    """The spans must be UTF-8, which is not checked again."""
    offsets = np.empty(len(spans) + 1, np.int64)
    packed = np.empty(_add_up(spans, offsets) + 8, np.uint8)
    _pack(data, spans, offsets, packed)
    buffers = [None, offsets, packed]
    return pl.Series("", nanoarrow.c_array_from_buffers(nanoarrow.large_string(), len(spans), buffers))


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
