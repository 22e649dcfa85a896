from copy import deepcopy

import numpy as np
import pytest
from helpers import Listed, hits_of, serve, started
from hypothesis import assume, given
from hypothesis import strategies as st
from models import bandits
from scipy import stats
from strategies import capacities, requests

import tracekit
from tracekit.policies import cb_fps

SCORED = ["cb-mps", "cb-si", "cb-si-lite"]


@pytest.mark.parametrize("name", SCORED)
@given(requests, capacities, st.data())
def test_the_engine_follows_its_model_draw_for_draw(name, items, capacity, data):
    library = max(max(items), capacity) + 1
    given_ = {"refresh": st.sampled_from([1, 2, 7, 1000]), "feedback": st.sampled_from(["steps", "hits"])}
    if name != "cb-mps":
        given_ |= {"mu_c": st.sampled_from([0.0, 0.02, 0.2]), "gap": st.sampled_from([0.0, 0.01])}
    if name == "cb-si-lite":
        given_["window"] = st.integers(1, 30)
    if data.draw(st.booleans()):
        name += "-change"
        given_["halve_every"] = st.integers(20, 100)
    parameters = data.draw(st.fixed_dictionaries(given_))
    cache = started(name + "".join(f":{k}={v}" for k, v in parameters.items()), Listed(items, library), capacity)
    bank = set()
    expected = list(bandits.scored(items, library, capacity, deepcopy(cache.state.rng), bank, **parameters))
    assert serve(cache, items) == expected
    assert cache.counters() == len(bank)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "told"),
    [("cb-mps", {}), ("cb-si", {"mu_c": 0.09, "gap": 0.02}), ("cb-si-lite", {"mu_c": 0.09, "gap": 0.02, "window": 9})],
)
def test_scores_give_the_papers_process(name, told):
    rng = np.random.default_rng(1)
    weights = 1 / np.arange(1, 21)
    items = rng.choice(20, 300, p=weights / weights.sum()).tolist()
    label = f"{name}:refresh=1" + "".join(f":{key}={value}" for key, value in told.items())
    ours = [sum(hits_of(label, items, 3, library=20, seed=seed)) for seed in range(150)]
    theirs = [sum(bandits.literal(items, 20, 3, rng, **told)) for _ in range(150)]
    assert stats.ttest_ind(ours, theirs).pvalue > 0.001


@pytest.mark.parametrize(
    "label",
    [
        "cb-mps:refresh=1",
        "cb-mps-change:refresh=1:halve_every=7:feedback=hits",
        "cb-si:refresh=1:mu_c=0.1:gap=0.01",
        "cb-si-lite-change:refresh=1:mu_c=0.1:gap=0.01:halve_every=11",
        "cb-fps",
    ],
)
@given(requests, st.integers(1, 8), st.integers(0, 10_000), st.integers(0, 59))
def test_swapping_a_miss_for_another_changes_nothing(label, items, capacity, which, other):
    items = items[:120]
    before = hits_of(label, items, capacity, library=60)
    misses = [t for t, hit in enumerate(before) if not hit]
    assume(misses)
    t = misses[which % len(misses)]
    after = hits_of(label, [*items[:t], other, *items[t + 1 :]], capacity, library=60)
    assume(not after[t])
    assert after == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hits", "missed_caches"),
    [([0, 0, 2], {(0,): 2, (1,): 1, (0, 1): 1, (2, 3): 1}), ([1, 3], {(0, 1): 1, (1, 2): 3, (3,): 2})],
)
def test_the_gibbs_sampler_matches_the_enumerated_mixture(hits, missed_caches):
    exact = bandits.posterior_mean(4, hits, [cache for cache, count in missed_caches.items() for _ in range(count)])
    assert sampled_mean(hits, missed_caches) == pytest.approx(exact, abs=0.006)


@pytest.mark.slow
def test_many_misses_under_one_cache_give_a_beta_posterior():
    first = 21 / (21 + 3 + 2 + 60)
    expected = [first, (1 - first) * 3 / 5, (1 - first) / 5, (1 - first) / 5]
    assert sampled_mean([0] * 20 + [1] * 2, {(0,): 60}) == pytest.approx(expected, abs=0.02)


def sampled_mean(hits, missed_caches):
    state = started("cb-fps", Listed([0] * 10, 4), 1).state
    state.hits[:] = np.bincount(hits, minlength=4)
    for row, (cache, count) in enumerate(missed_caches.items()):
        state.caches[row, list(cache)] = True
        state.misses[row] = count
    state.distinct[0] = len(missed_caches)
    total = np.zeros(4)
    for _ in range(40_000):
        cb_fps.sweep(state)
        total += state.popularity
    return total / 40_000


@given(requests, st.integers(1, 3))
def test_cb_fps_records_what_it_saw(items, capacity):
    items, library = items[:60], max(items) + 4
    cache = started("cb-fps", Listed(items, library), capacity)
    state, hits, misses = cache.state, np.zeros(library), {}
    for item in items:
        (hit,) = serve(cache, [item])
        placed = tuple(sorted(np.argsort(-state.popularity)[:capacity]))
        assert hit == (item in placed)
        hits[item] += hit
        if not hit:
            misses[placed] = misses.get(placed, 0) + 1
    assert state.hits.tolist() == hits.tolist()
    assert {tuple(np.flatnonzero(state.caches[row])): state.misses[row] for row in range(state.distinct[0])} == misses


def test_cb_fps_past_its_limit(zipf_trace, caplog):
    with pytest.raises(tracekit.TracekitError, match="cb-fps is limited to 200 items"):
        tracekit.replay(zipf_trace, policies="partial,cb-fps")
    table = tracekit.replay(zipf_trace, policies="partial", sizes=5, limit=50).table
    assert set(table["policy"]) == {*SCORED, *(f"{name}-change" for name in SCORED)}
    assert "cb-fps" in caplog.text


@pytest.mark.parametrize("name", SCORED)
def test_edges(name):
    items = [0, 1, 2, 3] * 50
    assert all(hits_of(name, items, 4))
    assert all(hits_of(f"{name}:refresh=50", items, 9))
    assert 0 < sum(hits_of(name, items, 2)) < 200  # Δ = 0.
    assert sum(hits_of(name, items, 8, library=10)) > 100  # μ_C = 0.
    assert 0 < sum(hits_of(f"{name}:refresh=100000", items, 3)) <= 200


@pytest.mark.parametrize("name", SCORED)
def test_the_cut_off_does_not_bar_the_item_that_set_it(name):
    hits = hits_of(f"{name}:refresh=10", [0] * 3000, 1, library=5)
    assert all(hits[-1000:])


def test_the_default_is_exact_where_that_is_quick(zipf_trace, rotating_trace):
    assert tracekit.replay(zipf_trace, policies="cb-mps", sizes=10).table["refresh"].item() == 1
    assert tracekit.replay(rotating_trace, policies="cb-mps", sizes="2%", limit=10).table["refresh"].item() == 250
