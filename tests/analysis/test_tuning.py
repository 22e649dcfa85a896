"""Lists and ranges of a parameter, and the curves that explain a result."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import Listed, run
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from strategies import sized_requests

import tracekit
from tracekit.analysis.sweeps.che import che_points
from tracekit.api.results import experiment_in
from tracekit.core.experiments import AskedSize
from tracekit.policies.catalogue import Catalogue
from tracekit.reports.document import Figure
from tracekit.reports.outline import full_report


def figures(results):
    blocks = full_report([experiment_in(results)]).blocks
    return [block for block in blocks if isinstance(block, Figure)]


@pytest.mark.parametrize(
    ("asked", "labels"),
    [
        ("wlfu:window=5,50,lru", "wlfu:window=5 wlfu:window=50 lru"),
        ("wlfu:window=10..1000:3,7", "wlfu:window=10 wlfu:window=100 wlfu:window=1000 wlfu:window=7"),
        ("k-lru:k=1..2:9", "k-lru:k=1 k-lru:k=2"),
        ("w-tinylfu:window_share=0..1:3", " ".join(f"w-tinylfu:window_share={n}" for n in (0, 0.5, 1))),
        (
            "cb-si:refresh=1..4:2:feedback=steps,hits,fifo",
            " ".join(f"cb-si:refresh={n}:feedback={kind}" for n in (1, 4) for kind in ("steps", "hits")) + " fifo",
        ),
        ("wlfu:window=05", "wlfu:window=05"),
    ],
)
def test_lists_and_ranges(asked, labels):
    assert [choice.label for choice in Catalogue().choose(asked)] == labels.split()


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("wlfu:window=5,lruu", "Did you mean lru"),
        ("lru,5", "Unknown policy"),
        ("wlfu:500", "no parameter"),
        ("wlfu:window=5:7", "no parameter"),
        ("wlfu:window=10..5:3", "not a range"),
        ("wlfu:window=1..9", "not a range"),
        ("wlfu:window=0..9:3", "from 1"),
        ("wlfu:window=5,2.5", "whole number"),
        ("lfu-lite-change:window=1..999999:999:halve_every=1..999999:999", "over 10,000 settings"),
    ],
)
def test_bad_lists(asked, message):
    with pytest.raises(tracekit.TracekitError, match=message):
        Catalogue().choose(asked)


def test_the_report_plots_the_rate_against_a_parameter_and_the_ttl(zipf_trace):
    results = tracekit.replay(
        zipf_trace, policies="lfu-change:halve_every=10..1000:3", sizes="5,50", rate=1, ttl="9,90,none"
    )
    by_axis = {figure.x_label: figure for figure in reversed(figures(results))}
    rows = results.table.filter(cache_size=50).with_columns(pl.col("hit_rate") * 100)
    tuned, aged = by_axis["halve_every"].series[1], by_axis["TTL"].series[1]
    assert (tuned.x, tuned.y) == ([10, 100, 1000], rows.filter(ttl=9)["hit_rate"].to_list())
    assert (aged.x[:2], aged.y) == ([9, 90], rows.filter(policy="lfu-change:halve_every=10")["hit_rate"].to_list())
    assert "Best halve\\_every" in tracekit.report(results, "a.md").read_text()


def test_no_figure_has_more_curves_than_can_be_told_apart(zipf_trace):
    results = tracekit.replay(zipf_trace, policies="all,wlfu:window=5..500:12", sizes="5,50", limit=300)
    assert results.table["policy"].n_unique() > 30
    drawn = figures(results)
    for figure in drawn:
        looks = [
            (series.look.marker, series.look.dashes, series.look.hollow)
            for series in figure.series
            if series.group is None
        ]
        assert len(set(looks)) == len(looks) <= 8
    assert {series.entry for figure in drawn for series in figure.series} >= set(results.table["policy"])


def test_the_terminal_leads_with_the_answer_and_has_one_bank_table(zipf_trace):
    shown = run("replay", zipf_trace.path, "--policies", "paper,cb-si:refresh=3").stdout
    assert re.match(r"zipf: .*\n\nNo policy is best at every size: lfu-lite ", shown)
    assert (shown.count("Counter bank"), shown.count("The refresh used")) == (1, 0)
    assert "refresh=1 to 3" in " ".join(shown.split())
    percents = tracekit.replay(zipf_trace, policies="lfu-lite").table["bank_percent"]
    assert re.search("lfu-lite +" + " +".join(f"{each:.2f}" for each in percents), shown)


@given(sized_requests(), st.integers(1, 200), st.sampled_from(["items", "bytes"]))
def test_che_solves_its_equation(sized, capacity, unit):
    items, sizes = sized
    demand = pl.DataFrame({"item": items, "size": sizes}).group_by("item").agg(pl.len(), pl.mean("size"))
    demand = demand.filter(pl.col("size") <= capacity) if unit == "bytes" else demand.with_columns(size=1)
    shares, room = demand["len"].to_numpy() / len(items), demand["size"].to_numpy()
    stay = np.inf
    if room.sum() > capacity:
        stay = brentq(lambda time: room @ (1 - np.exp(-shares * time)) - capacity, 0, 1e9)
    asked = [AskedSize("", capacity, unit), AskedSize("", 10**6, unit)]
    point, _ = che_points(Listed(items, sizes=sizes, batch_size=33), [0, len(items)], asked)
    assert point.steady == pytest.approx(shares @ (1 - np.exp(-shares * stay)), abs=1e-6)


def test_the_gap_to_che_tells_bursts_from_independent_requests():
    independent = tracekit.zipf("a.trace", items=2000, requests=100_000)
    bursts = tracekit.make_trace(independent.scan_requests().collect()["item"].to_numpy().repeat(2), "b.trace")
    for trace, words in ((independent, "as good as independent"), (bursts, "requests come in bursts")):
        tracekit.replay(trace, policies="lru", sizes="1%..50%:6", output="a.results", force=True)
        run("report", "a.results", "-o", "a.md", "--force")
        assert words in Path("a.md").read_text()
