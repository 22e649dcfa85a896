"""Each compiled policy against its slow model, request for request."""

from collections import Counter
from copy import deepcopy
from dataclasses import replace
from statistics import median_low

import numpy as np
import pytest
from helpers import Listed, counts_of, hits_of, serve, started, task_for
from hypothesis import given
from hypothesis import strategies as st
from models import baselines, counting, learned, more_baselines
from strategies import capacities, requests, sized_requests

from tracekit.analysis.commands import with_settings
from tracekit.engine.policy_adapter import start_policy
from tracekit.policies.contract import Cache
from tracekit.policies.structures import stamps

WEIGHING = [
    "lru",
    "fifo",
    "clock",
    "sieve",
    "s3-fifo",
    "2q",
    "slru",
    "gdsf",
    "lfu-da",
    "lfu-in-cache",
    "lru-second-hit",
]
windows = st.integers(1, 12) | st.integers(1, 200)


@pytest.fixture(autouse=True)
def stamps_that_soon_run_out(monkeypatch):
    monkeypatch.setattr(stamps, "SPARE_STAMPS", 0)


def assert_holds(cell, items, caches):
    caches = list(caches)
    assert (cell.hits, cell.prefetches) == (counting.hits(items, caches), [counting.prefetches(items, caches)])


def model(name):
    name = name.replace("2q", "two_q").replace("-", "_")
    return getattr(baselines, name, None) or getattr(learned, name, None) or getattr(more_baselines, name)


@pytest.mark.parametrize("name", WEIGHING)
@given(requests, capacities)
def test_unit_sizes(name, items, capacity):
    assert hits_of(name, items, capacity) == list(model(name)(items, capacity, [1] * len(items)))


@pytest.mark.parametrize("name", [*WEIGHING, "arc"])
@given(sized_requests(), st.integers(1, 150))
def test_bytes(name, sized, capacity):
    items, sizes = sized
    (cell,) = counts_of(name, Listed(items, sizes=sizes), [capacity], in_bytes=True)
    expected = list((more_baselines.arc if name == "arc" else model(name))(items, capacity, sizes))
    assert cell.hits == expected
    assert cell.hit_bytes == sum(size for size, hit in zip(sizes, expected, strict=True) if hit)
    assert cell.all_bytes == sum(sizes)


shares = st.sampled_from([0.0, 0.05, 0.29, 0.5, 0.99])
SETTINGS = {
    "s3-fifo": {"small": shares | st.just(1.0), "ghost": shares | st.just(3.0), "promote": st.integers(1, 5)},
    "2q": {"entry": shares, "ghost": shares | st.just(3.0)},
    "slru": {"segments": st.integers(1, 7)},
    "clock": {"bits": st.integers(1, 7)},
    "lecar": {"learning_rate": shares | st.just(100.0), "discount": st.sampled_from([0.005, 1.0]), "history": shares},
    "cacheus": {"sr": shares | st.just(1.0), "history": shares | st.just(3.0)},
    "hyperbolic": {"samples": st.integers(1, 9), "by_size": st.sampled_from(["no", "yes"])},
    "lhd": {
        "samples": st.integers(1, 12),
        "learn_every": st.sampled_from([3, 11, 40, 1000]),
        "age_bits": st.integers(0, 9),
        "max_age": st.sampled_from([2, 9, 60]),
    },
}


@pytest.mark.parametrize("name", SETTINGS)
@given(sized_requests(), capacities | st.integers(100, 900), st.booleans(), st.data())
def test_parameters(name, sized, capacity, in_bytes, data):
    (items, sizes), settings = sized, data.draw(st.fixed_dictionaries(SETTINGS[name]))
    sizes, label = sizes if in_bytes else [1] * len(items), with_settings(name, settings.items())
    workload, drawing = Listed(items, 1000, sizes), ()
    if hasattr(learned, name):
        median = max(1, median_low(first_sizes(items, sizes).values()))
        drawing = rng_of(name, capacity), max(1, capacity // median)
    expected = list(model(name)(items, capacity, sizes, *drawing, **settings))
    assert counts_of(label, workload, [capacity], in_bytes=in_bytes)[0].hits == expected


def rng_of(name, capacity):
    """The stream that a simulation hands to that policy."""
    seen = []
    policy, task = task_for(name, workload := Listed([0]), [capacity])
    start_policy(replace(policy, start=lambda setup: seen.append(setup.rng) or Cache(None, None)), task, workload)
    return seen[0]


def test_lhd_with_explorers_and_past_its_youth():
    items = (np.random.default_rng(0).zipf(1.05, 3000) % 900).tolist()
    settings = {"samples": 12, "learn_every": 40, "age_bits": 9, "max_age": 300}
    expected = learned.lhd(items, 310, [1] * len(items), rng_of("lhd", 310), 310, **settings)
    assert hits_of(with_settings("lhd", settings.items()), items, 310, batch_size=77) == list(expected)


def test_lhd_learns_to_keep_part_of_a_loop():
    items = list(range(150)) * 200
    learning, untaught = (sum(hits_of(f"lhd:age_bits=0:learn_every={n}", items, 100)[-3000:]) for n in (500, 10**6))
    assert learning > 1800 > 1200 > untaught


@given(requests, capacities, shares)
def test_the_shares_of_lirs_and_w_tinylfu(items, capacity, share):
    assert hits_of(f"lirs:cold={share}", items, capacity) == list(more_baselines.lirs(items, capacity, share))
    hits = hits_of(f"w-tinylfu:protected={share}", items, capacity, library=100)
    assert hits == list(baselines.w_tinylfu(items, capacity, 0.01, protected=share))


@given(sized_requests(), capacities, st.booleans())
def test_random(sized, capacity, in_bytes):
    items, sizes = sized
    cache = started("random", Listed(items), capacity, in_bytes=in_bytes)
    expected = list(
        baselines.random(items, capacity, sizes if in_bytes else [1] * len(items), deepcopy(cache.state.rng))
    )
    assert serve(cache, items, sizes=sizes if in_bytes else []) == expected


@pytest.mark.parametrize("name", ["arc", "lirs", "climb", "belady", "genie"])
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
    (cell,) = counts_of(label, Listed(items), [capacity])
    assert_holds(cell, items, counting.lfu(items, capacity, halve_every))
    assert cell.counters == [len(set(items))]


@given(requests, capacities, windows)
def test_wlfu(items, capacity, window):
    (cell,) = counts_of(f"wlfu:window={window}", Listed(items), [capacity])
    assert_holds(cell, items, counting.wlfu(items, capacity, window))


@given(requests, capacities, windows, st.integers(0, 14))
def test_lfu_lite(items, capacity, window, halvings):
    # Few enough halvings that floats hold every product exactly, and so break ties as fractions do.
    halve_every = halvings and len(items) // halvings + 1
    label = f"lfu-lite-change:halve_every={halve_every}" if halvings else "lfu-lite"
    (cell,) = counts_of(f"{label}:window={window}", Listed(items), [capacity])
    bank = {}
    assert_holds(cell, items, counting.lfu_lite(items, capacity, window, bank, halve_every))
    assert cell.counters == [len(bank)]


@pytest.mark.parametrize("halve_every", [0, 700])
def test_lfu_lite_while_its_bars_are_set_and_lifted(halve_every):
    """Long enough for the boundary to settle, and then to move when the popular items change."""
    drawn = np.random.default_rng(halve_every).zipf(1.1, 3000) % 120
    items, label = ((drawn + 40 * (np.arange(3000) > 2000)) % 120).tolist(), "lfu-lite" + "-change" * bool(halve_every)
    (cell,) = counts_of(f"{label}:window=60" + f":halve_every={halve_every}" * bool(halve_every), Listed(items), [20])
    assert_holds(cell, items, counting.lfu_lite(items, 20, 60, {}, halve_every))


@pytest.mark.parametrize("label", ["lru", "lfu", "lfu-change:halve_every=20", "wlfu:window=15", "genie"])
@given(sized_requests(), st.sets(st.integers(1, 70), min_size=2, max_size=8))
def test_one_pass_equals_a_pass_for_each_size(label, sized, sizes):
    items, weights = sized
    apart = [counts_of(label, Listed(items, sizes=weights), [size])[0] for size in sorted(sizes)]
    assert counts_of(label, Listed(items, sizes=weights), sorted(sizes)) == apart


def test_lirs_with_a_longer_cold_queue():
    items = (np.random.default_rng(0).zipf(1.05, 4000) % 1500).tolist()
    assert hits_of("lirs", items, 350) == list(more_baselines.lirs(items, 350))


def first_sizes(items, sizes):
    return dict(reversed(list(zip(items, sizes, strict=True))))


@pytest.mark.parametrize("name", ["lfu", "lfu-change", "wlfu", "lfu-lite", "lfu-lite-change", "genie"])
@given(sized_requests(), st.integers(1, 150), windows, st.integers(1, 14))
def test_counting_in_bytes(name, sized, capacity, window, halvings):
    (items, sizes), bank = sized, {}
    room, halve_every = counting.Bytes(capacity, first_sizes(items, sizes)), None
    label = name + f":window={window}" * ("wlfu" in name or "lite" in name)
    if "change" in name:
        halve_every = len(items) // halvings + 1
        label += f":halve_every={halve_every}"
    (cell,) = counts_of(label, Listed(items, sizes=sizes, batch_size=41), [capacity], in_bytes=True)
    if name == "genie":
        unrequested = dict.fromkeys(set(range(max(items))) - set(items), median_low(room.size_of.values()))
        room.size_of.update(unrequested)
        held = counting.first([*(item for item, _ in Counter(items).most_common()), *unrequested], room)
        assert (cell.hits, cell.prefetches) == ([item in held for item in items], [len(held)])
    elif "lite" in name:
        assert_holds(cell, items, counting.lfu_lite(items, room, window, bank, halve_every))
        assert cell.counters == [len(bank)]
    else:
        caches = counting.wlfu(items, room, window) if name == "wlfu" else counting.lfu(items, room, halve_every)
        assert_holds(cell, items, caches)


@given(sized_requests(), st.integers(1, 300), st.sampled_from([0.01, 0.3, 1]))
def test_w_tinylfu_in_bytes(sized, capacity, share):
    items, sizes = sized
    count = min(max(1, capacity // max(1, median_low(first_sizes(items, sizes).values()))), 100)
    hits = hits_of(f"w-tinylfu:window_share={share}", items, capacity, library=100, sizes=sizes)
    assert hits == list(baselines.w_tinylfu(items, capacity, share, sizes, count))


@given(st.lists(st.lists(st.integers(0, 12), min_size=1, max_size=9), min_size=1, max_size=60), st.integers(1, 30))
def test_prefix_lru(prompts, batch_size):
    workload = Listed([block for prompt in prompts for block in prompt], batch_size=batch_size)
    opens = np.array([place == 0 for prompt in prompts for place in range(len(prompt))])
    workload.prompt_starts = lambda first, count: opens[first : first + count]
    sizes = [1, 2, 3, 5, 8, 13]
    for size, cell in zip(sizes, counts_of("prefix-lru", workload, sizes), strict=True):
        assert cell.hits == list(more_baselines.prefix_lru(prompts, size))


def test_byte_totals_pass_64_bits():
    (cell,) = counts_of("lru", Listed([0] * 9, sizes=[2**62 + 1] * 9), [1])
    assert (cell.hit_bytes, cell.all_bytes) == (8 * (2**62 + 1), 9 * (2**62 + 1))
