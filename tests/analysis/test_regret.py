import math

import numpy as np
import pytest
from scipy import stats

import tracekit
from tracekit.analysis.intervals import Mean
from tracekit.policies import theory

MU = np.array([0.4, 0.3, 0.2, 0.1])


def test_the_bounds_are_the_papers_formulas():
    problem = theory.Problem(
        MU, 2, 100, {"window": 12, "refresh": 1, "feedback": "steps", "mu_c": 0.3, "gap": 0.3 - 0.2}
    )
    chances = stats.binom.sf(0.2 * 12, 12, MU)
    expected = {
        theory.lfu: min(16 / 0.01, 4 * 4 / 0.1),
        theory.wlfu: 0.1 * 0.2**12 * 100,
        theory.lfu_lite: 4 * 12 / chances[1] + 4 * 4 / 0.1,
        theory.cb_si: 4 * (2 / 0.01 + 4 / 0.01 * (4 + 32 / 0.01 * math.exp(-0.01 / 8))),
    }
    for bound, value in expected.items():
        assert (math.exp(bound(problem).log), bound(problem).note) == (pytest.approx(value), None)
    assert theory.lfu_lite_bank(problem) == pytest.approx(sum(1 - (1 - chances) ** 9))


def final_rows(**options):
    table = tracekit.regret(
        **{"requests": 200, "runs": 2, "policies": "lfu,wlfu,lfu-lite,cb-si,cb-mps"} | options
    ).table
    return {row["policy"]: row for row in table.rows(named=True)}


def test_a_bound_far_below_the_smallest_float_is_given_as_a_logarithm():
    wlfu = final_rows(items=1000, cache_size=10)["wlfu"]
    harmonic = sum(1 / rank for rank in range(1, 1001))
    assert wlfu["bound"] is None
    assert wlfu["bound_log10"] == pytest.approx(math.log10(200 / 110 / harmonic) - 691 * math.log10(11 * harmonic))


def test_bounds_that_are_undefined_say_so():
    rows = final_rows(items=20, cache_size=2, alpha=0)
    assert [rows[name]["bound_note"] for name in ("lfu", "lfu-lite", "cb-si")] == ["undefined: Δ = 0"] * 3
    assert "holds the library" in final_rows(items=3, cache_size=5)["lfu"]["bound_note"]


def test_checkpoints_intervals_and_shared_requests():
    table = tracekit.regret(items=50, cache_size=5, requests=1001, runs=4, policies="genie,lfu,wlfu:window=9999").table
    assert {500, 1001} <= set(table["t"])
    assert set(table.filter(policy="genie")["regret"]) == {0}
    lfu = table.filter(policy="lfu")
    assert lfu["regret_by_run"].equals(table.filter(policy="wlfu:window=9999")["regret_by_run"])
    last = lfu.row(-1, named=True)
    assert (last["low"], last["high"]) == pytest.approx(
        stats.t.interval(0.95, 3, last["regret"], stats.sem(last["regret_by_run"]))
    )
    assert lfu["counters"].is_sorted()


def test_one_run_has_no_interval():
    assert final_rows(items=9, cache_size=2, runs=1)["lfu"]["low"] is None


def test_requests_like_a_trace():
    trace = tracekit.make_trace(list("aaab"), "a.trace")
    row = final_rows(like=trace, cache_size=1, requests=40_000, policies="lru,belady")["lru"]
    assert row["regret"] / 40_000 == pytest.approx(0.75 - (0.75**2 + 0.25**2), abs=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"items": 5, "like": "a.trace"},
        {"items": 0},
        {"items": 5, "alpha": -1},
        {"items": 5, "requests": 0},
        {"items": 5, "cache_size": "1MiB"},
    ],
)
def test_bad_settings(options):
    with pytest.raises(tracekit.TracekitError, match="--"):
        tracekit.regret(**{"cache_size": 1} | options)


def test_ties():
    assert Mean(1, 0.3).ties(Mean(1.5, 0.3))
    assert not Mean(1, 0.3).ties(Mean(1.5))
