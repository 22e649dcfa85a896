import numpy as np
import pytest
from scipy import stats

import tracekit
from tracekit.synth import sampling
from tracekit.synth.popularity import Rotation


def test_zipf_requests_follow_the_stored_popularity():
    trace = tracekit.zipf("a.trace", items=50, requests=100_000, alpha=0.8)
    popularity = trace.scan_items().collect()["popularity"].to_numpy()
    weights = np.arange(1, 51) ** -0.8
    assert np.sort(popularity)[::-1] == pytest.approx(weights / weights.sum())
    counts = np.bincount(trace.scan_requests().collect()["item"])
    assert stats.chisquare(counts, 100_000 * popularity).pvalue > 0.001
    assert abs(stats.spearmanr(np.arange(50), popularity).statistic) < 0.4


def test_item_r_takes_what_item_r_minus_shift_had():
    rotation = Rotation(period=2, top=5, shift=2)
    assert rotation.holders(np.zeros(8, np.int64), 0).tolist() == [0, 0, 2, 2, 4, 4, 1, 1]
    assert rotation.holders(np.array([4, 5]), 2).tolist() == [1, 5]


def test_the_seed_alone_decides_the_trace(monkeypatch):
    def digest(seed):
        return tracekit.rotating_zipf(
            "a.trace", items=99, requests=999, period=50, shift=7, seed=seed, force=True
        ).digest

    first = digest(1)
    monkeypatch.setattr(sampling, "BATCH", 37)
    assert first == digest(1) != digest(2)


def test_the_profile_of_a_known_trace():
    metadata = tracekit.info(tracekit.make_trace("a a a b b c d a".split(), "a.trace"))  # noqa: SIM905
    profile = metadata["profile"]
    assert (metadata["distinct"], profile["requested_once"], profile["demand_ceiling"]) == (4, 0.5, 0.5)
    assert (profile["ranks"], profile["counts"], profile["zipf"]) == ([1, 2, 3, 4], [4, 2, 1, 1], None)


def test_the_profile_finds_the_exponent_and_the_drift(rotating_trace):
    steady = tracekit.info(tracekit.zipf("a.trace", items=5000, requests=500_000, alpha=0.8))["profile"]
    assert steady["zipf"]["alpha"] == pytest.approx(0.8, abs=0.03)
    assert min(steady["drift"]) > 0.8
    assert tracekit.info(rotating_trace)["profile"]["drift"][-1] < 0.05
