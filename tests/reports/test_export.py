import csv
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import requests_of

import tracekit
from tracekit.parsers.formats.oracle_general import RECORD


def exported(requests, format):
    return tracekit.export(tracekit.make_trace(requests, "a.trace"), "out", format=format)


def test_oracle_general_numbers_the_next_requests():
    records = np.fromfile(exported(list("abacb"), "oracle-general"), RECORD)
    assert records.tolist() == [(0, 1, 1, 3), (0, 2, 1, 5), (0, 1, 1, -1), (0, 3, 1, -1), (0, 2, 1, -1)]


def test_numeric_keys_times_and_sizes_come_back():
    frame = pl.DataFrame({"key": ["18446744073709551615", "7"], "time": [5, 6], "size": [9, 2**32 - 1]})
    assert requests_of(tracekit.ingest(exported(frame, "oracle-general"), "b.trace", format="oracle-general")).equals(
        frame
    )


def test_keys_equal_as_numbers_stay_apart():
    assert np.fromfile(exported(["7", "007"], "oracle-general"), RECORD)["key"].tolist() == [1, 2]


def test_what_32_bits_cannot_hold(caplog):
    frame = pl.DataFrame({"key": ["a", "b"], "time": [10**11, 10**11 + 5], "size": [0, 3]})
    assert np.fromfile(exported(frame, "oracle-general"), RECORD)[["time", "size"]].tolist() == [(0, 1), (5, 3)]
    assert "times do not fit" in caplog.text
    assert "sizes of 0" in caplog.text
    huge = tracekit.make_trace(frame.with_columns(size=5 << 30), "huge.trace")
    with pytest.raises(tracekit.TracekitError, match="32 bits"):
        tracekit.export(huge, "huge", format="oracle-general")
    assert not Path("huge").exists()


def test_csv_keeps_formulas_as_text():
    keys = ["=1+1", "+1", "-5", "@a", "'=1+1", "\t=1", "a,b\n", " a", "a"]
    with exported(keys, "csv").open(newline="") as file:
        written = [row["key"] for row in csv.DictReader(file)]
    assert written == ["'" + key for key in keys[:6]] + keys[6:]
    assert requests_of(tracekit.ingest("out", "b.trace"))["key"].to_list() == written


def test_libcachesim_reads_the_export_and_agrees():
    peer = pytest.importorskip("libcachesim", reason="the bench extra is not installed")
    rng = np.random.default_rng(0)
    trace = tracekit.make_trace(
        pl.DataFrame({"key": rng.zipf(1.2, 20_000), "size": rng.integers(0, 5, 20_000)}), "a.trace"
    )
    file = tracekit.export(trace, "a.oracleGeneral", format="oracle-general")
    reader = peer.TraceReader(
        str(file), peer.TraceType.ORACLE_GENERAL_TRACE, peer.ReaderInitParam(ignore_obj_size=True)
    )
    miss_ratio, _ = peer.LRU(100).process_trace(reader)
    assert round((1 - miss_ratio) * 20_000) == tracekit.replay(trace, policies="lru", sizes=100).table["hits"].item()
