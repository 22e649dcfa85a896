"""The steps of fitting a model to a log, against brute force."""

import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import advice as model

from tracekit.analysis.advice.changes import Change, parse_change, round_size
from tracekit.analysis.advice.fit import ttl_evidence
from tracekit.analysis.advice.fit.miss_causes import found_stale
from tracekit.analysis.advice.fit.ttl_fit import Openings, weigh_candidates
from tracekit.analysis.advice.log.cache_log import CacheLog
from tracekit.analysis.advice.log.logged_objects import MISS
from tracekit.analysis.advice.log.query_parameters import without_parameters
from tracekit.analysis.advice.servers import HttpServer
from tracekit.policies.batches import EXPIRED, HIT

SECOND = 10**9
CODES = {"hit": HIT, "miss": MISS, "expired": EXPIRED}
OUTCOMES = st.sampled_from(["hit", "hit", "miss", "expired"])
LOOKUPS = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 9), OUTCOMES), min_size=12, max_size=45)


def log_of(lookups):
    """Also gives its items, seconds and outcomes as lists."""
    numbers = {}
    items = [numbers.setdefault(key, len(numbers)) for key, _, _ in lookups]
    seconds = (np.cumsum([wait for _, wait, _ in lookups]) - lookups[0][1]).tolist()
    outcomes, ones = [outcome for _, _, outcome in lookups], np.ones(len(numbers), int)
    columns = np.array(items, np.uint32), np.array(seconds) * SECOND, np.array([CODES[each] for each in outcomes], "u1")
    return CacheLog(*columns, pl.Series(list(map(str, numbers))), ones, ones.astype("u4"), 1), items, seconds, outcomes


@given(LOOKUPS, st.sampled_from([0, 2]))
def test_what_was_still_held(lookups, interval):
    log, items, seconds, outcomes = log_of(lookups)
    found = ttl_evidence.still_held(log, HttpServer(name="varnish", logs_expiry=False, lru_interval=interval))
    slack = interval + 1 if interval else 0
    assert found.tolist() == model.still_held(items, seconds, [each == "miss" for each in outcomes], slack)


@given(LOOKUPS, st.sampled_from([(0.0, True), (0.0, False), (10.0, False)]), st.randoms())
def test_the_likelihoods_of_ttls(lookups, expiry, rng):
    log, items, seconds, outcomes = log_of(lookups)
    held, lives = [rng.random() < 0.6 for _ in items], np.array([0, 3, 10.5, 30, 200])
    found = ttl_evidence.log_likelihoods(
        ttl_evidence.histories(log, np.array(held)), lives, ttl_evidence.Expiry(*expiry)
    )
    for item, row in enumerate(found):
        own = [each[1:] for each in zip(items, seconds, outcomes, held, strict=True) if each[0] == item]
        assert row == pytest.approx([model.log_likelihood(own, life, *expiry) for life in lives], abs=1e-3)


@given(LOOKUPS, st.lists(st.sampled_from([2, 15, 60]), min_size=6, max_size=6), st.sampled_from([0, 10]))
def test_what_was_stale(lookups, ttls, grace):
    log, items, seconds, outcomes = log_of(lookups)
    found = found_stale(log, HttpServer(name="varnish", logs_expiry=False, grace=grace), np.array(ttls, float))
    assert found.tolist() == model.found_stale(items, seconds, [each == "hit" for each in outcomes], ttls, grace)


@given(st.lists(OUTCOMES, min_size=1, max_size=12), st.booleans(), st.integers(0, 1000))
def test_a_round_of_expectation(outcomes, logs_expiry, seed):
    rng, count = np.random.default_rng(seed), len(outcomes)
    fresh, later = rng.random((2, count, 4), np.float32)
    groups, held, mixes = rng.integers(0, 3, count, np.uint32), rng.random(count), rng.dirichlet(np.ones(4), 3)
    openings = Openings(groups, np.array([CODES[each] for each in outcomes], np.uint8), fresh, later, logs_expiry)
    total = weigh_candidates(openings, held, mixes, posterior := np.empty_like(later), counts := np.zeros((3, 4)))
    chances = [model.first_outcome_chances(*each, logs_expiry) for each in zip(outcomes, held, fresh, strict=True)]
    joint = np.array(chances) * later * mixes[groups]
    expected = joint / joint.sum(axis=1, keepdims=True)
    assert total == pytest.approx(np.log(joint.sum(axis=1)).sum(), rel=1e-4)
    assert posterior == pytest.approx(expected, rel=1e-4)
    assert counts == pytest.approx(np.array([expected[groups == group].sum(axis=0) for group in range(3)]), rel=1e-4)


@given(
    st.lists(st.text("ab.=&?/x", max_size=14), min_size=1), st.lists(st.sampled_from(["a", "ab", "a.b"]), min_size=1)
)
def test_dropping_parameters(keys, names):
    def dropped(key):
        path, _, query = key.partition("?")
        kept = "&".join(each for each in query.split("&") if each and each.partition("=")[0] not in names)
        return f"{path}?{kept}" if kept else path

    assert without_parameters(pl.Series(keys), names).to_list() == list(map(dropped, keys))


@given(
    st.builds(
        Change,
        size=st.none() | st.floats(1, 1e14).map(round_size),
        keys_zone=st.none() | st.integers(15, 32).map(lambda bits: 1 << bits),
        inactive=st.none() | st.integers(1, 10**7),
        ttl_factor=st.sampled_from([0.5, 2, 10]),
        drop_params=st.sampled_from([None, ("a",), ("utm_source", "f[0]")]),
    )
)
def test_a_printed_change_is_read_back(change):
    assert parse_change(str(change)) == change
    assert re.fullmatch(r"(\S+=\S+ ?)+", str(change))
