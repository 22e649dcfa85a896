"""`--start warm`, and what a replay from an empty cache says of its own limits."""

import json

import numpy as np
import polars as pl
import pytest
from helpers import SHARED, needs_shared, run
from hypothesis import given
from hypothesis import strategies as st
from models.advice import kaplan_meier_hit_rate
from sites import MIB, Site, log_line, zipf_keys

import tracekit


def rates(trace, sizes, policies="lru", **options):
    return tracekit.replay(trace, policies=policies, sizes=sizes, profile=False, **options).table["hit_rate"].to_numpy()


def said(*command):
    return " ".join(run(*command).stdout.split())


@given(st.lists(st.integers(0, 25), min_size=30, max_size=120), st.floats(0, 0.9))
def test_it_is_the_kaplan_meier_estimate(keys, share):
    trace, size = tracekit.make_trace(keys, "a.trace", force=True), max(1, int(share * len(set(keys))))
    row = tracekit.replay(trace, policies="lru", sizes=size, start="warm").table.row(0, named=True)
    if len(set(keys)) > 1:
        assert row["hits"] == pytest.approx(kaplan_meier_hit_rate(keys, size) * len(keys), abs=0.5001)
    assert sum(row["timeline"]) == row["hits"] == len(keys) - row["first_misses"] - row["room_misses"]


@pytest.mark.parametrize("options", [{}, {"warmup": 2000}, {"object_size": 3000}])
def test_it_finds_the_rate_of_a_warm_cache_in_bytes(options):
    keys = zipf_keys(120_000, 60_000)
    rows = pl.DataFrame({"key": keys, "size": np.random.default_rng(0).lognormal(8, 0.7, 60_000).astype(int)[keys]})
    whole, window = tracekit.make_trace(rows, "whole.trace"), tracekit.make_trace(rows[100_000:], "window.trace")
    warm = options | {"warmup": 100_000 + options.get("warmup", 0)}
    true, estimated = (
        tracekit.replay(trace, policies="lru", sizes="16MiB", **given).table.select("hit_rate", "byte_hit_rate").row(0)
        for trace, given in ((whole, warm), (window, options | {"start": "warm"}))
    )
    assert estimated == pytest.approx(true, abs=0.008)
    assert rates(window, "16MiB", **options) < true[0] - 0.015


@needs_shared
def test_windows_of_the_real_traces(real_trace):
    errors = []
    for file in ("research/web07.trace.xz", "research/webcachesim.trace.xz", "servers/mixed.csv.gz"):
        keys = real_trace(file).scan_requests().collect()["item"]
        for start in np.linspace(0.2 * len(keys), 0.9 * len(keys), 4).astype(int).tolist():
            window = tracekit.make_trace(keys[start : (end := start + len(keys) // 10)], "a.trace", force=True)
            sizes = [window.library * quarters // 4 for quarters in (1, 2, 3)]
            errors += list(rates(window, sizes, start="warm") - rates(real_trace(file), sizes, warmup=start, limit=end))
    assert np.abs(errors).mean() < 0.01


@pytest.fixture
def short_log():
    tracekit.make_trace(zipf_keys(8000), "short.trace")
    return "short.trace"


def test_other_policies_start_empty_and_say_so(short_log):
    done = run("replay", short_log, "--policies", "lru,arc", "--sizes", "50%", "--start", "warm", "--json")
    rows = {row["policy"]: row for row in json.loads(done.stdout)}
    assert (rows["lru"]["start"], rows["arc"]["start"]) == ("warm", "cold")
    assert rows["arc"]["hit_rate"] == rates(short_log, "50%", "arc")
    assert "these start empty: arc" in done.stderr
    assert "The log is too short for a cache of" in done.stderr


def test_a_log_is_short_only_beside_a_large_cache_and_with_no_warm_up(short_log, zipf_trace):
    replay = ("replay", "--policies", "sieve", "--sizes")
    assert "unique objects The log is too short for a cache of 2000 items or more" in said(*replay, "9,2000", short_log)
    assert "too short" not in said(*replay, "10%", short_log)
    assert "too short" not in said(*replay, "50%", short_log, "--warmup", "50%")
    assert "too short" not in said(*replay, "50%", zipf_trace.path)


def test_a_warm_size_claims_no_limit(short_log):
    cold, warm = (
        tracekit.size(short_log, policies="lru", unit="items", target="45%", start=start).table["cache_size"].item()
        for start in ("cold", "warm")
    )
    assert warm < cold
    assert rates(short_log, warm - 1, start="warm") < 0.45 <= rates(short_log, warm, start="warm")
    text = said("size", short_log, "--policies", "lru", "--start", "warm", "--target", "95%")
    assert "A larger cache may pass that" in text
    assert "infinite" not in text + said("size", short_log, "--policies", "lru", "--start", "warm")


def test_a_report_ties_its_limits_to_an_empty_cache(short_log):
    warm, cold = (
        tracekit.report(tracekit.replay(short_log, policies="lru", start=start), f"{start}.md").read_text()
        for start in ("warm", "cold")
    )
    assert "Maximum hit rate (an infinite cache that starts empty)" in warm
    assert "From an empty cache, more memory removes only capacity misses." in cold
    assert "removes only" not in warm


def test_it_is_refused_with_expiry(short_log):
    assert "tracekit advise" in run("replay", short_log, "--start", "warm", "--ttl", "60", status=2).stderr


@pytest.mark.parametrize("command", [("size",), ("replay", "--policies", "lru")])
def test_the_logs_own_outcomes_come_first(command):
    site = Site.of(zipf_keys(40_000, 8000), logged=4000, sections={"/{}": 10**6})
    warm = said(*command, site.log("varnish", "warm.log")).partition("unique objects ")[2]
    assert warm.startswith(f"The log itself shows a hit rate of {site.hit_rate('varnish'):.2%}, more than the")
    assert "use advise: tracekit advise warm.log" in warm
    expiring = said(*command, site.log("nginx", "expiring.log", ttl=lambda _: 5, size=64 * MIB))
    assert "unique objects The log itself shows a hit rate of" in expiring
    assert "may be far from what that cache would reach" in expiring
    assert "in nginx, goes as inactive" in expiring


def test_a_cache_that_began_empty_can_pass_the_maximum_by_its_ttl():
    log = Site.of(zipf_keys(5000, 150), logged=5000, sections={"/{}": 600}).log("nginx")
    text = said("size", log, "--policies", "nginx", "--ttl", "1", "--target", "90%")
    assert "Most likely it was warm when the log began or keeps objects for longer than --ttl." in text


def test_a_replay_that_bears_the_log_out_raises_no_doubt():
    site = Site.of(zipf_keys(20_000, 150), logged=20_000, sections={"/{}": 30})
    assert "advise" not in said("replay", site.log("nginx"), "--policies", "nginx", "--sizes", "1GiB", "--ttl", "30")


def test_inactive_is_named(tmp_path):
    (tmp_path / "log").write_text("".join(log_line("/a", 1.8e9 + now, 10, "-") for now in (0, 10, 700, 2000)))
    replay = ("replay", "log", "--policies", "nginx", "--sizes", "1MiB")
    for ttl, idle in (("none", 2), ("1000", 1), ("100", 0)):
        (row,) = json.loads(run(*replay, "--ttl", ttl, "--json").stdout)
        assert (row["idle_misses"], row["stale_misses"], row["expired"]) == (idle, 2, 2)
    for text in (said(*replay), said("size", "log", "--policies", "nginx")):
        assert "50.00% of the requests miss because nginx's default inactive of 10 min removed their object" in text
        assert "find their object expired" not in text


@needs_shared
def test_the_production_logs_get_no_false_limit():
    short = said("size", SHARED / "traces/production/varnish-short.log.xz", "--target", "55%")
    assert short.index("tracekit advise") < short.index(
        "From an empty cache, even an infinite size reaches only 42.83%"
    )
    idle = said("size", SHARED / "traces/production/nginx-idle.log.xz", "--target", "80%", "--policies", "lru")
    assert idle.index("tracekit advise") < idle.index("lru needs 31.2 MiB")
