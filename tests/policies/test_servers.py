"""Each server against its slow model, event for event."""

from copy import deepcopy
from itertools import pairwise

import numpy as np
import pytest
from helpers import Listed, started
from hypothesis import given, settings
from hypothesis import strategies as st
from models import redis, servers
from models.expiry import SECOND
from models.servers import MIB

from tracekit.core import accesses
from tracekit.core.advice import MAXMEMORY_POLICIES
from tracekit.engine.workloads import read_only
from tracekit.policies.batches import HIT, Events, Keyspace

KEY_LENGTH = 9
OF_WRITES = [accesses.CHANGE, accesses.IF_ABSENT, accesses.IF_PRESENT, accesses.CHANGE | accesses.IF_PRESENT]
OF_EXPIRES = [accesses.IF_ABSENT, accesses.IF_PRESENT, accesses.IF_LATER, accesses.IF_SOONER]
IN_MEMCACHED = ([accesses.NO_FILL], OF_WRITES, [], OF_EXPIRES)
IN_REDIS = ([accesses.NO_FILL, accesses.PROBE, accesses.PROBE | accesses.NO_FILL], *IN_MEMCACHED[1:])
fewer = settings(max_examples=settings().max_examples // 2)


@st.composite
def workloads(draw, sizes, gaps=(0.01, 0.3), flags=None, collections=(0,)):
    """`flags` has those that each operation may have."""
    rng = np.random.default_rng(draw(st.integers(0, 1 << 30)))
    length, library = draw(st.integers(1, 300)), draw(st.integers(1, 60))
    items = rng.zipf(1.1, length) % library
    ops = rng.choice(4, length, p=draw(st.sampled_from([(1, 0, 0, 0), (0.7, 0.2, 0.05, 0.05)])))
    steps = rng.choice([0, 1, 2, 5], length) * round(draw(st.sampled_from(gaps)) * SECOND)
    ttls = rng.choice(draw(st.sampled_from([[0], [3.0], [0, 0.5, 2, 20]])), length) * SECOND
    weights = np.where(rng.random(length) < 0.9, rng.choice(sizes, library)[items], rng.choice(sizes, length))
    # No two keys expire at one instant, since the rules do not say which would go first.
    columns = [items, weights, ops, 110 * SECOND + np.cumsum(steps + 2), ttls.astype(np.int64)]
    if flags and draw(st.booleans()):
        columns += [np.array([rng.choice([0, *flags[op]]) for op in ops]), rng.choice(collections, length)]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def assert_agree(label, capacity, events, make_model, *, in_bytes=True):
    workload = Listed([item for item, *_ in events])
    workload.keyspace = lambda: Keyspace(np.full(workload.library, KEY_LENGTH, np.uint32))
    server = started(label, workload, capacity, in_bytes=in_bytes)
    model = make_model(deepcopy(getattr(server.state, "rng", getattr(server.state, "dice", None))))
    kinds = (np.uint32, np.int64, np.uint8, np.int64, np.int64, np.uint16, np.int64)
    columns = [np.array(column, kind) for column, kind in zip(zip(*events, strict=True), kinds, strict=False)]
    columns = list(map(read_only, [*columns[:6], *(np.stack([each, each], axis=1) for each in columns[6:])]))
    answers = np.zeros(len(events), np.uint8)
    for start, end in pairwise([0, len(events) // 3, len(events)]):
        server.serve(server.state, Events(*(column[start:end] for column in columns)), answers[start:end])
    assert (answers[columns[2] == 0] == HIT).tolist() == list(servers.client(model, events))
    assert server.peak_bytes() == model.peak
    return model


@given(workloads([0, 100, 900, 7000]), st.integers(1, 20_000), st.sampled_from([0, 2]), st.sampled_from([0, 2, 50]))
def test_varnish(events, capacity, interval, limit):
    label = f"varnish:lru_interval={interval}:nuke_limit={limit}"
    assert_agree(label, capacity, events, lambda _: servers.Varnish(capacity, 224, interval, limit))


@given(workloads([0, 3668, 3669, 30_000], (0.01, 1, 7)), st.integers(1, 100_000), st.sampled_from([1, 13, 600]))
def test_nginx(events, capacity, inactive):
    assert_agree(f"nginx:inactive={inactive}", capacity, events, lambda _: servers.Nginx(capacity, inactive))


@pytest.mark.parametrize("policy", MAXMEMORY_POLICIES)
@fewer
@given(
    workloads([0, 44, 45, 103, 250, 3000, 40_000], flags=IN_REDIS, collections=(0, 0, 48, 5000)),
    st.integers(1, 20) | st.integers(959_000, 1_150_000),
    st.integers(0, 2),
    st.sampled_from(["redis", "valkey"]),
)
def test_redis(policy, events, capacity, decay, server):
    label = f"redis-lfu:lfu_decay_time={decay}" if policy.endswith("lfu") else "redis-lru"
    settings = {"in_bytes": capacity > 20, "policy": policy, "valkey": server == "valkey", "lfu_decay_time": decay}
    label += f":maxmemory_policy={policy}:server={server}"
    assert_agree(
        label,
        capacity,
        events,
        lambda dice: redis.Redis(capacity, dice, KEY_LENGTH, **settings),
        in_bytes=capacity > 20,
    )


@fewer
@given(
    workloads([20, 100_000, 200_000, 300_000, 600_000, MIB], (0.01, 0.3, 7), IN_MEMCACHED),
    st.integers(1, 12),
    st.sampled_from([1.25, 2]),
)
def test_memcached(events, pages, factor):
    label = f"memcached:factor={factor}"
    assert_agree(label, pages * MIB, events, lambda rng: servers.Memcached(pages * MIB, rng, KEY_LENGTH, factor))


@pytest.mark.parametrize("ttl", [0, 5 * SECOND])
def test_memcached_moves_pages_to_where_they_are_wanted(ttl):
    early = [(n, 200_000, 0, 60 * SECOND, ttl) for n in range(40)]
    late = [(40 + n * n % 97, 100_000, 0, 61 * SECOND + n * SECOND // 10, 0) for n in range(900)]
    again = [(n, 200_000, 0, 160 * SECOND, 0) for n in range(40)]
    model = assert_agree(
        "memcached", 8 * MIB, early + late + again, lambda rng: servers.Memcached(8 * MIB, rng, KEY_LENGTH)
    )
    assert next(slabs.pages for slabs in model.classes if slabs.chunk > 100_100) > 2
    assert ttl or model.moves


def test_redis_rounds_as_its_allocator_does():
    assert [redis.allocated(n) for n in (8, 9, 24, 64, 65, 129, 1025)] == [8, 16, 32, 64, 80, 160, 1280]
