"""`tracekit size`, held to brute force."""

import json
import re
import shlex
import tempfile
from bisect import bisect_left
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import ROOT, SHARED, Listed, needs_shared, run
from hypothesis import given, settings
from hypothesis import strategies as st
from models import baselines
from pypdf import PdfReader
from strategies import requests, sized_requests

import tracekit
from tracekit.analysis.sizing.bisection import Bisection, byte_steps, directive_steps
from tracekit.api.results import experiment_in
from tracekit.core.quantities import parse_sizes
from tracekit.core.words import amount, byte_size
from tracekit.engine import lru_curve as curves
from tracekit.engine.lru_curve import lru_curve
from tracekit.policies.catalogue import Catalogue

fewer = settings(max_examples=settings().max_examples // 3)
targets = st.integers(1, 100)


def traced(items, sizes=None, **columns):
    frame = pl.DataFrame({"key": items, **({"size": sizes} if sizes else {}), **columns})
    return tracekit.make_trace(frame, Path(tempfile.mkdtemp(dir="."), "a.trace"))


def answer(trace, **options):
    return tracekit.size(trace, **options).table.row(0, named=True)


def rates_at(trace, sizes, column="hit_rate", **options):
    return dict(tracekit.replay(trace, sizes=sizes, **options).table.select("cache_size", column).rows())


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    rng = np.random.default_rng(0)
    keys = rng.zipf(1.2, 20_000) % 3000
    ops = rng.choice(["get", "set", "delete"], len(keys), p=[0.9, 0.08, 0.02])
    frame = pl.DataFrame({"time": np.arange(len(keys)) / 10, "key": keys, "size": 5000 + keys * 7 % 9000, "op": ops})
    return tracekit.make_trace(frame, tmp_path_factory.mktemp("shop") / "shop.trace")


@given(requests, targets, st.integers(0, 60))
def test_lru_in_items_gets_the_smallest_size(items, target, warmup):
    warmup = len(items) * warmup // 100
    hits = [sum(list(baselines.lru(items, size, [1] * len(items)))[warmup:]) for size in range(1, len(set(items)) + 1)]
    counted = len(items) - warmup
    least = next((size for size, each in enumerate(hits, 1) if 100 * each >= target * counted), None)
    found = answer(traced(items), target=f"{target}%", policies="lru", warmup=warmup)
    assert (found["cache_size"], found["ceiling"]) == (least, hits[-1] / counted)
    assert found["hit_rate"] == (least and hits[least - 1] / counted)


@fewer
@given(sized_requests(), targets, st.sampled_from([{"ttl": 20, "rate": 1}, {"byte_hit_rate": True}]))
def test_lru_in_items_under_a_ttl_or_by_bytes(sized, target, options):
    trace, options = traced(sized[0], [size + 1 for size in sized[1]]), dict(options)
    found = answer(trace, target=f"{target}%", policies="lru", unit="items", **options)
    column = "byte_hit_rate" if options.pop("byte_hit_rate", False) else "hit_rate"
    rates = rates_at(trace, range(1, trace.library + 1), column, policies="lru", **options)
    assert found["cache_size"] == next((size for size, rate in rates.items() if rate >= target / 100), None)


@pytest.mark.parametrize(
    ("policy", "unit"),
    [("fifo", "items"), ("wlfu", "items"), ("random", "items"), ("lru", "bytes"), ("sieve", "bytes")],
)
@fewer
@given(sized_requests(), targets)
def test_an_answer_meets_the_target_and_one_just_below_does_not(policy, unit, sized, target):
    trace = traced(sized[0], [size * 37 + 1 for size in sized[1]])
    found = answer(trace, target=f"{target}%", policies=policy, unit=unit)
    size, short, suffix = found["cache_size"], found["short_size"], "B" * (unit == "bytes")
    assert found["ceiling"] == rates_at(trace, "unlimited", policies=policy)[None]
    assert (size is None) == (found["ceiling"] < target / 100)
    if size:
        rates = rates_at(trace, [f"{each}{suffix}" for each in (size, short or size)], policies=policy)
        assert found["hit_rate"] == rates[size] >= target / 100
        assert size == 1 or (min(0.99 * size, size - 1) <= short < size and rates[short] < target / 100)


@given(st.integers(0, 1000), st.sampled_from([0, 0.002, 0.3]), st.floats(0.01, 0.99), st.floats(0.2, 5), st.booleans())
def test_the_search_ends_soon_on_any_curve_with_any_guide(seed, noise, target, power, exact):
    def rate(size):
        return size / (size + 1e5) + noise * np.random.default_rng([seed, size]).normal()

    search, tried = Bisection(range(1, 10**12), target, lambda rate: 1 + 1e4 * abs(rate) ** power, exact=exact), []
    while size := search.next():
        search.record(size, rate(size))
        tried.append(size)
    assert len(set(tried)) == len(tried) < (90 if exact else 45)
    assert rate(search.enough) >= target
    if search.enough > 1:
        assert rate(search.short) < target
        assert search.enough > search.short >= min(search.enough - 1, search.enough * (1 if exact else 0.99))


def test_a_smooth_curve_takes_few_replays(rotating_trace):
    results = tracekit.size(rotating_trace, target="70%", policies="sieve,s3-fifo,lru")
    assert [len(each.rates) <= 6 for each in experiment_in(results).replayed] == [True] * 3


@given(sized_requests(), st.integers(1, 50), st.booleans())
def test_the_curve_in_bytes_is_that_of_the_stack(sized, batch_size, of_bytes):
    (items, sizes), stack, depths = sized, {}, []
    for item, size in zip(items, sizes, strict=True):
        above = list(stack.values())[list(stack).index(item) :] if item in stack else None
        depths.append(np.inf if above is None else max(1, sum(above)))
        stack.pop(item, None)
        stack[item] = size
    curve = lru_curve(Listed(items, None, sizes, batch_size), 0, len(items), in_bytes=True, of_bytes=of_bytes)
    weights = np.array(sizes if of_bytes else [1] * len(items))
    for size in (1, 7, 40, 200, 511, 2**11 - 1, 2**40):
        assert curve.rate_at(size) == pytest.approx(weights[np.array(depths) <= size].sum() / max(1, weights.sum()))


def test_the_curve_in_bytes_stays_near_when_its_spans_are_long(monkeypatch):
    items = (np.random.default_rng(0).zipf(1.1, 40_000) % 9000).tolist()
    workload = Listed(items, None, [1000 + item for item in items])
    fine = lru_curve(workload, 0, len(items), in_bytes=True, of_bytes=False)
    monkeypatch.setattr(curves, "_SPANS", 1000)
    rough = lru_curve(workload, 0, len(items), in_bytes=True, of_bytes=False)
    assert rough.size_for(0.6) == pytest.approx(fine.size_for(0.6), rel=0.02)


def test_every_answer_can_be_typed_as_it_is_shown():
    steps = byte_steps()
    assert all(low < high and low >= min(0.99 * high, high - 1) for low, high in pairwise(steps))
    assert [parse_sizes(amount(step, "bytes"))[0].capacity(1) for step in steps] == steps
    for policy in Catalogue().listings.values():
        if policy.directive:
            steps = directive_steps(policy.directive)
            unit = min(policy.directive.units)
            assert all(low < high and low >= min(0.99 * high, high - unit) for low, high in pairwise(steps))
            assert steps[bisect_left(steps, 400 << 20)] == 400 << 20


@pytest.mark.parametrize(
    ("server", "line"),
    [
        ("redis-lru", r"maxmemory (\d+)(k|m)b"),
        ("memcached", r"-m (\d+)()"),
        ("nginx", r"max_size=(\d+)(k|m)"),
        ("varnish", r"-s malloc,(\d+)(k|m)"),
    ],
)
def test_a_server_gets_its_line_and_its_real_memory(shop, server, line):
    options = {"policies": server, "ttl": "10min", "writes": "store", "runs": 2}
    found = answer(shop, target="72%", **options)
    count, unit = re.fullmatch(line, found["configuration"]).groups()
    assert int(count) << (10 if unit == "k" else 20) == found["cache_size"]
    replayed = tracekit.replay(shop, sizes=f"{found['cache_size']}B", **options).table
    assert found["hit_rate"] == pytest.approx(replayed["hit_rate"].mean())
    assert found["hit_rate"] >= 0.72
    assert found["peak_bytes"] == replayed["peak_bytes"].max()
    flags = ["--policies", server, "--ttl", "10min", "--writes", "store", "--runs", 2, "--target", "72%"]
    shown = run("size", shop.path, *flags).stdout
    assert found["configuration"] in found["full_configuration"]
    assert all(f"\n  {each}\n" in shown for each in found["full_configuration"].split("\n"))
    assert f"really take {byte_size(found['peak_bytes'])}" in " ".join(shown.split())


def test_out_of_reach_names_the_cause_and_the_ttl(shop):
    options = {"policies": "lru", "writes": "invalidate", "ttl": 5}
    lasting = rates_at(shop, "unlimited", **options | {"ttl": None})[None]
    cold = 1 - shop.library / shop.requests
    table = tracekit.size(shop, target=[lasting - 0.05, (lasting + cold) / 2, cold + 0.01], **options).table
    assert table["cause"].to_list() == ["expiry", "writes", "first requests"]
    assert table["cache_size"].null_count() == 3
    assert table.select(pl.sum_horizontal("ceiling", "^.*_share$")).to_series().to_list() == pytest.approx([1] * 3)
    ttl, *others = table["ttl_needed"]
    assert others == [None, None]
    enough, short = (rates_at(shop, "unlimited", **options | {"ttl": each})[None] for each in (ttl, int(0.98 * ttl)))
    assert short < lasting - 0.05 <= enough


def test_one_policys_ttl_is_not_promised_to_another(shop):
    flags = ["--policies", "lru,nginx:inactive=2", "--ttl", 5, "--target", "75%"]
    lru, nginx = " ".join(run("size", shop.path, *flags).stdout.split()).split("out of reach")[1:]
    assert ("would reach it" in lru, "would reach it" in nginx, "inactive sets" in nginx) == (True, False, True)


def test_with_no_target(zipf_trace):
    rows = json.loads(run("size", zipf_trace.path, "--json").stdout)
    lru = [row for row in rows if row["policy"] == "lru"]
    assert {row["policy"] for row in rows} == {"lru", "sieve", "s3-fifo"}
    assert [row["target"] for row in lru] == [0.6, 0.7, 0.8, pytest.approx(lru[0]["ceiling"] - 0.01, abs=1e-5)]
    assert all(row["cache_size"] and row["unit"] == "items" and row["hit_rate"] >= row["target"] for row in rows)
    assert (
        f"From an empty cache, more than {lru[-1]['cache_size']} items buys little"
        in run("size", zipf_trace.path).stdout
    )
    assert answer(traced(list("abc")))["cause"] == "first requests"


def test_an_answer_depends_on_nothing_else_that_was_asked(shop):
    alone = tracekit.size(shop, target="70%", policies="sieve", jobs=1).table
    among = tracekit.size(shop, target="69%,70%,71%", policies="lru,sieve", ttl="none,1h", jobs=3).table
    assert among.filter(pl.col("ttl").is_null(), policy="sieve", target=0.7).equals(alone)


def test_a_sample_is_sized_in_whole_units(rotating_trace):
    tracekit.export(rotating_trace, "a.csv", format="csv")
    sample = tracekit.ingest("a.csv", "a.trace", sample="20%")
    estimate, whole = (answer(each, target="75%", policies="lru", unit="items") for each in (sample, rotating_trace))
    assert estimate["sample"] == 0.2
    assert estimate["cache_size"] == pytest.approx(whole["cache_size"], rel=0.15)


def test_plugins_are_sized_and_fail_alone(zipf_trace):
    Path("bad.py").write_text(
        "from tracekit.plugin import policy\n@policy('bad')\nclass Bad:\n"
        "  def __init__(self, setup): assert setup.capacity == setup.library\n  def request(self, item): return True\n"
    )
    results = tracekit.size(zipf_trace, target=0.5, plugins=[ROOT / "docs/examples/flushing.py", "bad.py"])
    sizes = dict(results.table.select("policy", "cache_size").rows())
    assert sizes["flush-when-full"] > sizes["lru"] > sizes["sieve"]
    assert "bad" not in sizes
    assert "bad on zipf failed" in results.failures[0]
    assert results.table.filter(policy="flush-when-full")["fetches"].item() is None


def test_stored_answers_make_every_kind_of_report(shop):
    run("size", shop.path, "--target", "70%", "--target", "99%", "--policies", "varnish,lru", "-o", "a.results")
    line = tracekit.open_results("a.results").table["configuration"][0]
    first_page = " ".join(PdfReader(tracekit.report("a.results", "a.pdf")).pages[0].extract_text().split())
    assert line in first_page
    assert "99% is out of reach" in first_page
    both = ["a.results", tracekit.replay(shop, policies="lru")]
    assert line in tracekit.report(both, "a.md").read_text()
    assert pl.read_csv(tracekit.report(both, "a.csv")).height == 4 + 5


@pytest.mark.parametrize(
    ("target", "spelling"),
    [("0", "80%"), ("0%", "80%"), ("101%", "80%"), ("800", "80%"), ("80", "80% or the fraction 0.8"), ("1", "100%")]
    + [(odd, "80%") for odd in ("", "-5%", "nan", "80%%", 0, True)],
)
def test_a_bad_target_is_shown_the_spelling(target, spelling):
    with pytest.raises(tracekit.TracekitError, match=spelling):
        tracekit.size("never-read.trace", target=target)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"unit": "bytes"}, "has no sizes"),
        ({"byte_hit_rate": True}, "has no sizes"),
        ({"unit": "blocks"}, "items or bytes"),
        ({"policies": "climb", "object_size": 5}, "Give --unit items"),
        ({"policies": "nginx"}, "needs times"),
    ],
)
def test_what_cannot_be_sized(zipf_trace, options, message):
    with pytest.raises(tracekit.TracekitError, match=message):
        tracekit.size(zipf_trace, **options)


def test_a_report_gives_the_command_that_finds_the_rest(shop, zipf_trace, caplog):
    options = {"policies": "lru", "sizes": 5, "rate": 10, "ttl": "90s", "warmup": 100, "writes": "store"}
    text = tracekit.report(tracekit.replay([zipf_trace, shop], **options), "a.md", target=50).read_text()
    assert "taken as 50%" in caplog.text
    assert "| none |" not in text
    assert "50% is not reached with 5 items" in text
    assert (
        "| lru | over 5 |"
        in tracekit.report(tracekit.replay(zipf_trace, policies="lru", sizes="2,5"), "b.md", target=0.5).read_text()
    )
    for trace, command in zip((zipf_trace, shop), re.findall("^tracekit size .*", text, re.MULTILINE), strict=True):
        (found,) = json.loads(run(*shlex.split(command)[1:], "--json").stdout)
        rates = rates_at(trace, **options | {"sizes": [found["cache_size"], found["cache_size"] - 1]})
        assert min(rates.values()) < 0.5 <= max(rates.values())


@needs_shared
@pytest.mark.parametrize(
    ("file", "sizes", "ceiling"),
    [("apache-combined-2015.log.gz", [451, None], 85.52), ("nasa-1995-08.log.gz", [270, 815], 92.21)],
)
def test_the_real_logs(file, sizes, ceiling):
    table = tracekit.size(SHARED / "traces" / "web" / file, target="80%,90%", policies="lru", unit="items").table
    assert (table["cache_size"].to_list(), round(100 * table["ceiling"][0], 2)) == (sizes, ceiling)
