"""Traces that hold a share of a log's keys."""

import json
import logging
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import requests_of, run

import tracekit
from tracekit import TracekitError

LENGTH = 300_000


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    rng, weights = np.random.default_rng(0), 1 / np.arange(1, 40_001)
    keys = rng.choice(len(weights), LENGTH, p=weights / weights.sum())
    file = tmp_path_factory.mktemp("log") / "log.csv"
    ops = np.where(rng.random(LENGTH) < 0.05, "set", "get")
    pl.DataFrame({"key": keys, "size": 100 + keys % 50, "op": ops}).write_csv(file)
    return file


@pytest.fixture(scope="module")
def sampled(log):
    return tracekit.ingest(log, log.with_name("tenth.trace"), sample="10%")


def test_a_kept_key_has_all_its_requests_and_writes(log, sampled):
    rows = pl.read_csv(log, schema_overrides={"key": pl.String})
    kept = rows.filter(pl.col("key").is_in(sampled.scan_items().collect()["key"].implode()))
    assert requests_of(sampled)["key"].equals(kept.filter(op="get")["key"])
    writes = pl.read_parquet(sampled.path / "writes.parquet").filter(pl.col("item") < sampled.library)
    assert writes.height == kept.filter(op="set").height
    assert sampled.library / rows.filter(op="get")["key"].n_unique() == pytest.approx(0.1, rel=0.05)
    positions = pl.read_parquet(sampled.path / "positions.parquet")["position"]
    assert rows.filter(op="get")["key"].gather(positions).equals(requests_of(sampled)["key"])


@pytest.mark.parametrize("seed", range(4))
def test_real_sizes_give_nearly_the_real_rates_whichever_hot_keys_are_taken(log, seed):
    options = {"policies": "lru,sieve", "sizes": "4000,30%,1MB", "warmup": "10%", "limit": 250_000}
    exact = tracekit.replay(log, **options).table
    table = tracekit.replay(tracekit.ingest(log, "a.trace", sample=0.1, seed=seed), **options).table
    assert (table["sample"].unique().to_list(), exact["sample"].null_count()) == ([0.1], 6)
    assert table["requests"].equals(exact["requests"])
    assert table["cache_size"].to_list() == pytest.approx(exact["cache_size"].to_list(), rel=0.05)
    for rate in ("hit_rate", "byte_hit_rate"):
        assert table[rate].to_list() == pytest.approx(exact[rate].to_list(), abs=0.025)


def test_every_output_says_that_it_is_a_sample(sampled):
    options = ("--policies", "lru", "--sizes", "2000,5000")
    assert "sample of 10%" in run("replay", sampled.path, *options, "-o", "a.results", "--report", "a.md").stdout
    assert json.loads(run("replay", sampled.path, *options, "--json").stdout)[0]["sample"] == 0.1
    assert "estimated from a 10% sample" in Path("a.md").read_text().replace("\\", "")
    assert pl.read_csv(tracekit.report("a.results", "a.csv"))["sample"].to_list() == [0.1, 0.1]
    assert "10% of the keys" in run("info", sampled.path).stdout
    assert "sample" in run("export", sampled.path, "-o", "b.csv", "--format", "csv").stderr


def test_what_sampling_does_not_suit_is_refused_by_name(sampled, caplog):
    with pytest.raises(TracekitError, match=r"size 50 is too small.*Give 100 or more"):
        tracekit.replay(sampled, policies="lru", sizes=50)
    with pytest.raises(TracekitError, match="size 2kB is too small"):
        tracekit.replay(sampled, policies="lru", sizes="2kB")
    with pytest.raises(TracekitError, match="wlfu cannot be scaled"):
        tracekit.replay(sampled, policies="wlfu")
    with pytest.raises(TracekitError, match="does not suit regret"):
        tracekit.regret(like=sampled, cache_size=5)
    with caplog.at_level(logging.WARNING):
        assert set(tracekit.replay(sampled, sizes=500).table["policy"]) == {"lru", "lfu"}
    assert "Left out on tenth: " in caplog.text
    assert "rough" in caplog.text


@pytest.mark.parametrize(
    ("content", "share", "message"),
    [
        ("a\nb\n", "0%", "cannot be"),
        ("a\nb\n", "1", "cannot be"),
        ("a\nb\n", "200%", "cannot be"),
        ("a\nb\n", "0.001%", "No key"),
        ('{"hash_ids": [1, 2]}\n', "50%", "prompt"),
    ],
)
def test_a_sample_that_cannot_be_taken(content, share, message):
    Path("log").write_text(content)
    with pytest.raises(TracekitError, match=message):
        tracekit.ingest("log", "a.trace", sample=share)
