"""Folders, rotated logs, pipes, and what is never stored."""

import gzip
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import ingested, requests_of, run
from writers import COMPRESSORS, SAMPLE, WRITERS, web_line, zipped

import tracekit
from tracekit.ingestion import interner


def keys(*inputs, **options):
    return requests_of(tracekit.ingest(inputs, "out.trace", force=True, **options))["key"].to_list()


def test_rotated_logs_go_by_their_first_time(caplog):
    logs = Path("logs")
    logs.mkdir()
    (logs / "access.log").write_text(web_line(30, "/new", 1))
    (logs / "access.log.1").write_text(web_line(20, "/mid", 1) + "\n" + web_line(5, "/late", 1))
    (logs / "access.log.2.gz").write_bytes(gzip.compress(web_line(10, "/old", 1).encode()))
    (logs / "access.log.3").touch()
    (logs / ".DS_Store").write_bytes(b"\0\1")
    assert keys(logs) == ["/old", "/mid", "/late", "/new"]
    assert "access.log.3, which is empty" in caplog.text
    assert keys(logs, sort_time=True) == ["/late", "/old", "/mid", "/new"]


def test_files_without_times_go_as_given():
    Path("parts").mkdir()
    for name in ("part10", "part2"):
        Path("parts", name).write_text(name)
    assert keys("parts/part10", "parts/part2") == ["part10", "part2"]
    assert keys("parts") == ["part2", "part10"]
    Path("parts.zip").write_bytes(zipped({"part10": "a", "part2": "b", "__MACOSX/._part2": "\0"}))
    assert keys("parts.zip") == ["b", "a"]


def test_sorting_is_stable_and_equals_a_sorted_file():
    _, shuffled = ingested("time,key,size\n2,b,1\n1.5,z,2\n1.5,a,3\n1,b,4\n", sort_time=True)
    assert shuffled["digest"] == ingested("time,key,size\n1,b,4\n1.5,z,2\n1.5,a,3\n2,b,1\n")[1]["digest"]
    with pytest.raises(tracekit.TracekitError, match="needs a time"):
        ingested("a\nb\n", sort_time=True)


def test_a_mix_of_formats_is_refused():
    Path("a").write_bytes(WRITERS["web"].write(SAMPLE))
    Path("b").write_bytes(WRITERS["ibm"].write(SAMPLE))
    with pytest.raises(tracekit.TracekitError, match="a is web, b is ibm"):
        keys("a", "b")


@pytest.mark.parametrize(("name", "compression"), [("web", None), ("csv", "zstd"), ("parquet", None), ("ibm", "zip")])
def test_standard_input(name, compression):
    content = WRITERS[name].write(SAMPLE)
    run("ingest", "-", "-o", "a.trace", stdin=COMPRESSORS[compression](content) if compression else content)
    assert tracekit.open_trace("a.trace").digest == ingested(content)[1]["digest"]


def test_an_output_among_its_inputs_is_not_read():
    Path("log").write_text("a\nb\n")
    assert keys(".") == keys(".") == ["a", "b"]


def test_clients_are_never_stored():
    line = '192.0.2.7 - alice [10/Oct/2000:13:55:36 -0700] "GET /a HTTP/1.0" 200 5 "-" "x" "session=secret"\n'
    Path("log").write_text(line * 30 + line[:30])
    trace = tracekit.ingest("log", "a.trace")
    stored = json.dumps(tracekit.info(trace)) + requests_of(trace).write_csv()
    assert not any(word in stored for word in ("192.0.2.7", "alice", "secret"))


def test_ids_follow_first_appearance_across_batches():
    drawn = np.random.default_rng(0).integers(0, 400_000, 1_200_000)
    trace = tracekit.make_trace(drawn, "a.trace")
    assert trace.scan_items().collect()["key"].cast(pl.Int64).to_list() == list(dict.fromkeys(drawn.tolist()))
    assert np.array_equal(requests_of(trace)["key"].cast(pl.Int64), drawn)


def test_too_many_items_are_refused(monkeypatch):
    monkeypatch.setattr(interner, "MOST_ITEMS", 2)
    with pytest.raises(tracekit.TracekitError, match="limit of 2"):
        ingested("a\nb\nc\n")


@pytest.mark.parametrize(
    "given",
    [
        [7, 8, 7],
        iter("787"),
        np.array([7, 8, 7]),
        np.array(["7", "8", "7"]),
        pl.Series([7, 8, 7]),
        pl.DataFrame({"url": [7, 8, 7], "x": 0}),
        [b"7", b"8", b"7"],
    ],
)
def test_a_trace_from_python(given):
    assert requests_of(tracekit.make_trace(given, "a.trace")).rows() == [("7",), ("8",), ("7",)]


@pytest.mark.parametrize(
    "given", [[], ["a", None], "a.log", np.zeros((2, 2)), pl.DataFrame({"key": ["a", "b"], "size": [1, -2]})]
)
def test_what_python_cannot_make_a_trace_of(given):
    with pytest.raises(tracekit.TracekitError):
        tracekit.make_trace(given, "a.trace")
    assert not list(Path().iterdir())
