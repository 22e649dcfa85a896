import json
import threading
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import capacities, requests

import tracekit
from tracekit.core.quantities import parse_sizes
from tracekit.execution import replayer


@pytest.mark.parametrize(
    ("text", "library", "capacities"),
    [
        ("29%,57%,0.1%,150%", 100, [29, 57, 1, 150]),
        ("1000, 2.5%", 999, [1000, 24]),
        ("64MiB,1.5kib,2GB,7B", 1, [64 << 20, 1536, 2 * 10**9, 7]),
        ("10..1000:3", 1, [10, 100, 1000]),
        ("1%..16%:5", 100, [1, 2, 4, 8, 16]),
        ("1KiB..1MiB:3", 1, [1 << 10, 1 << 15, 1 << 20]),
    ],
)
def test_sizes(text, library, capacities):
    assert [size.capacity(library) for size in parse_sizes(text)] == capacities


@pytest.mark.parametrize(
    "text", ["0", "-1", "0%", "1.5", "", "2,", "1x", "0MiB", "1..9", "9..1:3", "1..9%:3", "9" * 25]
)
def test_what_is_no_size(text):
    with pytest.raises(tracekit.TracekitError, match="is not a"):
        parse_sizes(text)


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ("lur", "Did you mean lru"),
        ("lru:window=5", "no parameter 'window'"),
        ("wlfu:window=0", "whole number from 1"),
        ("wlfu:window", "whole number from 1"),
        ("wlfu:window=1:window=2", "twice"),
        ("cb-si:mu_c=nan", "number from 0 to 1"),
        ("cb-si:feedback=all", "steps or hits"),
        ("full:window=5", "takes no parameters"),
        (",", "empty"),
    ],
)
def test_what_is_no_policy(zipf_trace, policies, message):
    with pytest.raises(tracekit.TracekitError, match=message):
        tracekit.replay(zipf_trace, policies=policies)


def test_the_default_is_the_paper_at_five_sizes():
    table = tracekit.replay(tracekit.zipf("a.trace", items=100, requests=200)).table
    counting = ["lfu", "lfu-lite", "cb-mps", "cb-si", "cb-si-lite"]
    assert set(table["policy"]) == {"lru", "wlfu", "cb-fps", *counting, *(f"{name}-change" for name in counting)}
    assert table["cache_size"].unique().sort().to_list() == [2, 4, 6, 8, 10]


def test_warm_up_and_limit():
    trace = tracekit.make_trace(list("aabbbacccc"), "a.trace")

    def counted(**options):
        return tracekit.replay(trace, policies="lru", sizes=1, **options).table.select("requests", "hits").row(0)

    assert counted() == counted(limit=99) == (10, 6)
    assert counted(warmup=3) == counted(warmup="30%") == (7, 5)
    assert counted(limit=6, warmup="50%") == (3, 2)
    with pytest.raises(tracekit.TracekitError, match="smaller --warmup"):
        counted(warmup=10)


def test_no_result_depends_on_the_jobs_or_on_the_rest_of_the_sweep(zipf_trace):
    options = {"sizes": "1%..20%:7", "runs": 2, "seed": 5}
    everything = tracekit.replay(zipf_trace, policies="all", jobs=3, limit=1500, **options).table
    assert everything.equals(tracekit.replay(zipf_trace, policies="all", jobs=1, limit=1500, **options).table)
    alone = tracekit.replay(zipf_trace, policies="lru,random,cb-si", limit=1500, **options | {"sizes": "20%"}).table
    assert alone.equals(
        everything.filter(pl.col("policy").is_in(["lru", "random", "cb-si"]), cache_size=100).sort(
            pl.col("policy").replace_strict({"lru": 0, "random": 1, "cb-si": 2}), "run"
        )
    )


@settings(max_examples=settings().max_examples // 6)
@given(requests, st.sets(capacities, min_size=1, max_size=6), st.integers(2, 5))
def test_the_number_of_jobs_changes_nothing(items, sizes, jobs):
    trace = tracekit.make_trace(items, "a.trace", force=True)
    options = {"policies": "full,baselines,cb-mps,cb-si-lite", "sizes": sorted(sizes), "runs": 2}
    assert tracekit.replay(trace, jobs=jobs, **options).table.equals(tracekit.replay(trace, jobs=1, **options).table)


def test_only_random_policies_are_repeated(zipf_trace):
    table = tracekit.replay(zipf_trace, policies="lru,random", sizes=20, runs=3, seed=7).table
    assert table.select("policy", "run", "seed").rows() == [("lru", 0, None), *(("random", run, 7) for run in range(3))]
    assert table["timeline"].n_unique() == 4


def test_several_settings_of_one_policy(zipf_trace):
    table = tracekit.replay(zipf_trace, policies="lfu-lite,lfu-lite:window=5", sizes=10).table
    assert table.select("policy", "window").rows() == [("lfu-lite", 63), ("lfu-lite:window=5", 5)]
    assert table["bank_percent"].to_list() == [count / 5 for count in table["counters"]]


def test_cb_si_is_told_the_whole_traces_frequencies():
    table = tracekit.replay(
        tracekit.make_trace(list("aaaaabbc"), "a.trace"), policies="cb-si,cb-si:gap=0.5", sizes="2,3", limit=1
    ).table
    told = [(each["mu_c"], each["gap"]) for each in map(json.loads, table["parameters"])]
    assert told == [(0.25, 0.125), (0.125, 0.125), (0.25, 0.5), (0.125, 0.5)]


def test_the_genie_goes_by_true_popularity():
    trace = tracekit.zipf("a.trace", items=300, requests=300, alpha=0.3)
    top = trace.scan_items().top_k(30, by="popularity").collect()["item"].to_list()
    assert (
        tracekit.replay(trace, policies="genie", sizes=30).table["hits"].item()
        == trace.scan_requests().collect()["item"].is_in(top).sum()
    )


def test_bytes(zipf_trace, caplog):
    trace = tracekit.make_trace(pl.DataFrame({"key": list("aabab"), "size": [10, 20, 500, 30, 440]}), "a.trace")
    table = tracekit.replay(trace, policies="paper", sizes="2,100B").table
    assert table.filter(unit="bytes").select("hits", "byte_hit_rate").rows() == [(2, 0.05)] * 6
    assert table.filter(policy="lfu", unit="items")["byte_hit_rate"].item() == 0.49
    assert "is not size-aware" in caplog.text
    with pytest.raises(tracekit.TracekitError, match="cb-si is not size-aware"):
        tracekit.replay(trace, policies="cb-si", sizes="1KiB")
    with pytest.raises(tracekit.TracekitError, match="has no sizes"):
        tracekit.replay(zipf_trace, policies="lru", sizes="1KiB")


def test_a_raw_log_and_traces_of_one_name():
    Path("keys.txt").write_text("a\na\n")
    paths = ["keys.txt", tracekit.make_trace([1], "x/t.trace"), tracekit.make_trace([1, 1, 1], "y/t.trace")]
    table = tracekit.replay(paths, policies="lru", sizes=1).table
    assert table.select("trace", "hits").rows() == [("keys.txt", 1), ("x/t.trace", 0), ("y/t.trace", 2)]


def test_a_trace_of_several_batches():
    trace = tracekit.make_trace(pl.int_range(2_200_000, eager=True) % 3, "a.trace")
    table = tracekit.replay(trace, policies="lru,belady", sizes=2).table
    assert table["hits"].to_list() == [0, 2_200_000 - 733_333 - 2]


def test_simulations_in_memory_follow_the_jobs(zipf_trace, monkeypatch):
    running, most, lock, real = set(), [0], threading.Lock(), replayer.simulate

    def watched(task, *rest):
        with lock:
            running.add(id(task))
            most[0] = max(most[0], len(running))
        counts = real(task, *rest)
        running.remove(id(task))
        return counts

    monkeypatch.setattr(replayer, "simulate", watched)
    tracekit.replay(zipf_trace, policies="cb-mps", sizes="1..50:10", jobs=2)
    assert most[0] == 2
