"""The scanner and the reader of times, held to Polars on any pattern and any bytes."""

import ctypes
import mmap
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scanning import KEYS, LAYOUTS, edits, mutated

from tracekit.core.read_options import ReadOptions
from tracekit.parsers.accounting import LineAccounting
from tracekit.parsers.envelopes.unwrapping import Envelope, Unwrapping
from tracekit.parsers.io.blocks import LARGE, LEAVE, Scan, Volume
from tracekit.parsers.layouts.declared import declared_layout
from tracekit.parsers.records import json_patterns
from tracekit.parsers.scanners import key_table
from tracekit.parsers.scanners.columns import as_series
from tracekit.parsers.scanners.lines import RawBlock
from tracekit.parsers.scanners.program import compiled
from tracekit.parsers.scanners.times import read_times
from tracekit.parsers.schema.time_choice import _STAMPS
from tracekit.parsers.schema.times import LOG_TIME, TimeParser


def scanned(pattern, content, *envelopes):
    """The fields of each line that is read, by its place."""
    block = RawBlock(lambda: content, None, Unwrapping(envelopes, LineAccounting()))
    found = block.scanned(Scan(pattern, "", mark='":'))
    columns = {role: as_series(piece).cast(pl.String).to_list() for role, piece in found.columns.items()}
    if not envelopes:
        assert found.marks.sum() == bytes(content).count(b'":')
    return {int(place): {role: each[row] for role, each in columns.items()} for row, place in enumerate(found.places)}


ATOMS = [
    r"[a-b--b]",
    r"[^\x{22}\\]",
    "a",
    "b",
    " ",
    '"',
    r"\\",
    "1",
    ".",
    "[ab]",
    "[^a]",
    '[^ "]',
    r"\w",
    r"\S",
    r"\d",
    r"[\w.:-]",
    "(?i:A)",
    r"\t",
    "é",
]
CELLS = ["(?:[^ ]* ){2}", r"(?:[\w.:-]*\t){3}", "(?:[a1]*:){2}"]
REPEATS = ["*", "+", "?", "*?", "+?", "??", "{2}", "{0,2}", "{1,3}?", "{2,}", "{33}"]
trees = st.recursive(
    st.sampled_from(ATOMS + CELLS) | st.tuples(st.sampled_from(ATOMS), st.sampled_from(REPEATS)).map("".join),
    lambda inner: st.one_of(
        st.lists(inner, min_size=2, max_size=4).map("".join),
        st.lists(inner | st.sampled_from(["", "$"]), min_size=2, max_size=3).map(lambda each: f"(?:{'|'.join(each)})"),
        st.tuples(inner, st.sampled_from(REPEATS[:-1])).map("(?:{0[0]}){0[1]}".format),
        inner.map("(?P<@>{})".format),
    ),
    max_leaves=8,
)
pieces = st.sampled_from(["a", "b", "A", " ", '"', "\\", "1", "\t", ":", "ab", "a" * 31, "1" * 33, "é", "\x01"])
lines = st.lists(st.lists(pieces, max_size=7).map("".join), min_size=1, max_size=25)


@settings(max_examples=10 * settings().max_examples)
@given(trees, trees, st.sampled_from(["", "^"]), st.sampled_from(["", "$"]), lines, st.sampled_from(["\n", "\r\n"]))
def test_any_pattern_finds_the_groups_that_polars_finds(one, other, start, end, texts, newline):
    names = iter(["host", "note", "method", *(f"more {n}" for n in range(99))])
    pattern = f"{start}(?P<@>{one}){other}{end}"
    while "@" in pattern:
        pattern = pattern.replace("@", next(names).replace(" ", "_"), 1)
    if compiled(Scan(pattern, "", mark='":')) is None:
        return
    expected = pl.Series(texts).str.extract_groups(pattern).struct.unnest().rename(lambda name: name.replace("_", " "))
    found = scanned(pattern, "".join(text + newline for text in texts).encode())
    assert found == {place: expected.row(place, named=True) for place in found}
    assert all(fields["host"] is not None for fields in found.values())
    # It may leave a line only for a reason: a rare byte, a group that comes twice, or too many tries.
    if pattern.count("?P<") == 1 and sum(map(pattern.count, "*+?|{")) <= 2 + pattern.count("(?"):
        short = (
            place for place, text in enumerate(texts) if 0 < len(text) < 8 and text.replace("\t", " ").isprintable()
        )
        assert {place for place in short if texts[place].isascii() and expected["host"][place] is not None} <= set(
            found
        )


@pytest.mark.parametrize(
    "pattern", [r"\bkey", "a|^b", "^a|b", "(?s).", "(?:a*)*b", "[[:alpha:]]", r"\pL", "a{99999}b?c{0,99999}c", "(?x) a"]
)
def test_a_pattern_beyond_the_scanner_is_left_to_polars(pattern):
    assert compiled(Scan(pattern)) is None


@given(
    st.lists(st.sampled_from(["", "a", "a.b_c-D:", "1" * 31, "x" * 70, "é", "a b"]), max_size=50), st.integers(2, 45)
)
def test_cells_are_passed_by_their_count(cells, count):
    line, pattern = "\t".join(cells), rf"^(?:[\w.:-]*\t){{{count}}}(?P<note>[^\t]*)"
    is_read = len(cells) > count and line.isascii() and "a b" not in cells[:count]
    assert scanned(pattern, f"{line}\n".encode()) == ({0: {"note": cells[count]}} if is_read else {})


def test_lines_that_are_given_up():
    assert scanned(f"^(?:#{LEAVE})?(?P<note>.+)$", b"a\n#a\n\nb\rc\n\xc3\xa9\nb\n") == {
        0: {"note": "a"},
        5: {"note": "b"},
    }
    assert scanned("^(?:(?P<note>[a-z]),)+$", b"a,b,\nc,\n") == {1: {"note": "c"}}
    assert scanned("^(?:a|a)+(?P<note>b)", b"a" * 60 + b"\nab\n" + b"a" * 2000 + b"b\n") == {1: {"note": "b"}}


@pytest.mark.parametrize(
    ("values", "kind"),
    [(["5", "-", "", "0", str(2**64 - 1)], pl.UInt64), (["5", "05"], pl.String), (["5", str(2**64)], pl.String)],
)
def test_a_column_is_of_numbers_only_if_that_loses_nothing(values, kind):
    content = "".join(f"={value}\n" for value in values).encode()
    block = RawBlock(lambda: content, None, Unwrapping((), LineAccounting()))
    sizes = as_series(block.scanned(Scan("^=(?P<size>.*)$")).columns["size"])
    assert sizes.dtype == kind
    assert sizes.cast(pl.String).to_list() == [None if value in ("", "-") else value for value in values]


@given(st.lists(st.integers(0, 10**21).map(str) | st.text("019/:a~", min_size=1, max_size=21), min_size=1, max_size=3))
def test_a_key_keeps_its_text(keys):
    found = scanned("^(?P<key>.*)$", "".join(f"{key}\n" for key in keys).encode())
    assert [fields["key"] for fields in found.values()] == keys


@contextmanager
def between_walls(content, *, at_end):
    """The bytes, next to a page that ends the process if it is read."""
    page = mmap.PAGESIZE
    room = np.frombuffer(mmap.mmap(-1, 3 * page), np.uint8)
    start = 2 * page - len(content) if at_end else page
    room[start : start + len(content)] = np.frombuffer(content, np.uint8)
    for wall in (0, 2 * page):
        assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(room.ctypes.data + wall), page, 0) == 0
    yield room[start : start + len(content)].data.toreadonly()


FORMATS = ('%h - %u %t "%r" %>s %b "%{Referer}i" "%{User-Agent}i"', "h - - [%{%d/%b/%Y:%T %z}t] %r %s %b %{a}i")
PATTERNS = [
    *(declared_layout(ReadOptions(log_format=each)).layouts[0].scanned for each in FORMATS),
    "^(?P<time>[^,]*)(?:,(?P<key>[^,]*))?(?P<host>.*)$",
    "(?P<size>[0-9]*)(?P<note>[^0-9]*)$",
    json_patterns.in_any_order({("key",): json_patterns.value_of(["key"])}, pl.DataFrame({"line": ['{"a":[{}]}']})),
]
ESCAPED = Envelope("any", None, True, rf'^(?:\{{"log":")?(?P<line>{json_patterns.OF_ASCII})', escaped=True)


@settings(max_examples=5 * settings().max_examples)
@given(st.sampled_from(list(LAYOUTS)), st.sampled_from(KEYS), edits, st.floats(0, 1), st.booleans())
def test_nothing_reads_past_its_buffer(layout, key, changes, share, at_end):
    line = mutated(LAYOUTS[layout][2](1, key, 5).encode(), changes)
    content = line[: round(share * len(line))] + b"\n"
    with between_walls(content, at_end=at_end) as data:
        for pattern in PATTERNS:
            # With room after it, a line is read 32 bytes at a time.
            roomy = scanned(pattern, content + b"\n" * 64)
            assert scanned(pattern, data) == roomy
        assert scanned(PATTERNS[2], data, ESCAPED) == scanned(PATTERNS[2], content + b"\n" * 64, ESCAPED)
        spans = np.array([[0, len(content)], [len(content) // 2, len(content)], [0, len(content)]])
        ids = key_table.KeyTable().ids(key_table.hashed_spans(np.frombuffer(data, np.uint8), spans, 0))
        assert ids[0] == ids[2]


zones = st.integers(-12 * 4, 14 * 4).map(lambda quarters: timezone(timedelta(minutes=15 * quarters)))
moments = st.datetimes(datetime(1969, 12, 30), datetime(2200, 1, 2), timezones=zones | st.just(UTC))
fractions = st.text("0123456789", max_size=11).map(lambda digits: f".{digits}" if digits else "")
typos = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 1), st.sampled_from("0123569:+-.Z a")), max_size=2)


@settings(max_examples=5 * settings().max_examples)
@given(
    st.sampled_from([*_STAMPS, "%m/%d/%Y %H:%M:%S%.f", None]),
    st.lists(st.tuples(moments, fractions, typos), max_size=8),
)
@example(LOG_TIME, [(datetime(2023, 2, 28, tzinfo=UTC), "", [(0.05, 1, "9")])])
def test_times_are_read_as_polars_reads_them(layout, written):
    texts = [None]
    for moment, fraction, changes in written:
        zone = moment.isoformat()[-6:].replace("+00:00", "Z")
        spelling = (layout or "%s%.f").replace("%.f", fraction).replace("%#z", zone).replace("%3f", "250")
        text = moment.strftime(spelling.replace("%s", str(int(moment.timestamp())))).encode()
        texts.append(mutated(text, [(*where, typo.encode()) for *where, typo in changes]).decode())
    parser, column = TimeParser([layout] if layout else []), pl.Series(texts, dtype=pl.String)
    quick, slow = (
        pl.DataFrame(times).with_row_index().drop_nulls("time")
        for times in (parser.read_many(column, Volume(LARGE)), parser.read(column))
    )
    assert quick.rows() == slow.rows()


@pytest.mark.parametrize(
    ("layout", "text", "time"),
    [
        (LOG_TIME, "29/Feb/2024:23:59:59 -0130", (1_709_256_599, 0)),
        ("%Y-%m-%dT%H:%M:%S%.f%#z", "2024-02-29T23:59:59.123456789Z", (1_709_251_199, 123_456_000)),
        ("%Y-%m-%d %H:%M:%S%.f", "1970-01-01 00:00:00.5", (0, 500_000_000)),
        ("%s%.f", "1700000000.000000001", (1_700_000_000, 1)),
    ],
)
def test_the_usual_times_need_no_polars(layout, text, time):
    assert pl.DataFrame(read_times(pl.Series([text]), layout)).row(0) == time
