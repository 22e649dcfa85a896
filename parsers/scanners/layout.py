"""The tidy lines of any layout."""

from functools import cache

import numpy as np

from ...jit.compiler import Records, inlined
from ..layouts.line_layout import Field, LineLayout
from .bytewise import Bytes, Spans, byte_at, find, kernel, mark, past_digits, same, word_at
from .characters import BACKSLASH, DASH, QUOTE, SPACE
from .lines import Lines, new_spans
from .request_lines import with_request_split

_KINDS = ("word", "padded", "text", "quoted", "count", "status", "free", "nothing")
_WORD, _PADDED, _TEXT, _QUOTED, _COUNT, _STATUS, _FREE, _NOTHING = range(len(_KINDS))
# A field, and the text after it: where that is in the layout's text, and its first eight bytes under their mask.
_STEP = np.dtype(
    [(name, "i8") for name in ("kind", "stop", "gaps", "column", "start", "length")] + [("word", "u8"), ("mask", "u8")]
)


def scan(layout: LineLayout, lines: Lines) -> dict[str, Spans] | None:
    if (program := _program(layout)) is None:
        return None
    spans = new_spans(lines, len(layout.names))
    _scan(lines, *program, spans)
    return with_request_split(lines, dict(zip(layout.names, spans, strict=True)))


@cache
def _program(layout: LineLayout) -> tuple[Records, Bytes] | None:
    text = layout.opening + "".join(field.after for field in layout.fields)
    if not layout.is_tidy or not (text + layout.fields[-1].stop).isascii():
        return None
    steps, start, columns = [], 0, list(layout.names)
    for field in ((None,) if layout.opening else ()) + layout.fields:
        after = (field.after if field else layout.opening).encode()
        ending = (start, len(after), int.from_bytes(after[:8], "little"), 256 ** min(len(after), 8) - 1)
        steps.append((*_step(field, columns), *ending))
        start += len(after)
    return np.array(steps, _STEP), np.frombuffer(text.encode(), np.uint8)


def _step(field: Field | None, columns: list[str]) -> tuple[int, int, int, int]:
    if field is None:
        return _NOTHING, 0, 0, -1
    return _KINDS.index(field.kind), ord(field.stop), field.gaps, columns.index(field.role) if field.role else -1


@kernel
def _scan(lines: Lines, steps: Records, text: Bytes, spans: Spans) -> None:
    for t in range(len(lines.sure)):
        lines.sure[t] = lines.sure[t] and _read_line(lines.data, lines.starts[t], lines.ends[t], steps, text, spans, t)


@inlined
def _read_line(data: Bytes, at: int, line_end: int, steps: Records, text: Bytes, spans: Spans, t: int) -> bool:
    # The general reader trims such a line first.
    if byte_at(data, at) == SPACE or byte_at(data, line_end - 1) == SPACE:
        return False
    for place in range(len(steps)):
        step = steps[place]
        end = _field_end(data, at, line_end, step.kind, step.stop, step.gaps)
        if end < 0 or word_at(data, end) & step.mask != step.word:
            return False
        if step.length > 8 and not same(data, end, text, step.start, step.length):
            return False
        if step.column >= 0:
            mark(spans[step.column], t, at, end)
        at = end + step.length
    return at == line_end


@inlined
def _field_end(data: Bytes, at: int, line_end: int, kind: int, stop: int, gaps: int) -> int:
    """Or -1, if the field is not of its kind."""
    if kind == _QUOTED:
        end = find(data, at, QUOTE, BACKSLASH, SPACE)
        while byte_at(data, end) == BACKSLASH and byte_at(data, end + 1) >= SPACE:
            end = find(data, end + 2, QUOTE, BACKSLASH, SPACE)
        return end
    if kind in (_WORD, _PADDED):
        while kind == _PADDED and byte_at(data, at) == SPACE:
            at += 1
        end = find(data, at, stop, stop, SPACE + 1)
        while gaps and end > at and byte_at(data, end) == SPACE:
            at, gaps = end + 1, gaps - 1
            end = find(data, at, stop, stop, SPACE + 1)
        return end if end > at and not gaps else -1
    if kind == _TEXT:
        return find(data, at, stop, stop, SPACE)
    if kind in (_COUNT, _STATUS):
        end = past_digits(data, at)
        if end == at:
            return at + 1 if byte_at(data, at) == DASH else -1
        return end if kind == _COUNT or end == at + 3 else -1
    return line_end if kind == _FREE else at
