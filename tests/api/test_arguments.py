"""What the Python API takes and refuses, and the limits of every command."""

import inspect
from collections import Counter
from datetime import datetime
from pathlib import Path

import nanoarrow
import numpy as np
import polars as pl
import pytest
from helpers import requests_of, run

import tracekit
from tracekit.api.arguments import _conformed
from tracekit.parsers.formats.oracle_general import RECORD
from tracekit.parsers.records import typed

pandas = pytest.importorskip("pandas", reason="the dev extra is not installed")
COLUMNS = {"key": ["a", "b", "a"], "size": [10, 20, 10]}
FUNCTIONS = [name for name in tracekit.__all__ if name.islower()]


@pytest.mark.parametrize(
    "table",
    [
        COLUMNS,
        {"key": np.array(COLUMNS["key"]), "size": iter(COLUMNS["size"])},
        {"key": pandas.Series(COLUMNS["key"], dtype="category"), "size": pl.Series(COLUMNS["size"])},
        pl.LazyFrame(COLUMNS),
        np.rec.fromarrays(list(COLUMNS.values()), names=list(COLUMNS)),
        pandas.DataFrame(COLUMNS, index=[7, 3, 5]),
        pandas.DataFrame(COLUMNS).convert_dtypes(),
        nanoarrow.Array(pl.DataFrame(COLUMNS)),
    ],
    ids=lambda table: type(table).__name__,
)
def test_a_table_of_any_kind(table):
    assert requests_of(tracekit.make_trace(table, "a.trace")).to_dict(as_series=False) == COLUMNS


def test_a_query_whose_order_changes_loses_no_row(monkeypatch):
    monkeypatch.setattr(typed, "ROWS", 10)
    shuffled = pl.LazyFrame({"key": range(100)}).select(pl.col("key").shuffle())
    assert tracekit.make_trace(shuffled, "a.trace").library == 100


@pytest.mark.parametrize(("zone", "unit"), [(None, "ns"), (None, "s"), ("UTC", "s")])
def test_the_times_of_pandas(zone, unit):
    times = pandas.Series([datetime(1970, 1, 1, 0, 0, 5), datetime(1970, 1, 1, 0, 1)]).dt.tz_localize(zone)
    trace = tracekit.make_trace(pandas.DataFrame({"key": [7, "7"], "time": times.dt.as_unit(unit)}), "a.trace")
    assert (trace.library, requests_of(trace)["time"].to_list()) == (1, [5, 60])


@pytest.mark.parametrize(
    "keys",
    [range(2), pandas.Series([0, 1]), nanoarrow.Array([0, 1], nanoarrow.int8()), {0: 9, 1: 9}.keys(), map(str, (0, 1))],
    ids=lambda keys: type(keys).__name__,
)
def test_a_sequence_of_any_kind(keys):
    assert requests_of(tracekit.make_trace(keys, "a.trace"))["key"].to_list() == ["0", "1"]


@pytest.mark.parametrize(
    "wrong",
    [
        7,
        None,
        "abc",
        {},
        {"a", "b"},
        Counter("aab"),
        {"key": "abc"},
        {"key": [1, 2], "size": [1]},
        [{"key": "a"}, {"key": "b"}],
        [[1, 2], [3, 4]],
        np.zeros((2, 2)),
        pandas.Series(["a", None]),
        pandas.DataFrame({"key": [1.0, np.nan]}),
        pl.LazyFrame({"key": ["a"]}).select(pl.col("key").cast(pl.Int8)),
    ],
    ids=lambda wrong: type(wrong).__name__,
)
def test_what_is_no_sequence_of_keys(wrong):
    with pytest.raises(tracekit.TracekitError):
        tracekit.make_trace(wrong, "a.trace")
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_default_that_is_spelled_out_stays_the_default(name):
    for parameter in inspect.signature(getattr(tracekit, name)).parameters.values():
        if parameter.default is not parameter.empty:
            conformed = _conformed(parameter.default, parameter.annotation)
            assert conformed == (list(parameter.default) if isinstance(conformed, list) else parameter.default)


def test_no_seed_is_a_fresh_one_that_is_recorded():
    one, other = (tracekit.zipf(name, items=100, requests=100, seed=None) for name in "ab")
    again = tracekit.zipf("c", items=100, requests=100, seed=tracekit.info(one)["options"]["seed"])
    assert again.digest == one.digest != other.digest


def test_a_whole_float_is_a_count(zipf_trace):
    loose = {"sizes": np.array([5.0, 1e1]), "limit": 1e3, "runs": np.int8(2), "seed": 3.0, "warmup": 1e2, "jobs": 1.0}
    exact = {"sizes": [5, 10], "limit": 1000, "runs": 2, "seed": 3, "warmup": 100}
    one, other = (tracekit.replay(zipf_trace, policies=("random",), **each).table for each in (loose, exact))
    assert (one.height, one.equals(other)) == (4, True)
    assert tracekit.zipf("a.trace", items=1e1, requests=1e2, alpha=np.float32(1)).requests == 100


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"runs": "3"}, "runs cannot be '3'. Give a whole number"),
        ({"sizes": 0.05}, '"5%"'),
        ({"sizes": [0.05]}, '"5%"'),
        ({"limit": 1.5}, "whole number"),
        ({"limit": float("inf")}, "whole number"),
        ({"force": np.zeros(2)}, "True or False"),
        ({"output": "a\0b"}, "a path"),
    ],
)
def test_a_wrong_type_is_refused_before_work_starts(wrong, message):
    with pytest.raises(tracekit.TracekitError, match=message):
        tracekit.replay("never-read.trace", **wrong)


class Meaningless:
    def __bool__(self):
        raise TypeError


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_of_every_function_is_checked(name):
    function = getattr(tracekit, name)
    parameters = inspect.signature(function).parameters
    needed = {name: "x" for name, each in parameters.items() if each.default is each.empty}
    for argument in parameters:
        with pytest.raises(tracekit.TracekitError, match=f"^{argument} cannot be|no sequence of keys"):
            function(**needed | {argument: Meaningless()})
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("replay {} --runs 1000000000", "limit of 100,000"),
        ("size {} --runs 1000000000", "limit of 100,000"),
        ("regret --items 9 --cache-size 2 --runs 1000000000", "limit of 100,000"),
        ("regret --items 9 --cache-size 2 --runs 100000", "limit is 1,000,000"),
        ("replay {} --runs 9999 --sizes 1..400:400", "limit is 1,000,000"),
        ("ingest views.csv -o a.trace --samples-per-week 1000000000", "limit of 500,000,000"),
        ("synth zipf -o a.trace --requests 1000000000000000", "limit of"),
        ("replay {} --sizes 10,000", "Write 10000"),
        ("replay {} --sizes 0,5%", "Write 0.5"),
        ("size {} --ttl 3,000", "Write 3000"),
        ("replay {} --policies wlfu:window=1,000", "Write 1000"),
        ("regret --items 9000 --cache-size 1,500", "Write 1500"),
    ],
)
def test_refused_at_once(zipf_trace, command, message):
    assert message in run(*command.format(zipf_trace.path).split(), status=2).stderr
    assert list(Path().iterdir()) == []


def test_more_than_the_machine_holds(monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: type("Usage", (), {"free": 10**6}))
    monkeypatch.setattr("os.sysconf", lambda _: 10**4)
    Path("views.csv").write_text("video_id,views\naaaaaaaaaaa,5\nbbbbbbbbbbb,7\n")
    with pytest.raises(tracekit.TracekitError, match="GB is free"):
        tracekit.ingest("views.csv", "a.trace", samples_per_week=10**6)
    with pytest.raises(tracekit.TracekitError, match="GB is free"):
        tracekit.zipf("a.trace")
    with pytest.raises(tracekit.TracekitError, match="more than this machine has"):
        tracekit.regret(items=10**7, cache_size=1)


@pytest.mark.parametrize(
    ("sizes", "meant"), [("1,500", "1500"), ("2,5%", "2.5"), ("100,200,300", None), ("1,50", None), ([1, 500], None)]
)
def test_a_list_that_could_be_one_number_stays_a_list(zipf_trace, caplog, sizes, meant):
    assert tracekit.replay(zipf_trace, policies="lru", sizes=sizes).table.height > 1
    assert [line.rpartition(" ")[2] for line in caplog.messages if "one number" in line] == [f"{meant}."] * bool(meant)


def test_replay_and_regret_results_share_a_csv(zipf_trace):
    both = [
        tracekit.replay(zipf_trace, policies="lfu"),
        tracekit.regret(items=9, cache_size=2, requests=9, policies="lfu"),
    ]
    table = pl.read_csv(tracekit.report(both, "a.csv"))
    assert (table["hits"].count(), table["regret"].count()) == (5, both[1].table.height)


def test_records_of_size_0_are_counted_in_a_warning(caplog):
    records = np.zeros(5, RECORD)
    records["key"], records["size"] = [1, 2, 1, 2, 1], [9, 0, 9, 0, 0]
    for name in ("a.oracleGeneral", "b.oracleGeneral"):
        records.tofile(name)
    assert tracekit.ingest(["a.oracleGeneral", "b.oracleGeneral"], "a.trace").requests == 10
    assert "6 records have a size of 0" in caplog.text
