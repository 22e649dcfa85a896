from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from helpers import run
from pypdf import PdfReader

import tracekit
from tracekit.api.results import experiment_in
from tracekit.core.rows import RegretRow
from tracekit.paper import criteria


def test_the_quick_reproduction():
    tracekit.zipf("mine.trace", items=300, requests=3000)
    run("reproduce", "-o", "paper", "--quick", "--web", "mine.trace")
    text = Path("paper/report.md").read_text()
    assert [number for number in range(1, 16) if f"Figure {number}." not in text] == [11, 14]
    for wanted in ("--youtube TRACE", "Ours: mine", "rotating Zipf (generated)", "| 2% | 15.07 |", "| 10% | 22.21 |"):
        assert wanted in text
    assert "Figure 9." in "".join(page.extract_text() for page in PdfReader("paper/report.pdf").pages)
    verdicts = dict(pl.read_csv("paper/data/claims.csv").select("claim", "verdict").rows())
    assert verdicts["WLFU has linear regret"] == verdicts["Rotating: their forgetting forms beat LRU"] == "holds"
    assert (
        verdicts["YouTube: LFU and LFU-Lite beat LRU"]
        == verdicts["CB-SI has constant regret at L = 1,000"]
        == "not tested"
    )
    assert tracekit.open_results("paper/data/full-1000.results").table["t"].max() == 400_000


@pytest.mark.parametrize(
    ("regrets", "growth"),
    [([40, 42, 42], criteria.constant), ([40, 50, 60], criteria.logarithmic), ([15, 30, 60], criteria.linear)],
)
def test_each_kind_of_growth_meets_only_its_own_criterion(regrets, growth):
    rows = [
        RegretRow(policy="p", t=t, regret=regret, runs=1, regret_by_run=[regret])
        for t, regret in zip([25, 50, 100], regrets, strict=True)
    ]
    data = {
        "e": replace(experiment_in(tracekit.regret(items=3, cache_size=1, requests=100, policies="lru")), rows=rows)
    }
    kinds = (criteria.constant, criteria.logarithmic, criteria.linear)
    assert [kind for kind in kinds if kind("e", "p").judge(data)[1]] == [growth]


def test_an_ordering_can_fail(zipf_trace):
    data = {"t": experiment_in(tracekit.replay(zipf_trace, policies="lru,lfu,lfu-change"))}
    assert [
        criteria.beats("t", *pair).judge(data)[1] for pair in (("lfu", "lru"), ("lru", "lfu"), ("lfu", "lfu-change"))
    ] == [True, False, False]
