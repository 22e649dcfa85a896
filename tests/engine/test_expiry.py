"""Time, expiry and writes, from the log to the report."""

import json
import logging
import tempfile
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
from helpers import ROOT, hits_of, run
from hypothesis import given, settings
from hypothesis import strategies as st
from models.expiry import DELETE, READ, SECOND, WRITE, under_expiry

import tracekit
from tracekit import TracekitError
from tracekit.engine.workloads import StoredWorkload

PLUGIN = ROOT / "docs" / "examples" / "segmented.py"
WORDS = ("get", "set", "delete")
logs = st.lists(
    st.tuples(
        st.integers(0, 6), st.sampled_from([READ, READ, WRITE, DELETE]), st.integers(-2, 4), st.sampled_from([0, 3, 9])
    ),
    max_size=40,
)


def trace_of(rows, name="a.trace", columns=("time", "key", "op", "size")):
    return tracekit.make_trace(pl.DataFrame(rows, columns, orient="row"), name)


def expected_events(log, ttl, writes):
    """Each record is an item, an operation, a step in time and a TTL."""
    last = {item: own for item, op, _, own in reversed(log) if op == WRITE}
    events, time, clock = [], 100, 0
    for item, op, step, own in log:
        time += step
        last |= {item: own} if op == WRITE else {}
        if op == READ or writes != "ignore":
            clock = max(clock, time)
            seconds = last.get(item, 0) if ttl == "trace" else ttl or 0
            events.append(
                (item, 1, DELETE if op != READ and writes == "invalidate" else op, clock * SECOND, seconds * SECOND)
            )
    return events


@pytest.mark.parametrize("policy", ["lru", "wlfu:window=5", "lfu", "belady", "two-segments"])
@settings(max_examples=settings().max_examples // 2)
@given(
    logs,
    st.sampled_from([None, 4, "trace"]),
    st.sampled_from(["ignore", "store", "invalidate"]),
    st.sampled_from([3, 99]),
)
def test_the_layer_over_any_policy(policy, log, ttl, writes, batch_size):
    log = [(7, WRITE, 0, 3), (0, READ, 0, 0), *log]
    rows, time = [], 100
    for item, op, step, own in log:
        rows.append((time := time + step, f"k{item}", WORDS[op], own if op == WRITE else None))
    events = expected_events(log, ttl, writes)
    uses = [item for item, _, op, *_ in events if op <= WRITE]
    answers = list(under_expiry(events, iter(hits_of(policy, uses, 3, plugins=[PLUGIN]))))
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(StoredWorkload.__init__, "__defaults__", (batch_size,)),
    ):
        trace = trace_of(rows, Path(folder, "a.trace"), ("time", "key", "op", "ttl"))
        row = tracekit.replay(trace, policies=policy, sizes=3, ttl=ttl, writes=writes, plugins=[PLUGIN]).table.row(
            0, named=True
        )
    assert (row["hits"], row["expired"]) == (answers.count("hit"), answers.count("expired"))
    assert row["first_misses"] + row["stale_misses"] + row["room_misses"] == row["requests"] - row["hits"]


@pytest.fixture
def timed():
    return trace_of([(time, key, "get", 10) for time, key in zip([0, 1, 2, 3, 20, 21], "ababab", strict=True)])


def test_misses_by_cause(timed):
    table = tracekit.replay(timed, policies="lru", sizes="1,unlimited", ttl="10,none").table
    assert table.select(
        "cache_size", "ttl", "hits", "expired", "first_misses", "stale_misses", "room_misses"
    ).rows() == [
        (1, 10, 0, 0, 2, 2, 2),
        (1, None, 0, 0, 2, 0, 4),
        (None, 10, 2, 2, 2, 2, 0),
        (None, None, 4, 0, 2, 0, 0),
    ]


@pytest.mark.parametrize(("warmup", "counted"), [("2s", 4), ("2.5s", 3), ("21s", 1), ("2", 4)])
def test_a_warm_up_in_time(timed, warmup, counted):
    row = tracekit.replay(timed, policies="lru", sizes=2, warmup=warmup).table.row(0, named=True)
    assert (row["requests"], row["hits"], row["first_misses"]) == (counted, counted, 0)


@pytest.mark.parametrize(("rate", "hits"), [(3, 4), (1, 0), (0.5, 0), (4, 4), (6, 5)])
def test_a_rate_stands_for_times_and_one_size_for_sizes(rate, hits):
    trace = tracekit.make_trace(["a"] * 6, "a.trace")
    table = tracekit.replay(trace, policies="lru,varnish", sizes="1KiB", ttl=1, rate=rate, object_size=100).table
    assert table.select("hits", "peak_bytes").rows() == [(hits, None), (hits, 324)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ttl": 5}, "no times.*--rate"),
        ({"warmup": "1h"}, "no times.*--rate"),
        ({"policies": "redis-lru"}, "needs times.*--rate"),
        ({"policies": "nginx", "rate": 1, "sizes": "unlimited"}, "needs sizes.*--object-size"),
        ({"policies": "nginx", "rate": 1, "sizes": "1MiB"}, "no sizes.*--object-size"),
        ({"policies": "nginx", "rate": 1, "object_size": 5}, "bytes only"),
        ({"ttl": "trace", "rate": 1}, "no TTLs"),
        ({"ttl": "-5", "rate": 1}, "--ttl cannot be"),
        ({"ttl": 0, "rate": 1}, "--ttl cannot be"),
        ({"warmup": "1d", "rate": 1}, "longer than"),
        ({"rate": 0}, "--rate cannot be"),
        ({"writes": "keep"}, "--writes cannot be"),
    ],
)
def test_what_cannot_be_replayed_is_refused(options, message):
    with pytest.raises(TracekitError, match=message):
        tracekit.replay(tracekit.make_trace(list("abab"), "a.trace"), **{"policies": "lru"} | options)


def test_a_group_leaves_out_what_cannot_run_and_ignored_writes_get_a_warning(caplog):
    trace = trace_of([(0, "a", "get", 5), (1, "a", "set", 5), (2, "a", "get", 5)])
    with caplog.at_level(logging.WARNING):
        assert set(tracekit.replay(trace, policies="servers", sizes=5).table["policy"]) == {"redis-lru", "redis-lfu"}
    assert "memcached, nginx, varnish, each of which takes a size in bytes only" in caplog.text
    assert "1 write and 0 deletes of a are left out" in caplog.text


def test_a_long_silence_takes_no_time_and_expires_all():
    trace = trace_of([(0, "a", "get", 5), (10**9, "a", "get", 5), (10**9, "a", "get", 5)])
    table = tracekit.replay(trace, policies="servers", sizes="unlimited", ttl="1000d").table
    assert table.select("hits", "stale_misses").unique().rows() == [(1, 1)]


def test_a_redis_expire_sets_the_ttl_of_what_is_there():
    commands = [(0, '"SET" "a" "x"'), (0, '"EXPIRE" "a" "5"'), (4, '"GET" "a"'), (6, '"GET" "a"'), (10, '"GET" "a"')]
    Path("log").write_text("".join(f"{1_800_000_000 + at}.000000 [0 127.0.0.1:1] {words}\n" for at, words in commands))
    table = tracekit.replay("log", policies="lru,redis-lru", sizes="unlimited", ttl="trace", writes="store").table
    assert table.select("hits", "expired").rows() == [(2, 1), (2, 1)]


def test_the_logged_hit_rate_stands_beside_the_predicted_one():
    line = 'c - - [01/May/2024:10:00:{:02} +0000] "GET /{} HTTP/1.1" 200 5000 "-" "-" {}\n'
    Path("log").write_text("".join(line.format(n, n % 2, "MISS" if n % 10 < 2 else "HIT") for n in range(40)))
    options = ("--policies", "nginx,lru", "--sizes", "8KiB,16KiB,unlimited")
    near = " ".join(run("replay", "log", *options, "--ttl", "9", "--report", "a.md").stdout.split())
    assert "shows a hit rate of 80.00%. The nearest prediction is 80.00%" in near
    assert "likely causes" not in near
    assert all(
        words in Path("a.md").read_text() for words in ("shows a hit rate of 80", "Why nginx misses", "unlimited")
    )
    assert "likely causes are a real TTL that is shorter" in " ".join(
        run("replay", "log", *options[:3], "1MiB").stdout.split()
    )
    rows = json.loads(run("replay", "log", *options, "--warmup", "38", "--json").stdout)
    assert {row["logged_hit_rate"] for row in rows} == {1}


def test_ttls_stay_apart_in_stored_results_and_prefetchers_are_labelled(timed):
    tracekit.replay(timed, policies="lru,lfu-lite", sizes="1,2", ttl=[10, "5min"], output="a.results")
    text = tracekit.report(["a.results", ROOT / "tests/stored/v1/replay.results"], "a.md").read_text().replace("\\", "")
    assert all(words in text for words in ("a TTL of 10 s", "a TTL of 5 min", "lfu-lite are lower bounds"))
