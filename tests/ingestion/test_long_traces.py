"""Past 2³² requests, with counters that start near it and files that fill early, and sorting on disk."""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
from helpers import Listed, requests_of, serve, started
from hypothesis import given
from hypothesis import strategies as st

import tracekit
from tracekit.engine.hit_counter import HitCounter
from tracekit.engine.look_ahead import NEVER, _walk_back
from tracekit.engine.loop import Outcomes
from tracekit.engine.task import Counts
from tracekit.engine.workloads import NOTHING, read_only
from tracekit.ingestion import spool, time_sort
from tracekit.parsers.io.text import numbered
from tracekit.policies.batches import Events, Keyspace
from tracekit.policies.catalogue import Catalogue
from tracekit.policies.contract import Server
from tracekit.policies.structures import stamps
from tracekit.store import traces as stored
from tracekit.store.traces import open_stored

NEAR = 2**32 - 500
ITEMS = np.random.default_rng(0).zipf(1.2, 2000) % 60
SIZES = 1 + ITEMS % 7


def found(state, name, field=None):
    """The arrays of that name in a policy's state, however deep; with None, all."""
    if isinstance(state, np.ndarray):
        yield from [state] * (name in (field, None))
    elif isinstance(state, tuple | list):
        for inner, value in zip(getattr(state, "_fields", [None] * len(state)), state, strict=True):
            yield from found(value, name, inner)
    elif not callable(state):
        for inner, value in getattr(state, "__dict__", {}).items():
            yield from found(value, name, inner)


@pytest.mark.parametrize(
    ("label", "in_bytes", "counters"),
    [
        ("fifo", False, ["admitted"]),
        ("fifo", True, ["admitted"]),
        ("lfu-lite:window=40", False, ["now"]),
        ("lfu-lite:window=40", True, ["step"]),
        ("lfu", True, ["step"]),
        ("wlfu:window=40", True, ["step"]),
        ("gdsf", True, ["now", "front", "back"]),
        ("lfu-da", False, ["now", "front", "back"]),
        ("lirs", False, ["now"]),
        ("cb-mps", False, ["steps"]),
    ],
)
def test_a_kernel_whose_clock_passes_32_bits_gives_the_same_hits(label, in_bytes, counters):
    early, late = (started(label, Listed(ITEMS, sizes=SIZES), 20, in_bytes=in_bytes) for _ in range(2))
    moved = [counter for name in counters for counter in found(late.state, name)]
    for counter in moved:
        counter += NEAR + 450
    sizes = SIZES if in_bytes else NOTHING
    assert serve(late, ITEMS, sizes=sizes) == serve(early, ITEMS, sizes=sizes)
    assert len(moved) >= len(counters)
    assert all(counter[0] > 2**32 for counter in moved)


def test_counts_past_32_bits_keep_their_order():
    early, late = (started("lfu", Listed(ITEMS), 20) for _ in range(2))
    for cache in (early, late):
        serve(cache, range(60), 20)
    tiers = late.state.ranks.tiers
    tiers["count"][tiers["count"] > 0] += 2**32 - 10
    assert serve(late, ITEMS, 20) == serve(early, ITEMS, 20)


@pytest.mark.parametrize(
    ("name", "in_bytes"),
    [
        (name, in_bytes)
        for name, policy in Catalogue().policies.items()
        for in_bytes in [False] * policy.counts_items + [True] * policy.weighs_bytes
        if name not in ("cb-fps", "prefix-lru")  # One takes no long trace; the other keeps LRU's state.
    ],
)
def test_no_number_of_32_bits_grows_with_the_requests(name, in_bytes):
    length = 6 * stamps.SPARE_STAMPS
    items = np.where(np.arange(length) % 2, np.arange(length) // 2 % 9, 0)
    sizes = np.full(length, 1000)
    workload = Listed(items, sizes=sizes)
    workload.keyspace = lambda: Keyspace(np.full(workload.library, 5, np.uint32))
    cache = started(
        name,
        workload,
        (1 << 22 if Catalogue().listings[name].is_server else 3000) if in_bytes else 3,
        in_bytes=in_bytes,
    )
    if isinstance(cache, Server):
        columns = workload.items, workload.sizes, np.zeros(length, np.uint8), np.arange(length) * 1000, 0 * sizes
        cache.serve(cache.state, Events(*map(read_only, columns)), np.zeros(length, np.uint8))
    else:
        serve(cache, items, 3, sizes if in_bytes else NOTHING, workload.next_use(0))
    workload.close()
    arrays = list(found(cache.state, None))
    fields = [part for array in arrays for part in [array[field] for field in array.dtype.names or ()] or [array]]
    assert fields
    for numbers in fields:
        if numbers.itemsize <= 4:
            assert not ((length // 3 < numbers) & (numbers < 2 * length)).any()


def test_positions_and_sums_pass_32_bits():
    counter = HitCounter([1], [NEAR, 2**32 + 1, 2**32 + 1500], of_distances=False)
    counter._requests[1, 0] = NEAR
    counter.add(Outcomes(NEAR, None, NOTHING, np.ones(2000, np.bool_), None))
    counter.fill([counts := Counts()])
    assert counts.hits == [501, NEAR + 1499]
    _walk_back(read_only(np.array([0, 0, 0], np.uint32)), 2**32 - 2, np.full(1, NEVER), next_use := np.empty(3, int))
    assert next_use.tolist() == [2**32 - 1, 2**32, NEVER]
    assert numbered([b"a\nb\n"], 2**32 - 1, None, None)["number"].to_list() == [2**32 - 1, 2**32]


def in_parts(rows, *arguments, **options):
    with mock.patch.object(stored, "PART_ROWS", rows):
        return tracekit.ingest(*arguments, **options)


@pytest.fixture
def log():
    operations = np.random.default_rng(1).choice(["get", "set"], len(ITEMS))
    table = {"key": ITEMS, "time": range(len(ITEMS)), "size": SIZES, "op": operations, "cache_status": "HIT"}
    pl.DataFrame(table).write_csv("log.csv")
    return "log.csv"


def test_a_trace_in_parts_is_the_same_trace(log):
    whole, parted = tracekit.ingest(log, "whole/a.trace"), in_parts(300, log, "parted/a.trace")
    assert {"requests-3.parquet", "writes-3.parquet"} <= {file.name for file in parted.path.iterdir()}
    assert tracekit.info(parted) == tracekit.info(whole)
    assert requests_of(parted).equals(requests_of(whole))
    for table, name in [(stored.REQUESTS, "item"), (stored.REQUESTS, "time"), (stored.WRITES, "before")]:
        for rows in [(0, 300), (299, 2), (300, 1), (250, 700), (901, 5000)]:
            assert np.array_equal(*(open_stored(trace.path).column(table, name, *rows) for trace in (whole, parted)))
    options = {"policies": "lru,belady", "sizes": "5..20:2", "ttl": "100s", "writes": "invalidate"}
    assert len({tuple(tracekit.replay(trace, **options).table["hits"]) for trace in (whole, parted)}) == 1
    for format in ("csv", "oracle-general"):
        one, other = (tracekit.export(t, f"{n}.{format}", format=format) for n, t in enumerate((whole, parted)))
        assert one.read_bytes() == other.read_bytes()
    assert not (tracekit.ingest(log, parted.path, force=True).path / "requests-2.parquet").exists()


@pytest.mark.parametrize("part", ["requests-2.parquet", "writes-4.parquet"])
def test_a_lost_part_is_damage(log, part):
    (in_parts(300, log, "a.trace").path / part).unlink()
    with pytest.raises(tracekit.TracekitError, match=f"{part} is missing"):
        tracekit.open_trace("a.trace")


@pytest.mark.parametrize("mine", ["requests-2.parquet", "requests-2024.parquet", "items-2.parquet"])
def test_a_users_file_that_is_named_like_a_part_is_never_replaced(log, mine):
    (tracekit.ingest(log, "a.trace").path / mine).write_text("mine")
    with pytest.raises(tracekit.TracekitError, match="never replaced"):
        tracekit.ingest(log, "a.trace", force=True)
    assert Path("a.trace", mine).read_text() == "mine"


def test_a_copy_beside_a_table_that_has_no_parts_is_no_damage(zipf_trace):
    results = tracekit.replay(zipf_trace, policies="lru", output="a.results")
    Path("a.results", "results-2.parquet").write_text("mine")
    assert tracekit.open_results("a.results").table.equals(results.table)


@given(
    st.lists(st.tuples(st.sampled_from("abcdef"), st.integers(0, 4), st.sampled_from([0, 0, 5])), min_size=1),
    st.integers(1, 5),
    st.integers(2, 4),
)
def test_sorting_on_disk_is_a_stable_sort(rows, run, merged_at_once):
    lines = (f"{key},{seconds}.{tenths},{place}\n" for place, (key, seconds, tenths) in enumerate(rows, 1))
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.multiple(time_sort, RUN=run, MERGED_AT_ONCE=merged_at_once),
        mock.patch.object(spool, "BATCH", 3),
    ):
        Path(folder, "log").write_text("key,time,size\n" + "".join(lines))
        trace = tracekit.ingest(Path(folder, "log"), Path(folder, "a.trace"), sort_time=True)
        requests, keys = requests_of(trace), trace.scan_items().collect()["key"]
    expected = sorted(enumerate(rows, 1), key=lambda row: row[1][1:])
    assert requests.select("size", "key").rows() == [(place, key) for place, (key, *_) in expected]
    assert keys.to_list() == list(dict.fromkeys(key for _, (key, *_) in expected))
