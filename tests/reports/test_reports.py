import csv
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest
from helpers import run
from markdown_it import MarkdownIt
from pypdf import PdfReader

import tracekit
from tracekit.core.words import power_of_ten
from tracekit.policies.catalogue import Catalogue
from tracekit.reports.looks import policy_look


def markdown(results, **options):
    return tracekit.report(results, "a.md", force=True, **options).read_text()


def pdf_pages(results):
    return PdfReader(tracekit.report(results, "a.pdf", force=True)).pages


def test_the_summary_is_computed_from_the_results():
    trace = tracekit.make_trace(list("aabacadaea"), "a.trace")
    text = markdown(tracekit.replay(trace, policies="lru,lfu,lfu-lite:window=3,belady", sizes="1,5"), target="50%")
    assert "| 1 | tie: lfu, lfu-lite:window=3 | 50.00 | +40.00 | tie |" in text
    assert "| lfu | 1 | 50.00 |" in text
    assert "| lru | 5 | 50.00 |" in text
    assert "| lfu-lite:window=3 vs lfu | 80% (tie) | 0% (tie) |" in text
    assert "| lru | out of reach | 50.00 |" in markdown(tracekit.replay(trace, policies="lru", sizes="1,5"), target=0.6)


def test_a_difference_inside_the_interval_is_a_tie(zipf_trace):
    results = tracekit.replay(zipf_trace, policies="cb-si:refresh=1,cb-si:refresh=2", sizes=20, runs=6)
    assert results.table.group_by("policy").agg(pl.mean("hit_rate"))["hit_rate"].n_unique() == 2
    assert "| tie: cb-si:refresh=" in markdown(results)


def test_a_report_needs_no_trace_and_says_what_it_must(zipf_trace):
    shutil.copytree(zipf_trace, "one.trace")
    tracekit.zipf("two.trace", items=300, requests=900)
    tracekit.replay(["one.trace", "two.trace"], policies="lfu-lite,cb-si-lite:refresh=5", runs=2, output="a.results")
    tracekit.replay("one.trace", policies="lru,lfu-lite", output="b.results")
    shutil.rmtree("one.trace")
    text = markdown(["a.results", "b.results"])
    for wanted in (
        "full observation",
        "partial observation",
        "Counter bank of cb-si-lite:refresh=5",
        "| Cache size | one | two |",
        "was told μ\\_C",
        "are approximate",
        "Gain over lru",
        "Zipf exponent",
        "Hit rate over time",
        "tracekit replay one.trace two.trace --policies lfu-lite,cb-si-lite:refresh=5",
    ):
        assert wanted in text
    assert re.search(r"\| 2% \| \d+\.\d\d \(63\) \| \d+\.\d\d \(35\) \|", text)
    assert all(Path(link).is_file() for link in re.findall(r"\]\(([^#].*?)\)", text))


def test_results_of_other_requests_are_not_mixed(zipf_trace):
    both = [tracekit.replay(zipf_trace, policies="lru", sizes=5, warmup=warmup) for warmup in (0, 100)]
    assert "zipf (2): 5,000 requests, 500 objects; requests 101 to 5,000 are counted" in markdown(both)


def test_the_same_results_give_the_same_bytes(zipf_trace):
    tracekit.replay(zipf_trace, policies="lru,random", runs=2, output="a.results")
    for name in ("x/one.md", "y/two.md"):
        run("report", "a.results", "-o", name)
    assert Path("x/one.md").read_bytes() == Path("y/two.md").read_bytes()


def test_replacing_a_report_removes_only_its_own_figures(zipf_trace):
    def linked():
        return {link for page in Path().glob("*.md") for link in re.findall(r"\]\(([^#].*?)\)", page.read_text())}

    tracekit.report(tracekit.replay(zipf_trace, policies="lru"), "other.md")
    for policy in ("lru", "fifo", "lfu"):
        markdown(tracekit.replay(zipf_trace, policies=policy))
    assert set(map(str, Path("figures").iterdir())) == linked()


def test_the_pdf_has_real_text_vector_figures_and_page_numbers(zipf_trace):
    results = tracekit.replay(zipf_trace, policies="all", sizes="1%..20%:9", limit=600)
    pages = pdf_pages([results, tracekit.regret(items=20, cache_size=2, requests=300, runs=3)])
    texts = [page.extract_text() for page in pages]
    assert "The best policy at each size" in texts[0]
    assert all(text.endswith(f"{number} / {len(pages)}") for number, text in enumerate(texts, 1))
    assert "Cumulative regret (hits)" in "".join(texts)
    assert not any(page.images for page in pages)


@pytest.mark.parametrize("name", ["a|b *c* $x$ #import <i> _d_ [e]", "=1+1", "Трасса", "_x `y` \\z &amp; --"])
def test_a_name_shows_as_typed(name):
    tracekit.make_trace(list("aabac"), f"{name}.trace")
    assert name in run("info", f"{name}.trace").stdout
    assert name in run("replay", f"{name}.trace", "--policies", "lru,lfu-lite", "-o", "a.results").stdout
    tokens = MarkdownIt("commonmark").enable("table").parse(markdown("a.results"))
    inline = [token.children for token in tokens if token.type == "inline"]
    texts = [children[0].content for children in inline if len(children) == 1]
    assert {name, f"{name}: 5 requests, 3 unique objects."} <= set(texts)
    unlisted = (children for children in inline if not children or children[0].attrs.get("href", "")[:1] != "#")
    kinds = {child.type for children in unlisted for child in children}
    assert kinds <= {"text", "image", "strong_open", "strong_close"}
    for figure in Path("figures").iterdir():
        assert name in [text.strip() for text in ElementTree.parse(figure).getroot().itertext()]
    assert name in pdf_pages("a.results")[0].extract_text()
    with tracekit.report("a.results", "a.csv").open(encoding="utf-8") as file:
        assert {row["trace"] for row in csv.DictReader(file)} == {"'=1+1" if name == "=1+1" else name}


def test_control_characters_cannot_steer_the_terminal():
    tracekit.make_trace([1], "a\x1b[2J.trace")
    shown = run("replay", "a\x1b[2J.trace", "--policies", "lru", "--report", "a.pdf")
    assert "a\\x1b[2J" in shown.stdout
    assert "\x1b" not in shown.stdout + shown.stderr


def test_every_policy_has_its_own_look_without_colour():
    policies = {choice.label: choice.metadata for choice in Catalogue().choose("all")}
    looks = {name: policy_look(policy) for name, policy in policies.items()}
    for regime in ("full", "partial"):
        shapes = [(look.marker, look.dashes) for name, look in looks.items() if policies[name].observes == regime]
        assert len(set(shapes)) == len(shapes)
    for name, policy in policies.items():
        parent = looks[policy.parent or name]
        assert (looks[name].colour, looks[name].marker) == (parent.colour, parent.marker)


def test_numbers_beyond_floats():
    assert [power_of_ten(log) for log in (2, -1320.5, 7.9999)] == ["100", "3.2e-1321", "1.0e8"]
