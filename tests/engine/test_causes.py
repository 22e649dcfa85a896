"""Why requests miss."""

import re
import tempfile
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracekit

CAUSES = ("first_misses", "stale_misses", "admission_misses", "room_misses")


@pytest.mark.parametrize("scenario", [{}, {"ttl": 50}])
def test_no_policy_lacks_room_where_there_is_room_for_all(zipf_trace, scenario):
    options = {"rate": 10, "object_size": "2MiB", "limit": 1500} if scenario else {"limit": 1500}
    table = tracekit.replay(zipf_trace, policies="all", sizes="unlimited,400%", **options | scenario).table
    table = table.drop_nulls("first_misses")
    assert set(table["room_misses"]) == {0}
    assert (table.select(pl.sum_horizontal(CAUSES)).to_series() == table["requests"] - table["hits"]).all()
    assert {"lru-second-hit", "k-lru"} <= set(table.filter(pl.col("admission_misses") > 0)["policy"])


@settings(max_examples=settings().max_examples // 2)
@given(
    st.lists(st.tuples(st.integers(0, 7), st.sampled_from(["get", "get", "get", "set", "delete"])), max_size=60),
    st.sampled_from([{}, {"writes": "store"}, {"writes": "invalidate"}, {"writes": "store", "ttl": 1000}]),
    st.sampled_from([0, "40%"]),
)
def test_admission_misses_are_those_that_an_infinite_cache_has_too(log, scenario, warmup):
    """With no limit they are what is left of the misses, so that run is a model of the kernel that counts them."""
    frame = pl.DataFrame([(0, "get"), *log], ["key", "op"], orient="row").with_row_index("time").with_columns(size=9)
    with tempfile.TemporaryDirectory() as folder:
        trace = tracekit.make_trace(frame, Path(folder, "a.trace"))
        for policy, sizes in (("lru-second-hit", "2,20B,1TiB,unlimited"), ("k-lru:k=3", "1,3,unlimited")):
            table = tracekit.replay(trace, policies=policy, sizes=sizes, warmup=warmup, **scenario).table
            assert table["admission_misses"].n_unique() == 1
            assert set(table.filter(pl.col("cache_size").fill_null(1 << 40) == 1 << 40)["room_misses"]) == {0}


def test_a_report_names_the_misses_that_memory_does_not_help():
    trace = tracekit.make_trace(list("aaabbb"), "a.trace")
    results = tracekit.replay(trace, policies="lru-second-hit", sizes="unlimited", rate=1)
    assert results.table.select(CAUSES).row(0) == (2, 0, 2, 0)
    shown = " ".join(repr(results).split())
    assert "33.33% of the requests miss because their object was not admitted" in shown
    shown = " ".join(repr(tracekit.replay(trace, policies="lru-second-hit,lru", sizes="unlimited", rate=1)).split())
    assert re.search("Compulsory Not admitted -+ lru-second-hit unlimited 33.3 33.3 lru unlimited 33.3 0.0", shown)
