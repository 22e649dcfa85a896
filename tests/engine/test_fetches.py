"""What the origin is asked for."""

import tempfile
from copy import deepcopy
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import ROOT, Listed, copy_of, needs_shared, run, serve, started
from hypothesis import assume, given
from hypothesis import strategies as st
from models import bandits, counting
from strategies import capacities, requests

import tracekit

NASA = "web/nasa-1995-08.log.gz"


@given(requests, capacities, st.integers(1, 30), st.integers(0, 99), st.booleans())
def test_a_warm_up_leaves_its_prefetches_out(items, capacity, window, warmup, timed):
    warmup, trace = len(items) * warmup // 100, tracekit.make_trace(items, Path(tempfile.mkdtemp(dir="."), "a.trace"))
    policies = [f"{name}:window={window}" for name in ("wlfu", "lfu-lite")]
    table = tracekit.replay(trace, policies=policies, sizes=capacity, warmup=warmup, rate=1 if timed else None).table
    models = counting.wlfu(items, capacity, window), counting.lfu_lite(items, capacity, window, {})
    assert table["prefetches"].to_list() == [counting.prefetches(items, list(caches), warmup) for caches in models]
    assert (table["fetches"] == table["requests"] - table["hits"] + table["prefetches"]).all()


@given(requests, capacities, st.integers(1, 9))
def test_a_bandit_counts_the_entries_between_its_placements(items, capacity, refresh):
    workload, placements = Listed(items), []
    assume(capacity < workload.library)
    cache = started(f"cb-mps:refresh={refresh}", workload, capacity)
    settings = {"refresh": refresh, "feedback": "steps", "placements": placements}
    list(bandits.scored(items, workload.library, capacity, deepcopy(cache.state.rng), set(), **settings))
    serve(cache, items)
    entries = [len(new - old - {items[n * refresh - 1]}) for n, (old, new) in enumerate(pairwise(placements), 1)]
    assert cache.prefetches() == capacity + refresh * sum(entries) + sum(entries[-1:]) * ((len(items) - 1) % refresh)


def test_cb_fps_counts_its_entries():
    items = np.random.default_rng(0).integers(0, 8, 60).tolist()
    cache, held, expected = started("cb-fps", Listed(items), 3), set(), 0
    for item in items:
        placed = {each for each in range(8) if serve(copy_of(cache), [each])[0]}
        expected, held = expected + len(placed - held), placed | {item}
        serve(cache, [item])
    assert cache.prefetches() == expected > 3


def test_who_prefetches_and_who_cannot_tell(zipf_trace):
    Path("mine.py").write_text(
        "from tracekit.plugin import policy\n"
        "class Base:\n  def __init__(self, setup): pass\n  def request(self, item): return False\n"
        "@policy('tells')\nclass A(Base):\n  def prefetches(self): return 7\n"
        "@policy('silent')\nclass B(Base): pass\n"
        "@policy('other-use')\nclass C(Base):\n  prefetches = []\n"
    )
    table = tracekit.replay(zipf_trace, policies="all,cb-si:refresh=4", sizes=9, rate=1, plugins=["mine.py"]).table
    prefetches = dict(table.select("policy", "prefetches").rows())
    assert [prefetches[name] for name in ("genie", "tells", "silent", "other-use")] == [9, 7, None, None]
    assert {prefetches[name] for name in ("lru", "lfu", "lfu-change", "belady", "sieve", "redis-lru")} == {0}
    assert table.filter("fetches_estimated")["policy"].to_list() == ["cb-si:refresh=4"]


def test_regret_has_fetches_at_every_checkpoint():
    table = tracekit.regret(items=50, cache_size=5, requests=400, runs=2, policies="lfu,genie,cb-mps").table
    assert table.filter(policy="lfu")["prefetches"].unique().to_list() == [0]
    assert table.filter(policy="genie")["prefetches"].unique().to_list() == [5]
    assert table.filter(policy="cb-mps")["fetches"].diff().min() > 0


def test_a_report_never_calls_a_policy_best_without_its_fetches(zipf_trace):
    shown = run("replay", zipf_trace.path, "--policies", "lru,cb-si", "--sizes", "100%", "--report", "a.md").stdout
    for text in (" ".join(shown.split()), Path("a.md").read_text()):
        assert "cb-si is best" in text
        assert "cb-si prefetches, so the origin serves 0.10 objects a request: with 500 items, 0.10 against" in text
    shown = " ".join(run("replay", zipf_trace.path, "--policies", "lru,cb-si:refresh=3").stdout.split())
    assert "cb-si:refresh=3 asks the origin for about" in shown
    assert "more than having no cache at all" in shown
    old = tracekit.report(next((ROOT / "tests" / "stored" / "v1").glob("*replay*")), "old.md").read_text()
    assert "are not known, and may be more than the misses" in old


@needs_shared
def test_the_counts_on_the_nasa_log(real_trace):
    table = tracekit.replay(real_trace(NASA), policies="wlfu,lfu-lite,lfu", sizes="30,152").table
    assert table["prefetches"].to_list() == [1086, 697, 78, 115, 0, 0]
    assert (table["fetches"] / table["requests"]).round(2).to_list()[-2:] == [0.42, 0.22]


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize(
    ("policy", "expected"), [("cb-mps", [24.7, 107.7]), ("cb-si", [11.0, 46.3]), ("cb-si-lite", [17.0, 74.6])]
)
def test_the_bandits_on_the_nasa_log(real_trace, policy, expected):
    table = tracekit.replay(real_trace(NASA), policies=[policy, f"{policy}:refresh=8"], sizes="30,152", runs=6).table
    table = table.with_columns(rate=pl.col("fetches") / pl.col("requests"))
    for size, reference in zip((30, 152), expected, strict=True):
        exact, estimated = (table.filter(cache_size=size, refresh=refresh)["rate"] for refresh in (1, 8))
        assert exact.mean() == pytest.approx(reference, abs=3.5 * exact.std())  # The reference is one run.
        assert estimated.mean() == pytest.approx(exact.mean(), rel=0.15)
