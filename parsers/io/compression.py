"""Decompression, told from the content, with every member checked to its end.

The standard library's file readers stop silently at a damaged later member of a bz2 or xz
file, so the members are walked here.
"""

import bz2
import lzma
import re
import sys
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import lz4.frame
from isal import isal_zlib

from ...core.errors import ParseError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

CHUNK = 1 << 18
_MOST_LAYERS = 4
_WINDOW = zstd.DecompressionParameter.window_log_max
_ANY_WINDOW: dict[int, int] = {_WINDOW: _WINDOW.bounds()[1]}
_ERRORS: Any = (OSError, EOFError, RuntimeError, isal_zlib.error, lzma.LZMAError, zstd.ZstdError)
_CODECS: dict[str, tuple[bytes, Callable[[], Any]]] = {
    "gzip": (rb"\x1f\x8b(?:\x08|\Z)", lambda: isal_zlib.decompressobj(wbits=31)),
    "bz2": (rb"BZh[1-9](?:1AY|\x17rE)", bz2.BZ2Decompressor),
    "xz": (rb"\xfd7zXZ", lzma.LZMADecompressor),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", lambda: zstd.ZstdDecompressor(options=_ANY_WINDOW)),
    "lz4": (rb"\x04\x22\x4d\x18", lz4.frame.LZ4FrameDecompressor),
}


def peek(chunks: Iterator[bytes], length: int) -> tuple[bytes, Iterator[bytes]]:
    """The first `length` bytes, and the whole stream again."""
    taken, lacking = [], length
    while lacking > 0 and (chunk := next(chunks, None)) is not None:
        taken.append(chunk)
        lacking -= len(chunk)
    start = b"".join(taken)
    return start[:length], chain([start] if start else [], chunks)


def decompressed(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    for _ in range(_MOST_LAYERS):
        start, chunks = peek(chunks, 8)
        codec = next((codec for codec, (magic, _) in _CODECS.items() if re.match(magic, start)), None)
        if codec is None:
            return chunks
        chunks = _members(chunks, codec, name)
    raise ParseError(f"{name} is compressed {_MOST_LAYERS} times or more. Unpack it first.")


def _members(chunks: Iterator[bytes], codec: str, name: str) -> Iterator[bytes]:
    decoder = None
    for pending in chunks:
        while True:
            if decoder is None:
                pending = pending.lstrip(b"\0")  # Padding may follow a member.
                if not pending:
                    break
                decoder = _CODECS[codec][1]()
            try:
                data = decoder.decompress(pending, CHUNK)
            except _ERRORS as error:
                raise ParseError(f"{name} is a damaged {codec} file ({error}). Copy it again.") from None
            if data:
                yield data
            if decoder.eof:
                pending, decoder = decoder.unused_data or b"", None
                continue
            pending = getattr(decoder, "unconsumed_tail", b"")
            if not data and not pending:
                break
    if decoder is not None:
        raise ParseError(f"{name} is truncated: its {codec} data stops part-way. Copy it again.")
