"""The kernel of a warm HTTP cache, against the slow models."""

import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from models.http_caches import NginxCache, VarnishCache

from tracekit.engine.warm_cache import CacheRules, WarmObjects, replay_warm
from tracekit.policies.batches import EXPIRED, HIT, IDLE, NO_ROOM
from tracekit.policies.structures.objects import NEVER

SECOND, START = 10**9, 1000
LOOKUPS = st.lists(st.tuples(st.integers(0, 11), st.sampled_from([0, 0, 0, 1, 1, 2, 7, 40])), min_size=40, max_size=200)
OBJECTS = st.lists(st.tuples(st.integers(1, 12_000), st.sampled_from([0, 3, 20, 90, 5000])), min_size=12, max_size=12)


def replayed(items, seconds, costs, lives, found=None, until_full=False, **rules):
    usual = {"size": NEVER, "keys": NEVER, "inactive": NEVER, "grace": 0, "lru_interval": 0}
    rules = CacheRules(**usual | {"has_manager": True, "keeps_stale": True} | rules)
    found = np.zeros(len(costs), int) if found is None else np.array(found) * SECOND
    objects = WarmObjects(np.array(costs), np.array(lives) * SECOND, found)
    return replay_warm(np.array(items, np.uint32), np.array(seconds) * SECOND, objects, rules, until_full=until_full)


def in_time(lookups):
    return [item for item, _ in lookups], (START + np.cumsum([wait for _, wait in lookups])).tolist()


@given(LOOKUPS, OBJECTS, st.integers(4096, 90_000), st.sampled_from([1, 3, 9, NEVER]), st.sampled_from([4, 25, 600]))
def test_nginx(lookups, objects, size, keys, inactive):
    (items, seconds), model = in_time(lookups), NginxCache(size, keys, inactive)
    costs = [math.ceil((length + 428) / 4096) * 4096 for length, _ in objects]
    lives = [ttl and ttl + 1 for _, ttl in objects]
    found = replayed(items, seconds, costs, lives, size=size, keys=keys, inactive=inactive * SECOND)
    expected = [model.get(item, now, *objects[item]) for item, now in zip(items, seconds, strict=True)]
    assert [{HIT: "HIT", EXPIRED: "EXPIRED"}.get(each, "MISS") for each in found.answers] == expected
    assert found.hits.tolist() == np.bincount(items, np.array(expected) == "HIT", 12).tolist()


@given(LOOKUPS, OBJECTS, st.integers(2000, 60_000), st.sampled_from([0, 10]), st.sampled_from([0, 2]))
def test_varnish(lookups, objects, size, grace, interval):
    (items, seconds), model = in_time(lookups), VarnishCache(size, grace, interval)
    rules = {"size": size, "grace": grace * SECOND, "lru_interval": interval * SECOND}
    costs, lives = [length + 224 for length, _ in objects], [ttl for _, ttl in objects]
    found = replayed(items, seconds, costs, lives, **rules, has_manager=False, keeps_stale=False)
    expected, loads = [], [0]
    for item, now in zip(items, seconds, strict=True):
        expected.append(model.get(item, now, *objects[item]) == "hit")
        loads.append(model.load)
    assert ((found.answers == HIT).tolist(), found.peak_bytes) == (expected, max(loads))


def test_a_first_request_finds_the_copy_from_before_the_log():
    items, seconds = [0, 1, 2, 0, 1, 2], [START] * 3 + [START + 6] * 3
    found = replayed(items, seconds, [1] * 3, [60] * 3, found=[START + 5, START - 5, 0])
    assert found.answers.tolist() == [HIT, EXPIRED, NO_ROOM, EXPIRED, HIT, HIT]


def test_it_tells_an_idle_object_from_an_evicted_one():
    items, seconds = [0, 1, 2, 0, 2], np.array([0, 0, 0, 11, 50]) + START
    found = replayed(items, seconds, [1] * 3, [600] * 3, size=2, inactive=30 * SECOND)
    assert (found.answers[3:].tolist(), found.full_at, found.peak_keys) == ([NO_ROOM, IDLE], 3, 3)
