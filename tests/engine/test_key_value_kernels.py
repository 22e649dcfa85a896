"""The kernels that follow a key-value log's keys, against their slow models."""

import numpy as np
from helpers import hits_of
from hypothesis import given
from hypothesis import strategies as st
from models import key_value, redis
from models.expiry import DELETE, EXPIRE, READ, WRITE

from tracekit.analysis.advice.key_value import outcomes
from tracekit.core import accesses
from tracekit.core.accesses import CHANGE, EMPTIES, IF_ABSENT, IF_LATER, IF_PRESENT, IF_SOONER, LONE, NO_FILL, PROBE
from tracekit.engine.events import _collections_of
from tracekit.engine.freshness import with_freshness
from tracekit.engine.presence import AS_BEFORE, Presence
from tracekit.engine.workloads import NOTHING, read_only
from tracekit.policies.batches import HIT, Events
from tracekit.policies.servers.redis_memory import weigh_keys
from tracekit.policies.structures.objects import NEVER

KEYS = 4
FLAGS = {
    READ: [0, 0, PROBE],
    WRITE: [0, CHANGE, IF_ABSENT, IF_PRESENT, CHANGE | IF_PRESENT | EMPTIES, CHANGE | LONE],
    DELETE: [0],
    EXPIRE: [0, IF_ABSENT, IF_PRESENT, IF_LATER, IF_SOONER],
}


@st.composite
def logs(draw, flags=FLAGS):
    """Each event is an item, an operation, a time, a TTL and flags."""
    rng = np.random.default_rng(draw(st.integers(0, 1 << 30)))
    ops = rng.choice([READ, READ, WRITE, WRITE, DELETE, EXPIRE], length := draw(st.integers(1, 120)))
    columns = (
        rng.integers(KEYS, size=length),
        ops,
        10 + rng.integers(3, size=length).cumsum(),
        rng.choice([0, 3, 9], length),
    )
    return [(*map(int, event), int(rng.choice(flags[event[1]]))) for event in zip(*columns, strict=True)]


def columns_of(events):
    kinds = {"item": np.uint32, "op": np.uint8, "clock": np.int64, "ttl": np.int64, "flags": np.uint16}
    return {
        name: np.array(column, kind)
        for (name, kind), column in zip(kinds.items(), zip(*events, strict=True), strict=True)
    }


@given(logs(), st.booleans())
def test_presence(events, began_empty):
    rows = Presence(KEYS, began_empty, True).marked(columns_of(events))
    found = zip(rows["op"], rows["flags"] & NO_FILL > 0, rows["ttl"] == AS_BEFORE, strict=True)
    assert list(found) == list(key_value.presence(events, began_empty))


@given(logs(FLAGS | {READ: [0, NO_FILL]}))
def test_the_layer_of_expiry_follows_the_flags(events):
    rows = columns_of(events := [(0, READ, 10, 0, 0), *events])
    held = hits_of("lru", rows["item"][rows["op"] <= WRITE], 2)
    batch = Events(*map(read_only, (rows["item"], NOTHING, rows["op"], rows["clock"], rows["ttl"], rows["flags"])))
    answers = with_freshness(KEYS, lambda _: np.array(held), 2)(batch)
    assert (answers[rows["op"] == READ] == HIT).tolist() == list(key_value.layer(events, iter(held)))


@given(logs())
def test_an_event_takes_its_keys_last_whole_collection(events):
    rows, last, expected = columns_of(events), dict.fromkeys(range(KEYS), 7), []
    for item, op, _, own, flags in events:
        if op == WRITE and (not flags & CHANGE or (own and not flags & LONE)):
            last[item] = own
        expected.append([last[item]] * 2)
    found = _collections_of(rows | {"redis_bytes": rows["ttl"], "valkey_bytes": rows["ttl"]}, np.full((KEYS, 2), 7))
    assert found.tolist() == expected


@given(logs(), st.randoms(use_true_random=True))
def test_outcomes(events, random):
    suspicions = [outcomes.HIT] * 4 + [outcomes.EVICTED, outcomes.NOT_SEEN_BEFORE]
    steps = [
        (item, op, flags, now, ttl, random.random() < 0.1, random.choice(suspicions))
        for item, op, now, ttl, flags in events
    ]
    kinds = list(
        zip(
            ("item", "op", "flags", "time", "ttl", "logged", "suspicion"),
            ["u4", "u1", "u2", "f8", "f8", "u1", "u1"],
            strict=True,
        )
    )
    table = np.array(
        [(*step[:5], accesses.LOGGED_HIT if step[5] else accesses.NO_STATUS, step[6]) for step in steps], kinds
    )
    keys, found, repeats = (
        np.full(KEYS, np.array((NEVER, 0, False), outcomes.KEY)),
        np.zeros(len(steps), np.uint8),
        np.zeros(len(steps), bool),
    )
    outcomes.follow_keys(table, keys, found, repeats)
    expected = key_value.outcomes(steps, outcomes.HIT, outcomes.EXPIRED, outcomes.DELETED)
    assert [
        pair for pair, step in zip(zip(found, repeats, strict=True), steps, strict=True) if step[1] == READ
    ] == list(expected)


@given(st.integers(1, 300), st.integers(0, 200) | st.integers(0, 99_999), st.sampled_from([0, 640]), st.booleans())
def test_the_cost_of_a_key(key, size, collection, has_ttl):
    costs = np.zeros((2, 1), np.int64)
    for valkey in (False, True):
        weigh_keys(valkey, *(np.array([each]) for each in (key, size, collection, has_ttl)), costs[int(valkey)])
    in_redis = redis.value(size, collection) + redis.string(key) + 43 * (1 + has_ttl)
    assert costs[:, 0].tolist() == [in_redis, redis.in_valkey(key, size, collection, has_ttl)]
