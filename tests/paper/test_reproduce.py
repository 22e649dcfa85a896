import re
import shutil
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from documents import compiled
from helpers import run
from pypdf import PdfReader

import tracekit
from tracekit.api.results import experiment_in
from tracekit.core.rows import RegretRow
from tracekit.paper import criteria


@pytest.mark.slow
def test_the_quick_reproduction():
    tracekit.zipf("mine.trace", items=300, requests=3000)
    shown = run("reproduce", "-o", "paper", "--quick", "--web", "mine.trace").stdout
    assert shown.startswith("Of the paper's 35 claims, ")
    assert max(map(len, shown.splitlines())) <= 80
    text = Path("paper/report.md").read_text()
    assert re.findall(r"^Figure ([0-9]+)", text, re.MULTILINE) == list(map(str, range(2, 17)))
    drawn = [str(number) for number in range(2, 17) if number not in (12, 15)]
    assert re.findall(r"Figure ([0-9]+)\. .* the paper's Figure \1\b", text) == drawn
    assert list(map(str, pl.read_csv("paper/figures/captions.csv")["figure"])) == drawn
    for wanted in ("--youtube TRACE", "mine for IBM", "rotating Zipf (generated)"):
        assert wanted in text
    row = r"2% +15\.07% +[0-9.]+% +13\.25% +not run +26\.66% +[0-9.]+%"
    assert re.search(row, text.replace("|", " "))
    assert "| 10% | 22.21% |" in text
    pages = [page.extract_text() for page in PdfReader("paper/report.pdf").pages]
    assert sum(bool(re.search(rf"Table I\..*{row}.*62\.28%", page, re.DOTALL)) for page in pages) == 1
    assert sum(bool(re.search(r"Table II\..*8\.39%.*25\.88%", page, re.DOTALL)) for page in pages) == 1
    assert "Table II." in Path("paper/report.html").read_text()
    if shutil.which("pdflatex"):
        typeset = compiled("paper/report.tex")
        assert all(each in typeset for each in ("Figure2:Regret", "Figure16:", "TableII:"))
    claims = {claim: rest for claim, _, *rest in pl.read_csv("paper/data/claims.csv").rows()}
    assert claims["WLFU has linear regret"][1] == claims["Rotating: their forgetting forms beat LRU"][1] == "holds"
    for claim, needs in (
        ("YouTube: LFU and LFU-Lite beat LRU", "needs --youtube"),
        ("CB-SI has constant regret at L = 1,000", "needs runs of 4,000,000 requests"),
        ("Web: CB-SI beats CB-SILite and CB-MPS", "needs a trace of 100,000 requests"),
        ("Rotating: CB-SI with forgetting beats every other bandit", "needs more than one run"),
    ):
        assert (needs in claims[claim][0], claims[claim][1]) == (True, "not tested")
    assert all("needs" in measured for measured, verdict in claims.values() if verdict == "not tested")
    assert tracekit.open_results("paper/data/full-1000.results").table["t"].max() == 400_000


def data_of(*runs):
    """Each run is its regret after a quarter, half and all of the requests."""
    rows = [
        RegretRow(policy="p", t=t, regret=sum(own) / len(own), runs=len(own), regret_by_run=list(own))
        for t, own in zip([25, 50, 100], zip(*runs, strict=True), strict=True)
    ]
    regret = experiment_in(tracekit.regret(items=3, cache_size=1, requests=100, policies="lru"))
    return {"e": replace(regret, rows=rows)}


@pytest.mark.parametrize(
    ("regrets", "growth"),
    [([40, 42, 42], criteria.constant), ([40, 50, 60], criteria.logarithmic), ([15, 30, 60], criteria.linear)],
)
def test_each_kind_of_growth_meets_only_its_own_criterion(regrets, growth):
    kinds = (criteria.constant, criteria.logarithmic, criteria.linear)
    assert [kind("e", "p").judge(data_of(regrets, regrets)).met for kind in kinds] == [kind is growth for kind in kinds]


def test_runs_that_disagree_give_no_verdict_until_there_are_as_many_as_it_asks_for():
    runs, judge = [[40, 42, 42]] * 4 + [[40, 42, 300]], criteria.constant("e", "p").judge
    assert judge(data_of(runs[0])).met is None
    assert judge(data_of(*runs))[1:] == (None, "about 30 runs (--runs 30)")
    assert judge(data_of(*runs * 6)).met is False


def test_an_ordering_can_fail_or_stay_open(zipf_trace):
    policies = "lru,lfu,lfu-change,cb-si:refresh=1,cb-si:refresh=2"
    data = {"t": experiment_in(tracekit.replay(zipf_trace, policies=policies, runs=2))}
    pairs = (("lfu", "lru"), ("lru", "lfu"), ("lfu", "lfu-change"), ("cb-si:refresh=1", "cb-si:refresh=2"))
    assert [criteria.beats("t", *pair).judge(data).met for pair in pairs] == [True, False, False, None]


def test_one_snapshot_cannot_judge_forgetting():
    Path("views.csv").write_text("video,views\n" + "".join(f"v{n},{1000 // n}\n" for n in range(1, 200)))
    trace = tracekit.ingest("views.csv", "v.trace", format="youtube", samples_per_week=2000)
    data = {"t": experiment_in(tracekit.replay(trace, policies="lfu,lfu-change"))}
    finding = criteria.improves("t", ("lfu-change", "lfu")).judge(data)
    assert (finding.met, "several weeks" in finding.needs) == (None, True)
