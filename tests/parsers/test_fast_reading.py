"""The compiled readers, held to the general one on any bytes."""

import gzip
import os
import subprocess
import sys
import threading
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
from dialects import DIALECTS, Request, lines_of
from helpers import COMMAND, ingested, wait_until
from hypothesis import given, settings
from hypothesis import strategies as st
from scanning import KEYS, LAYOUTS, compiled, edits, mutated, outcome, records

import tracekit
from tracekit import TracekitError
from tracekit.api.results import experiment_in
from tracekit.core.trace_metadata import Recipe
from tracekit.ingestion import interner
from tracekit.ingestion.spool import Spool
from tracekit.parsers.io import blocks, read_ahead, text
from tracekit.parsers.io.sources import find_sources
from tracekit.parsers.scanners.texts import as_spans


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=settings().max_examples // 2)
@given(
    records, edits, st.sampled_from([50, 200, 1 << 20]), st.sampled_from(["\n", "\r\n"]), st.booleans(), st.booleans()
)
def test_a_scanner_reads_as_the_general_reader(layout, requests, changes, block, end, collide, packed):
    name, header, line = LAYOUTS[layout]
    content = mutated((header + "".join(line(*request) + end for request in requests)).encode(), changes)
    content = gzip.compress(content) if packed else content
    with mock.patch.object(text, "BLOCK", block):
        # A column's first odd values settle how it is written, so with damage both must have the same batches.
        with compiled(scans=False) if changes else nullcontext():
            expected = outcome(content, format=name)
        with compiled(collide=collide, rows=1 if changes else 7):
            assert outcome(content, format=name) == expected


@pytest.mark.parametrize("layout", LAYOUTS)
def test_clean_lines_take_the_fast_path(layout):
    name, header, line = LAYOUTS[layout]
    content = header + "".join(line(t, key, 5) + "\n" for t in range(50) for key in KEYS[:9])
    with compiled() as sure, mock.patch.object(text, "BLOCK", 1000):
        assert len(ingested(content, format=name, strict=True)[0])
    assert sum(sure) > 0.8 * 450


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_reads_alike_when_large(dialect):
    requests = [
        Request(1_700_000_000 + n, method, "a.example", path, query, status, 1000 + n, n % 2 == 0)
        for n, (method, path, query, status) in enumerate(
            [("GET", "/a", "", 200), ("GET", "/b", "v=1", 206), ("POST", "/a", "", 200), ("GET", "/é", "", 304)] * 2
        )
    ]
    content = "".join(f"{line}\n" for line in lines_of(dialect, requests))
    expected = outcome(content)
    with compiled():
        assert outcome(content) == expected


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ('{"key":"a","\\ud800":1}\n{"key":"b","\\ud800":1}\n', ["a", "b"]),
        ('{"key":"a"}\n' * 3 + '{"key":"b","key":null}\n{"x":[1,],"key":"c"}\n{"key":1.50}\n', None),
    ],
    ids=["half of a surrogate pair in a name", "a name twice, and a comma too many"],
)
def test_odd_json(content, keys):
    expected = outcome(content)
    with compiled():
        assert outcome(content) == expected
    assert keys in (None, [row[0] for row in expected[0]])


@pytest.mark.slow
@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("packed", [False, True])
def test_a_block_may_end_at_any_byte_of_a_line(end, packed):
    lines = [LAYOUTS["kubernetes"][2](t, f"k{t}", 5) for t in range(2, 7)]  # The third comes in two pieces.
    content = "\n".join(lines).replace("\n", end).encode()
    content, expected = gzip.compress(content) if packed else content, outcome(content)
    assert len(expected[0]) == 5
    for block in range(len(lines[0]) - 2, 3 * len(lines[0]) + 9, 5):
        with compiled(), mock.patch.object(text, "BLOCK", block):
            assert outcome(content) == expected


def test_a_long_line_is_refused_by_its_number():
    with compiled(), pytest.raises(TracekitError, match="line 4: longer than"):
        ingested("a\nb\nc\n" + "x" * (text.LINE_LIMIT + 1) + "\nd\n", format="lines")


texts = st.sampled_from(KEYS) | st.text(st.sampled_from("01a\n\0é"), max_size=18) | st.integers(0, 2**65).map(str)


@given(st.lists(st.lists(texts, min_size=1, max_size=60), min_size=1, max_size=4), st.booleans(), st.integers(0, 200))
def test_ids_follow_first_appearance(batches, collide, most_work):
    known = {}
    table = interner.Interner(blocks.Volume(-1))
    with (
        compiled(collide=collide),
        mock.patch.object(blocks, "LARGE", 9),
        mock.patch.object(interner, "MOST_WORK", most_work),
    ):
        for batch in batches:
            numbers = [key for key in batch if key.isdigit() and key == str(int(key)) and int(key) < 2**64]
            for keys in (pl.Series(batch), pl.Series(list(map(int, numbers)), dtype=pl.UInt64)):
                assert table.ids(keys).tolist() == [known.setdefault(str(key), len(known)) for key in keys]
    assert table.take_keys().cast(pl.String).to_list() == list(known)


def test_a_small_file_never_loads_the_compiler():
    Path("a.log").write_text(LAYOUTS["combined"][2](1, "a", 5))
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(
        [*COMMAND, "ingest", "a.log", "-o", "a.trace"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "polars" in done.stderr
    assert "numba" not in done.stderr


def test_a_pipe_turns_to_the_fast_path_once_it_has_proved_large():
    script = (
        "import sys, tracekit; from tracekit.parsers.io import blocks, text; blocks.LARGE, text.BLOCK = 3000, 1000;"
        "print(tracekit.ingest('-', 'a.trace').digest, 'numba' in sys.modules)"
    )
    content = "".join(f"{n % 77}\nk{n % 99}\n" for n in range(2000))
    done = subprocess.run([sys.executable, "-c", script], input=content, capture_output=True, text=True)
    assert done.stdout.split() == [ingested(content)[1]["digest"], "True"], done.stderr


def test_a_raw_log_replays_as_its_trace_and_stores_nothing(monkeypatch):
    Path("a.csv").write_text(
        "time,key,size,op\n" + "".join(f"{n},{n * n % 41},{n % 7},{('get', 'set')[n % 5 == 0]}\n" for n in range(300))
    )
    options = {"policies": "lru,belady,genie,cb-si", "sizes": "3,9"}
    stored = tracekit.replay(tracekit.ingest("a.csv", "a.csv.trace"), **options)
    monkeypatch.setattr(pl.LazyFrame, "sink_parquet", None)
    whole, bare = (tracekit.replay("a.csv", profile=profile, **options) for profile in (True, False))
    assert whole.table.equals(stored.table)
    assert bare.table.equals(stored.table)
    (raw,), (ingested_first,) = (experiment_in(each).traces for each in (whole, stored))
    origin = replace(raw.metadata.origin, recipe=Recipe([["ingest", "a.csv"]], []))
    assert replace(raw, path="a.csv.trace", metadata=replace(raw.metadata, origin=origin)) == ingested_first
    assert "Zipf exponent" in tracekit.report(whole, "whole.md").read_text()
    assert "Zipf exponent" not in tracekit.report(bare, "bare.md").read_text()


def test_a_stage_ahead_keeps_the_order_and_the_error_and_ends_when_closed(monkeypatch):
    monkeypatch.setattr(read_ahead, "cores", lambda: 2)
    seen = []
    with pytest.raises(ZeroDivisionError):
        seen.extend(read_ahead.ahead(6 // n for n in (1, 2, 3, 0)))
    assert seen == [6, 3, 2]
    endless = read_ahead.ahead(iter(int, 1))
    next(endless)
    endless.close()
    wait_until(lambda: all(thread.name != "tracekit-reader" for thread in threading.enumerate()))


@pytest.mark.parametrize("failing", ["the work", "the items"])
def test_work_in_parallel_keeps_the_order_and_the_first_error(monkeypatch, failing):
    monkeypatch.setattr(read_ahead, "cores", lambda: 3)
    numbers, seen = (6 // n if failing == "the items" else n for n in (1, 2, 3, 0, 1)), []
    with pytest.raises(ZeroDivisionError):
        seen.extend(read_ahead.in_parallel(lambda n: 6 // n, numbers))
    assert sorted(seen, reverse=failing == "the work") == seen
    assert len(seen) == 3


def test_a_file_that_is_cut_while_it_is_read_is_refused():
    Path("a.log").write_text("a\n" * 50)
    (source,) = find_sources(["a.log"], ExitStack(), print)
    (end, load), *_ = source.stretches(9, 20)
    assert load() == b"a\n" * (end // 2)
    Path("a.log").write_text("a\n")
    with pytest.raises(TracekitError, match="log was cut or replaced"):
        load()


edges = st.sampled_from([0, 5, -1, 2**31 - 1, 2**31, -(2**31), 1 - 2**31, -(2**63), 2**63 - 1])


@given(st.lists(st.tuples(st.integers(0, 9), st.lists(edges, min_size=1, max_size=4)), max_size=5))
def test_a_spool_gives_back_any_number(tmp_path_factory, writes):
    spool, expected = Spool(tmp_path_factory.mktemp("spool") / "a", np.int64, -(2**63)), [-(2**63)] * 15
    for start, values in writes:
        spool.write(start, np.array(values))
        expected[start : start + len(values)] = values
    assert spool.read(0, 15).tolist() == expected


@given(st.lists(st.lists(st.text(max_size=30), max_size=8), min_size=1, max_size=4), st.integers(0, 5), st.booleans())
def test_the_spans_of_polars_text_hold_its_bytes(chunks, skipped, holds_a_large_buffer):
    parts = [pl.Series(chunk, dtype=pl.String) for chunk in chunks]
    if holds_a_large_buffer:
        parts.append(pl.Series(["a" * 20, "b" * 100_000]).head(1))
    texts = pl.concat(parts, rechunk=bool(skipped % 2)).slice(skipped)
    data, spans = as_spans(texts)
    assert [data[start:end].tobytes().decode() for start, end in spans] == texts.to_list()
    assert len(data) < 10_000
