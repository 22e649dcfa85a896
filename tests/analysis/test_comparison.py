"""`compare`, against brute force and with results that do not fit together."""

import json
import math
from fractions import Fraction
from pathlib import Path
from statistics import fmean

import polars as pl
import pytest
from helpers import made_trace, run, words_of
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import requests

import tracekit

POLICIES = ["fifo", "lru", "sieve", "random", "belady"]


def percentile(values, share):
    ordered, place = sorted(values), share * (len(values) - 1)
    low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
    return low + (high - low) * (place % 1)


@settings(max_examples=settings().max_examples // 2)
@given(st.lists(requests, min_size=1, max_size=5), st.sampled_from(POLICIES), st.integers(0, 20), st.data())
def test_against_brute_force(all_items, baseline, warmup, data):
    # A key of its own makes each trace differ from the rest.
    traces = [made_trace(f"t{n}", key=[100 + n, *items]) for n, items in enumerate(all_items)]
    options, sizes = {"sizes": "3,30%", "runs": 2, "warmup": f"{warmup}%"}, {"3": lambda _: 3}
    sizes["30%"] = lambda trace: max(1, trace.library * 3 // 10)
    later = data.draw(st.lists(st.sampled_from(traces), min_size=1, unique=True))
    runs = [
        tracekit.replay(traces, policies=POLICIES[:3], **options),
        tracekit.replay(later, policies=POLICIES[2:], **options),
    ]
    rows = pl.concat([each.table for each in runs]).unique(["trace", "policy", "cache_size", "run"])
    compared = tracekit.compare(runs, baseline=baseline).table
    assert sorted(compared.select("policy", "size").rows()) == sorted((p, s) for p in POLICIES for s in sizes)

    def miss_ratio(trace, policy, size):
        own = rows.filter(trace=trace.name, policy=policy, cache_size=sizes[size](trace))
        return Fraction(own["requests"].sum() - own["hits"].sum(), own["requests"].sum())

    for row in compared.rows(named=True):
        ratios = [{policy: miss_ratio(trace, policy, row["size"]) for policy in POLICIES} for trace in later]
        pairs = [(each[baseline], each[row["policy"]]) for each in ratios]
        reductions = [float((b - m) / max(b, m)) if b or m else 0 for b, m in pairs]
        wins = sum(all(each[row["policy"]] <= each[other] for other in POLICIES[:-1]) for each in ratios)
        assert (row["traces"], row["wins"]) == (len(later), 0 if row["policy"] == "belady" else wins)
        expected = [fmean(reductions), *(percentile(reductions, share) for share in (0, 0.1, 0.25, 0.5, 0.75, 0.9, 1))]
        names = ("mean", "worst", "p10", "p25", "median", "p75", "p90", "best")
        assert [row[name] for name in names] == pytest.approx(expected)
        assert row["miss_ratio"] == pytest.approx(fmean(m for _, m in pairs))


@pytest.fixture
def traces():
    return [tracekit.zipf(f"{name}.trace", items=200, requests=2000, seed=n).path for n, name in enumerate("abc")]


def test_a_missing_policy_is_named_and_the_rest_share_their_traces(traces):
    tracekit.replay(traces, policies="fifo,lru", sizes="5%,10%", output="1.results")
    tracekit.replay(traces[:2], policies="sieve", sizes="5%", output="2.results")
    done = run("compare", "1.results", "2.results", "--json")
    assert {(row["size"], row["traces"]) for row in json.loads(done.stdout)} == {("5%", 2), ("10%", 3)}
    report = tracekit.report(["1.results", "2.results"], "a.md").read_text()
    for text in (" ".join(done.stderr.split()), words_of("compare", "1.results", "2.results"), report):
        assert "At 5%, sieve is missing on c, so all are compared on the 2 traces that they share." in text
        assert "At 10%, there is no result for sieve." in text
    narrowed = tracekit.compare(["1.results", "2.results"], policies="lru")
    assert (set(narrowed.table["traces"]), "--policies leaves out sieve" in repr(narrowed)) == ({3}, True)


def test_what_cannot_be_compared_is_refused(traces):
    tracekit.replay(traces[0], policies="lru,sieve", sizes=5, output="1.results")
    tracekit.replay(traces[1], policies="lru,arc", sizes=5, output="2.results")
    tracekit.size(traces[0], target="10%", output="size.results")
    for words, message in (
        (["compare", "1.results"], "The baseline fifo is not in these results. They have lru and sieve."),
        (["report", "1.results", "-o", "a.md", "--baseline", "arc"], "They have lru and sieve."),
        (["compare", "1.results", "2.results", "--baseline", "lru"], "no trace has them all"),
        (["compare", "1.results", "--baseline", "lru", "--policies", "lfu"], "no policy lfu"),
        (["compare", "size.results"], "cannot be compared"),
        (["report", "size.results", "-o", "a.md", "--metric", "miss-ratio"], "applies to"),
    ):
        assert message in words_of(*words, status=2)
    assert "no trace has them all" in tracekit.report(["1.results", "2.results"], "a.md").read_text()


def test_runs_are_joined_by_content_and_not_by_name(traces):
    Path("log").write_text("".join(f"{n * n % 31}\n" for n in range(200)))
    first = tracekit.replay("log", policies="fifo", sizes=5)
    second = tracekit.replay(tracekit.ingest("log", "renamed.trace"), policies="lru", sizes=5)
    assert tracekit.compare([first, second, first]).table["trace_names"].to_list() == [["log"]] * 2
    other = tracekit.replay(made_trace("log", key=[1, 2, 1]), policies="lru", sizes=5)
    with pytest.raises(tracekit.TracekitError, match=r"fifo is missing on log \(2\)"):
        tracekit.compare([first, other])


def test_scenarios_units_and_warm_ups_stay_apart(traces):
    options = {"policies": "fifo,lru", "sizes": "5%"}
    others = [{}, {"ttl": 5, "rate": 10}, {"unit": "bytes", "object_size": 10}]
    table = tracekit.compare([tracekit.replay(traces, **options, **each) for each in others]).table
    assert table.filter(policy="lru").select("ttl", "unit", "traces").rows() == [
        (None, "items", 3),
        (5, "items", 3),
        (None, "bytes", 3),
    ]
    twice = tracekit.compare([tracekit.replay(traces[0], **options, warmup=warmup) for warmup in (0, 500)])
    assert "a and a (2) hold the same requests" in repr(twice)


@pytest.mark.slow
def test_a_report_over_several_traces_opens_with_the_comparison(traces):
    results = tracekit.replay(traces, policies="lru,sieve,wlfu,belady", sizes="1%..20%:8")
    text = tracekit.report(results, "a.md").read_text()
    assert text.split("\n## ")[1].startswith("1 Summary\n\n- At 1% of the objects")
    assert "from lru over 3 traces" in text
    assert text.count("A box spans") == 5
    assert "Policies that prefetch ask the origin for more than their misses: wlfu." in text
    assert "belady lowers" not in text
    assert repr(results).startswith("- At 1% of the objects")
    assert "from sieve over" in tracekit.report(results, "b.md", baseline="sieve").read_text()
    apart = [tracekit.replay(trace, policies="lru,fifo", sizes=5 + n) for n, trace in enumerate(traces)]
    assert "Comparison" not in tracekit.report(apart, "c.md").read_text()


def test_the_box_plot_draws_the_tables_figures(traces):
    compared = tracekit.compare(tracekit.replay(traces, policies="fifo,lru", sizes="5%"))
    row, (axes,) = compared.table.row(1, named=True), compared.figure().axes
    drawn = {round(x, 9) for line in axes.lines for x in line.get_xdata()}
    assert {round(100 * row[name], 9) for name in ("p10", "p25", "median", "p75", "p90", "mean")} <= drawn
    assert [label.get_text() for label in axes.get_yticklabels()] == ["lru"]
    assert pl.read_csv(tracekit.report(compared, "a.csv"))["mean"].to_list() == compared.table["mean"].to_list()


def test_lhd_owns_up_to_having_learned_nothing(traces):
    results = tracekit.replay(traces, policies="fifo,lhd,lhd:learn_every=500", sizes="5%")
    text = " ".join(repr(results).split())
    assert "ranked by a fixed rule: lhd." in text
    assert "so lhd learned nothing" in text
