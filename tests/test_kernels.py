"""Each compiled policy against its slow model, request for request."""

from copy import deepcopy

import pytest
from helpers import Listed, cells_of, hits_of, serve, started
from hypothesis import given
from hypothesis import strategies as st
from models import baselines, counting
from strategies import capacities, requests, weighed_requests

from tracekit.policies.structures import stamps

WEIGHING = ["lru", "fifo", "clock", "sieve", "s3-fifo"]
windows = st.integers(1, 12) | st.integers(1, 200)


@pytest.fixture(autouse=True)
def stamps_that_soon_run_out(monkeypatch):
    monkeypatch.setattr(stamps, "SPARE_STAMPS", 0)


def assert_holds(cell, items, caches):
    caches = list(caches)
    assert (cell.hits, cell.prefetches) == (counting.hits(items, caches), [counting.prefetches(items, caches)])


def model(name):
    return getattr(baselines, name.replace("-", "_"))


@pytest.mark.parametrize("name", WEIGHING)
@given(requests, capacities)
def test_unit_sizes(name, items, capacity):
    assert hits_of(name, items, capacity) == list(model(name)(items, capacity, [1] * len(items)))


@pytest.mark.parametrize("name", WEIGHING)
@given(weighed_requests(), st.integers(1, 150))
def test_bytes(name, weighed, capacity):
    items, sizes = weighed
    (cell,) = cells_of(name, Listed(items, sizes=sizes), [capacity], in_bytes=True)
    expected = list(model(name)(items, capacity, sizes))
    assert cell.hits == expected
    assert cell.hit_bytes == sum(size for size, hit in zip(sizes, expected, strict=True) if hit)
    assert cell.all_bytes == sum(sizes)


@given(weighed_requests(), capacities, st.booleans())
def test_random(weighed, capacity, in_bytes):
    items, sizes = weighed
    cache = started("random", Listed(items), capacity, in_bytes=in_bytes)
    expected = list(
        baselines.random(items, capacity, sizes if in_bytes else [1] * len(items), deepcopy(cache.state.rng))
    )
    assert serve(cache, items, sizes=sizes if in_bytes else []) == expected


@pytest.mark.parametrize("name", ["arc", "lfu-in-cache", "climb", "belady", "genie"])
@given(requests, capacities)
def test_baselines_without_parameters(name, items, capacity):
    assert hits_of(name, items, capacity, batch_size=37) == list(model(name)(items, capacity))


@given(requests, capacities, st.sampled_from([0, 0.01, 0.3, 1]))
def test_w_tinylfu(items, capacity, share):
    hits = hits_of(f"w-tinylfu:window_share={share}", items, capacity, library=100)
    assert hits == list(baselines.w_tinylfu(items, capacity, share))


@given(requests, capacities, st.integers(1, 4))
def test_k_lru(items, capacity, k):
    assert hits_of(f"k-lru:k={k}", items, capacity) == list(baselines.k_lru(items, capacity, k))


@given(st.lists(st.integers(0, 5), min_size=1, max_size=25), st.integers(1, 4))
def test_belady_is_the_optimum(items, capacity):
    assert sum(hits_of("belady", items, capacity)) == baselines.most_hits_possible(items, capacity)


def test_belady_bypasses():
    assert sum(hits_of("belady", [4, 1, 2, 2, 1, 4, 1, 0, 4, 4], 1)) == 3


@given(requests, capacities, st.none() | st.integers(1, 60))
def test_lfu(items, capacity, halve_every):
    label = f"lfu-change:halve_every={halve_every}" if halve_every else "lfu"
    (cell,) = cells_of(label, Listed(items), [capacity])
    assert_holds(cell, items, counting.lfu(items, capacity, halve_every))
    assert cell.counters == [len(set(items))]


@given(requests, capacities, windows)
def test_wlfu(items, capacity, window):
    (cell,) = cells_of(f"wlfu:window={window}", Listed(items), [capacity])
    assert_holds(cell, items, counting.wlfu(items, capacity, window))


@given(requests, capacities, windows, st.integers(0, 14))
def test_lfu_lite(items, capacity, window, halvings):
    # Few enough halvings that floats hold every product exactly, and so break ties as fractions do.
    halve_every = halvings and len(items) // halvings + 1
    label = f"lfu-lite-change:halve_every={halve_every}" if halvings else "lfu-lite"
    (cell,) = cells_of(f"{label}:window={window}", Listed(items), [capacity])
    bank = {}
    assert_holds(cell, items, counting.lfu_lite(items, capacity, window, bank, halve_every))
    assert cell.counters == [len(bank)]


@pytest.mark.parametrize("label", ["lru", "lfu", "lfu-change:halve_every=20", "wlfu:window=15", "genie"])
@given(weighed_requests(), st.sets(st.integers(1, 70), min_size=2, max_size=8))
def test_one_pass_equals_a_pass_for_each_size(label, weighed, sizes):
    items, weights = weighed
    apart = [cells_of(label, Listed(items, sizes=weights), [size])[0] for size in sorted(sizes)]
    assert cells_of(label, Listed(items, sizes=weights), sorted(sizes)) == apart


def test_byte_totals_pass_64_bits():
    (cell,) = cells_of("lru", Listed([0] * 9, sizes=[2**62 + 1] * 9), [1])
    assert (cell.hit_bytes, cell.all_bytes) == (8 * (2**62 + 1), 9 * (2**62 + 1))
