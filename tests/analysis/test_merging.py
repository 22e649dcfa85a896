"""Results in one report stay apart unless they are the same."""

import re
from pathlib import Path

import polars as pl
import pytest

import tracekit


def merged(*results):
    """The rows of the CSV, and what the Markdown summary calls each trace and scenario."""
    text = tracekit.report(results, "a.md", force=True).read_text()
    summary = text.partition(" Summary\n")[2].partition("\n## ")[0]
    return (
        pl.read_csv(tracekit.report(results, "a.csv", force=True)),
        re.findall(r"^(?:### (?:1\.[0-9] )?)?(.*: [0-9]+ (?:requests|prompts).*)", summary, re.MULTILINE),
        text,
    )


@pytest.fixture
def repeats():
    return tracekit.make_trace(list("aaaa"), "a.trace")


def test_object_sizes_that_round_alike(repeats):
    rows, headings, _ = merged(
        *(tracekit.replay(repeats, policies="lru", sizes="1MiB", object_size=size) for size in (1048576, 1048577))
    )
    assert rows.select("object_size", "hits").rows() == [(1048576, 3), (1048577, 0)]
    assert [heading.partition("with ")[2] for heading in headings] == ["objects of 1 MiB", "objects of 1048577 B"]


def test_cache_sizes_that_round_alike(repeats):
    *_, text = merged(tracekit.replay(repeats, policies="lru", sizes="1048576B,1048577B", object_size=1048577))
    assert "| Policy | 1 MiB | 1048577 B |" in text
    assert "0.00% with 1 MiB and 75.00% with 1048577 B" in text


def test_one_file_in_two_time_units():
    Path("log.csv").write_text("time,key\n0,a\n100,a\n200,a\n")
    traces = [tracekit.ingest("log.csv", f"{unit}/log.trace", time_unit=unit) for unit in ("s", "ms")]
    assert traces[0].digest == traces[1].digest
    rows, headings, _ = merged(*(tracekit.replay(trace, policies="lru", sizes=1, ttl=5) for trace in traces))
    assert rows.select("trace", "hits").rows() == [("log", 0), ("log (2)", 2)]
    assert len(set(headings)) == 2


@pytest.mark.parametrize("first", [{}, {"block_tokens": 16}, {"block_tokens": 16, "token_bytes": "1KiB"}])
def test_each_result_keeps_its_own_block_size(first):
    Path("log").write_text('{"hash_ids": [1, 2, 3]}\n' * 3)
    trace = tracekit.ingest("log", "a.trace")
    large = tracekit.replay(trace, policies="lru", sizes="8MiB", block_tokens=16, token_bytes="64KiB")
    rows, headings, text = merged(tracekit.replay(trace, policies="lru", sizes=8, **first), large)
    assert (rows["cache_size"].to_list(), rows["cache_bytes"][1], len(set(headings))) == ([8, 8], 8 << 20, 2)
    assert "with 8 blocks (128 tokens, 8 MiB)" in text.partition(headings[1])[2]


def test_the_same_scenario_in_other_words_is_merged(repeats):
    rows, headings, _ = merged(
        tracekit.replay(repeats, policies="lru", sizes=1, rate=1, ttl="1min", object_size="1KiB"),
        tracekit.replay(repeats, policies="lru,fifo", sizes=1, rate="1.0", ttl=60, object_size=1024, writes="ignore"),
    )
    assert (rows["policy"].to_list(), len(headings)) == (["lru", "fifo"], 1)


def test_a_rate_with_a_comma_stays_whole_in_the_figure_of_ttls(repeats):
    *_, text = merged(tracekit.replay(repeats, policies="lru", sizes=1, rate=2000, ttl="1,2"))
    assert "Hit rate against the TTL, with 1 item, with 2,000 requests a second." in text
