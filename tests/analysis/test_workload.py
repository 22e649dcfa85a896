"""`analyze`, point by point against brute force."""

import json
import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from unittest import mock

import numpy as np
import polars as pl
import pytest
from helpers import made_trace, needs_shared, run, words_of
from hypothesis import given
from hypothesis import strategies as st
from models import workload as model
from strategies import requests

import tracekit
from tracekit.analysis.workload import survey
from tracekit.engine.meters import ageing
from tracekit.engine.workloads import StoredWorkload
from tracekit.store.traces import open_stored

batch_sizes = st.sampled_from([7, 64, 1 << 20])


def analyzed(trace, batch_size=1 << 20):
    with mock.patch.object(survey, "_PIECE", 5 if batch_size < 100 else 1000):
        return survey.Survey(StoredWorkload(open_stored(trace.path), batch_size)).row()


def assert_exact(points, values):
    """And complete: they reach the largest value, with a point in each doubling from the smallest."""
    bounds, known = [point.at_most for point in points], [value for value in values if value]
    assert [point.share for point in points] == [model.share_at_most(values, bound) for bound in bounds]
    positive = [bound for bound in bounds if bound]
    assert all(low < high <= 2 * low for low, high in pairwise(positive))
    assert not known or (positive[0] <= min(known) and max(known) <= positive[-1] + (positive[-1] == 2**63 - 1))


@given(requests, batch_sizes)
def test_reuse_and_the_working_set(items, batch_size):
    row = analyzed(made_trace(key=items), batch_size)
    assert_exact(row.stack_distance, model.stack_distances(items))
    assert_exact(row.reuse_requests, model.reuse_requests(items))
    assert [each.window for each in row.working_set] == [2**k for k in range(len(items).bit_length())]
    for each in row.working_set:
        assert (each.objects, each.one_hit_ratio) == pytest.approx(model.working_set(items, each.window), rel=1e-12)


@given(requests)
def test_popularity(items):
    row, counts = analyzed(made_trace(key=items)), sorted(Counter(items).values(), reverse=True)
    assert [each.requests for each in row.popularity] == [counts[each.rank - 1] for each in row.popularity]
    assert (row.popularity[0].rank, row.popularity[-1].rank) == (1, len(counts))
    assert (row.one_hit_ratio, row.compulsory_miss_ratio) == (counts.count(1) / len(counts), len(counts) / len(items))
    points = [(math.log(each.rank), math.log(each.requests)) for each in row.popularity if each.requests >= 5]
    if len(points) < 3:
        assert (row.zipf_alpha, any("Zipf" in note for note in row.notes)) == (None, True)
        return
    (mean_x, mean_y), (x, y) = np.mean(points, axis=0), np.transpose(points)
    slope = ((x - mean_x) * (y - mean_y)).sum() / ((x - mean_x) ** 2).sum()
    assert row.zipf_alpha == pytest.approx(-slope, abs=1e-4)
    explained = slope**2 * ((x - mean_x) ** 2).sum() / ((y - mean_y) ** 2).sum() if len(set(y)) > 1 else None
    assert row.zipf_r2 == pytest.approx(explained)


@given(requests, batch_sizes, st.sampled_from([3, 4096]))
def test_decay(items, batch_size, most_followed):
    with mock.patch.object(ageing, "MOST_FOLLOWED", most_followed):
        row = analyzed(made_trace(key=items), batch_size)
    ages = sorted({min(2**k, len(items) // 2) for k in range(11)} - {0})
    for points, expected in (
        (row.popularity_decay, model.decay_since_first(items, ages)),
        (row.decay_after_request, model.decay_after_request(items, ages, most_followed)),
    ):
        assert (points and [each.age for each in points]) == (expected and ages)
        assert (points and [each.popularity for each in points]) == pytest.approx(expected)


@given(requests, batch_sizes, st.sampled_from([0, 3, 9]), st.integers(0, 50), st.integers(0, 1000))
def test_times(items, batch_size, decimals, bits, seed):
    rng = np.random.default_rng(seed)
    steps = (2.0 ** rng.uniform(-2, bits, len(items))).astype(np.int64) * rng.choice([-1, 0, 1, 1, 1], len(items))
    ticks = [None if n and rng.random() < 0.05 else 2**58 + tick for n, tick in enumerate(steps.cumsum().tolist())]
    texts = ["" if tick is None else f"{tick // 10**decimals}.{tick % 10**decimals:0{decimals}}" for tick in ticks]
    Path("log").write_text("key,time\n" + "".join(f"{key},{time}\n" for key, time in zip(items, texts, strict=True)))
    trace = tracekit.ingest("log", "a.trace", format="csv", time_unit="s", max_bad="100%", force=True)
    per_second, stored = tracekit.info(trace)["ticks_per_second"], trace.scan_requests().collect()
    items, times, row = stored["item"].to_list(), stored["time"].to_list(), analyzed(trace, batch_size)
    assert_exact(row.reuse_seconds, model.reuse_seconds(items, times, per_second))
    seconds = [Fraction(tick, per_second) for tick in model.clock(times)]
    assert row.seconds == float(seconds[-1])
    if not seconds[-1]:
        assert (row.request_rate, row.mean_rate, any("never moves" in each for each in row.notes)) == (None, None, True)
        return
    period = Fraction(repr(row.request_rate[0].seconds))
    counts = Counter(time // period for time in seconds)
    expected = [(float(n * period), counts[n]) for n in range(max(counts) + 1)]
    assert [(each.start, each.requests) for each in row.request_rate] == expected
    assert len(expected) <= 100
    assert all(each.rate == each.requests / each.seconds for each in row.request_rate)
    assert row.mean_rate == pytest.approx(len(items) / (seconds[-1] + Fraction(1, per_second)))
    assert row.peak_rate == pytest.approx(
        max(counts[n] for n in range((seconds[-1] + Fraction(1, per_second)) // period)) / period
    )


@given(requests, st.lists(st.integers(0, 9) | st.integers(0, 2**50), min_size=1, max_size=40), batch_sizes)
def test_sizes(items, some, batch_size):
    sizes = [some[n % len(some)] for n in range(len(items))]
    row, first = (
        analyzed(made_trace(key=items, size=sizes), batch_size),
        [sizes[items.index(each)] for each in set(items)],
    )
    assert_exact(row.object_size, first)
    assert row.footprint_bytes == sum(first)


def test_a_footprint_past_64_bits_is_told_in_words():
    row = analyzed(made_trace(key=list(range(30)), size=[10**18 - 1] * 30))
    assert row.footprint_bytes is None
    assert any(f"{30 * (10**18 - 1):,} bytes" in note for note in row.notes)


def test_what_a_trace_lacks_is_null_with_a_line(zipf_trace):
    done = run("analyze", zipf_trace.path, "--json")
    (row,) = json.loads(done.stdout)
    assert [row[name] for name in ("reuse_seconds", "object_size", "footprint_bytes", "request_rate")] == [None] * 4
    assert (row["library"], row["working_set"][0]) == (500, {"window": 1, "objects": 1, "one_hit_ratio": 1})
    assert row["distinct"] < 500
    for text in (done.stderr, words_of("analyze", zipf_trace.path)):
        assert "There are no times" in text
        assert "There are no sizes" in text


def test_the_stack_distances_are_lrus_hit_rates(zipf_trace):
    points = tracekit.analyze(zipf_trace).table["stack_distance"].item().to_list()
    replayed = tracekit.replay(zipf_trace, policies="lru", sizes=[each["at_most"] for each in points]).table
    assert replayed["hit_rate"].to_list() == [each["share"] for each in points]


@pytest.mark.parametrize("last", ["0.000000002", "9000000000.000000001"])
def test_the_output_is_small_whatever_time_the_trace_spans(last):
    Path("log").write_text(f"key,time\na,0\na,0.000000001\nb,{last}\na,{last}\n")
    assert len(run("analyze", "log", "--time-unit", "s", "--json", "--report", "a.md").stdout) < 40_000


@pytest.mark.slow
def test_several_traces_share_a_table_and_figures_and_are_stored(zipf_trace):
    Path("logs").mkdir()
    for n in range(15):
        Path(f"logs/{n}*.csv").write_text(
            "time,key,size\n" + "".join(f"{t},{t * t % (7 + n)},{t}\n" for t in range(99))
        )
    for count in (2, 16):
        paths = [zipf_trace.path, *sorted(Path("logs").iterdir())][:count]
        printed = run("analyze", *paths, "-o", "a.results", "--report", "a.pdf", "--force").stdout
        assert printed == f"{tracekit.open_results('a.results')!r}\n"
        assert max(map(len, printed.splitlines())) <= 80
        text = tracekit.report("a.results", "a.md", force=True).read_text()
        assert (text.count("!["), r"0\*.csv" in text) == (10, True)
        assert "(continued)" not in text
        assert pl.read_csv(tracekit.report("a.results", "a.csv", force=True)).height == count
    assert tracekit.open_results("a.results").table.equals(tracekit.analyze(paths).table)


def test_a_sample_says_that_it_is_one_and_gets_no_halve_every():
    Path("keys").write_text("".join(f"{n // 7 + n % 5}\n" for n in range(5000)))
    row = tracekit.analyze("keys", sample="50%").table.row(0, named=True)
    assert (row["sample"], row["halve_every"], row["half_life"] > 0) == (0.5, None, True)
    assert sum("sample" in note for note in row["notes"]) == 2


def test_disorder_is_named_with_its_fix():
    said = words_of("analyze", made_trace(key=[1] * 200, time=[*range(50)] * 4).path)
    assert "a reuse in seconds by up to 49 s. --sort-time orders them." in said


def loss_to_a_sweep(trace):
    """In points, for both counting policies that forget: the best of a fine sweep, less the suggestion."""
    suggested = tracekit.analyze(trace).table["halve_every"].item() or 2**60
    for policy in ("lfu-change", "lfu-lite-change"):
        table = tracekit.replay(trace, policies=f"{policy}:halve_every={suggested},100..{trace.requests}:15").table
        rates = [fmean(part["hit_rate"]) for part in table.partition_by("policy")]
        yield 100 * (max(rates) - rates[0])


@pytest.mark.slow
@pytest.mark.parametrize("period", [1500, 10_000, 60_000])
def test_the_suggested_halving_is_near_the_best_of_a_sweep(period):
    trace = tracekit.rotating_zipf("a.trace", items=3000, requests=200_000, period=period, top=1000, shift=70)
    of_lfu, of_lite = loss_to_a_sweep(trace)
    assert (of_lfu < 0.5, of_lite < 1.5) == (True, True), (of_lfu, of_lite)
    assert period / 10 < tracekit.analyze(trace).table["half_life"].item() < period


@needs_shared
@pytest.mark.parametrize("file", ["research/web07.trace.xz", "web/nasa-1995-08.log.gz"])
def test_the_suggested_halving_on_real_traces(real_trace, file):
    assert next(loss_to_a_sweep(real_trace(file))) < 0.5


@pytest.mark.parametrize("objects", [1, 2, 4])
@pytest.mark.parametrize("length", [200, 1000, 30_000])
def test_rounding_gives_a_steady_loop_no_half_life(objects, length):
    assert tracekit.analyze(made_trace(key=np.arange(length) % objects)).table["half_life"].item() is None


def test_independent_requests_get_no_halving():
    trace = tracekit.zipf("a.trace", items=3000, requests=200_000)
    assert tracekit.analyze(trace).table["halve_every"].item() is None
    assert "No decay of popularity shows in a" in words_of("analyze", trace.path)
