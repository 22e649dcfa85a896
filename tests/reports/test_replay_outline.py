"""What a replay's report says first, and that it leaves nothing out in silence."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest
from documents import results_of, small_traces
from helpers import made_trace, run, words_of
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

import tracekit
from tracekit.analysis.sweeps.merge import MergedReplays
from tracekit.analysis.sweeps.ranking import verdict_on
from tracekit.api.results import experiment_in
from tracekit.reports.document import Code, Contents, Heading, Table
from tracekit.reports.outline import full_report
from tracekit.reports.presentation import Presentation
from tracekit.reports.replay.headline import headline_of

POLICIES = ("lru", "fifo", "sieve")


def document(*results, **shown):
    return full_report(list(map(experiment_in, results)), Presentation(**shown))


def table_with(document, words):
    table = next(block for block in document.blocks if isinstance(block, Table) and words in block.caption)
    return {row[0].text: [cell.value for cell in row[1:]] for row in table.rows}


@pytest.fixture(scope="module")
def curves_with(zipf_trace):
    """From the hits of each policy at the sizes from 1 up, where None is no result."""
    replay = experiment_in(tracekit.replay(zipf_trace, policies=POLICIES, sizes="1,2,3,4,5,6,7", limit=100))

    def curves(hits):
        known = [(row, own) for row in replay.rows for own in hits[row.cache_size - 1 : row.cache_size]]
        pairs = [(row, own[POLICIES.index(row.policy)]) for row, own in known]
        rows = [replace(row, hits=count, hit_rate=count / 100) for row, count in pairs if count is not None]
        return MergedReplays([replace(replay, rows=rows)]).curves[0]

    return curves


@given(st.lists(st.tuples(st.integers(1, 3), *[st.none() | st.integers(1, 3)] * 2), min_size=1, max_size=7))
def test_the_verdict_is_true_of_every_size(curves_with, hits):
    best = [
        {name for name, count in zip(POLICIES, own, strict=True) if count == max(filter(None, own))} for own in hits
    ]
    verdict = verdict_on(curves := curves_with(hits))
    assert [size for each in verdict.stretches for size in each.sizes] == list(range(1, len(hits) + 1))
    for each in verdict.stretches:
        covered = [best[size - 1] for size in each.sizes]
        assert {policy.label for policy in each.best} == set.intersection(*covered)
        assert each.has_other_ties == (set.union(*covered) != set.intersection(*covered))
    assert ("No policy is best" in headline_of(curves, verdict)[0]) == (not set.intersection(*best))


@pytest.mark.parametrize(
    ("hits", "said"),
    [
        ([(1, 2, 1), (3, 5, 1)], "fifo is best at every size. It hits 2.00% with 1 item and 5.00% with 2 items."),
        ([(2, 2, 1), (3, 3, 1)], "lru and fifo tie for best at every size."),
        ([(2, 2, 1), (3, 4, 1)], "fifo is best, alone or in a tie, at every size."),
        (
            [(1, 2, 1), (2, 3, 1), (9, 4, 1)],
            "No policy is best at every size: fifo is best from 1 item to 2 items; lru is best with 3 items. "
            "The best hit rate is 2.00% with 1 item and 9.00% with 3 items.",
        ),
        ([(2, 1, 1), (1, 2, 1)] * 2 + [(2, 1, 1)], "lru is best most often, alone or in a tie at 3 of 5 sizes."),
        ([(2, 1, 1), (2, 1, None)], "Not every policy was replayed at every size."),
    ],
)
def test_the_words_of_a_headline(curves_with, hits, said):
    assert said in headline_of(curves := curves_with(hits), verdict_on(curves))[0]


def test_an_offline_policy_alone_has_a_headline_too():
    assert "belady hits 50.00% with 2 items." in words_of(
        "replay", made_trace(key=list("abab")).path, "--policies", "belady", "--sizes", 2
    )


def test_a_long_report_leads_with_its_summary_and_has_an_appendix():
    results = results_of("replay")
    contents, *blocks = document(results).blocks
    headings = [block.in_full for block in blocks if isinstance(block, Heading)]
    assert headings[:3] == ["1 Summary", "2 Hit rate against cache size", "3 Counter banks"]
    assert re.fullmatch("Appendix [B-Z]: How to repeat this", headings[-1])
    assert [each.in_full for each in contents.headings] == headings
    assert [each.title for each in PdfReader(tracekit.report(results, "a.pdf")).outline] == headings
    assert "- [3 Counter banks](#3-counter-banks)" in tracekit.report(results, "a.md").read_text()
    short = document(tracekit.regret(items=9, cache_size=2, requests=50, policies="lru")).blocks
    assert not any(isinstance(block, Contents) or (isinstance(block, Heading) and block.number) for block in short)


def test_a_figure_names_every_policy_that_it_does_not_show(zipf_trace):
    parts = [tracekit.replay(zipf_trace, policies=each) for each in ("lru,fifo,sieve,arc,clock", "2q,slru,lirs,random")]
    parts.append(tracekit.replay(zipf_trace, policies="climb", sizes="unlimited"))
    labels = {label for each in parts for label in each.table["policy"]}
    drawn = [chart for chart in document(*parts).figures if "over time" in chart.caption or chart.number == "1"]
    assert len(drawn) == 2
    for chart in drawn:
        assert labels - {each.entry for each in chart.series} <= set(re.findall(r"[\w-]+", chart.caption))


def test_curves_that_coincide_are_named(zipf_trace):
    caption = document(tracekit.replay(zipf_trace, policies="lfu,fifo,lfu-change")).figures[0].caption
    assert caption.endswith("These curves all but coincide: lfu and lfu-change.")


def test_the_summary_says_what_a_group_or_the_scenario_left_out():
    trace = made_trace(key=list(range(300)) * 2, op=["read", "write"] * 300)
    text = tracekit.report(tracekit.replay(trace, policies="full,servers", sizes="5,9"), "a.md").read_text()
    summary = text.partition("Summary\n")[2].partition("\n## ")[0]
    assert all(each in summary for each in ("Left out on a", "memcached", "300 writes and 0 deletes of a are left out"))


def test_many_traces_give_means_first_and_each_trace_in_the_appendix():
    results = results_of("many traces")
    whole, table = document(results, target=0.5), results.table.with_columns(rate=100 * pl.col("hit_rate"))
    table = table.with_columns(place=pl.col("cache_size").rank("dense").over("trace"))

    def by_size(policy, value):
        return table.filter(policy=policy).group_by("place").agg(found=value).sort("place")["found"].to_list()

    for policy in ("lru", "random", "belady"):
        assert table_with(whole, "Hit rate (%), mean")[policy] == pytest.approx(by_size(policy, pl.mean("rate")))
    assert table_with(whole, "Counter bank")["lfu-lite"] == pytest.approx(by_size("lfu-lite", pl.mean("bank_percent")))
    assert table_with(whole, "50% is reached")["lfu"] == by_size("lfu", (pl.col("rate") >= 50).sum())
    assert (
        table_with(whole, "Hit rate (%) at 4%")["t3"][0]
        == table.filter(policy="lru", trace="t3", place=2)["rate"].item()
    )
    assert [panel.title for chart in whole.figures for panel in chart.panels] == [f"t{n}" for n in range(6)]


def test_a_mean_is_only_of_the_traces_that_have_every_policy():
    traces = small_traces(6)
    both = [tracekit.replay(traces, policies="lru", sizes=9), tracekit.replay(traces[:2], policies="fifo", sizes=9)]
    means = table_with(document(*both), "Hit rate (%), mean")
    assert means["lru"] == [pytest.approx(100 * both[0].table["hit_rate"][:2].mean())]
    assert means["traces that have them all"] == [2]
    apart = [tracekit.replay(traces[:3], policies="lru"), tracekit.replay(traces[3:], policies="fifo")]
    assert "No trace has every policy" in tracekit.report(apart, "a.md").read_text()


@pytest.mark.parametrize(
    "options", [{}, {"sizes": "9,5%,unlimited"}, {"ttl": "5,none", "rate": 9, "object_size": 9, "sizes": "99B..999B:9"}]
)
def test_one_policy_on_many_traces(options):
    results = tracekit.replay(small_traces(5), policies="lru", **options)
    assert re.match(
        r"- At .* the hit rate of lru is [0-9.]+% on average over 5 traces", " ".join(repr(results).split())
    )
    assert "Mean hit rate against cache size" in tracekit.report(results, "a.md").read_text()


def test_bare_sizes_in_bytes_are_drawn_as_bytes():
    results = tracekit.replay(small_traces(5), policies="lru", sizes="500,5000", unit="bytes", object_size=9)
    assert {(chart.x_label, chart.x_unit) for chart in document(results).figures} == {("Cache size", "bytes")}


def test_one_of_many_traces_can_be_shown_in_full():
    tracekit.replay(small_traces(5), policies="lru,fifo", output="a.results")
    run("report", "a.results", "-o", "a.md", "--trace", "t3")
    text = Path("a.md").read_text()
    assert all(each in text for each in ("--trace leaves out t0, t1, t2 and t4", "over time", "--trace=t3"))
    assert "They have t0, t1" in run("report", "a.results", "-o", "b.md", "--trace", "t9", status=2).stderr


def test_a_policy_that_many_traces_leave_out_is_named_once(caplog):
    tracekit.replay(small_traces(7), policies="lru,servers", sizes=9)
    assert caplog.text.count("nginx") == caplog.text.count("varnish") == 1
    assert "t0, t1, t2, t3 and 3 more" in caplog.text


def test_the_last_command_makes_the_report_again(monkeypatch):
    first = document(tracekit.replay(small_traces(2), policies="lru,fifo,lfu"), metric="miss-ratio", target=0.3)
    Path("again").mkdir()
    monkeypatch.chdir("again")
    for command in [block for block in first.blocks if isinstance(block, Code)][-1].commands:
        run(*shlex.split(command)[1:])
    assert "Miss ratio against cache size" in PdfReader("report.pdf").pages[0].extract_text()
    assert document(tracekit.open_results("again.results"), metric="miss-ratio", target=0.3) == first
