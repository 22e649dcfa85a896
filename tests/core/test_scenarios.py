"""A scenario survives storage, and no two read alike."""

from hypothesis import given
from hypothesis import strategies as st

from tracekit.core.json_form import as_json, from_json
from tracekit.core.quantities import exact_rate, parse_rate
from tracekit.core.replay_options import ReplayOptions
from tracekit.core.rows import ReplayRow
from tracekit.reports.labels import under
from tracekit.store.tables import rows_in, table_of

near = st.sampled_from([1, 1024, 10**4, 1 << 20, 1 << 40]).flatmap(lambda size: st.integers(size, size + 2))
options = st.builds(
    ReplayOptions,
    ttl=st.sampled_from([None, "trace", "60", "1min", 60.000000001, "1d,none"]),
    writes=st.sampled_from([None, "ignore", "store", "invalidate"]),
    rate=st.sampled_from([None, 10, "1999.999999", "1999.999998"]),
    object_size=st.none() | near,
    block_tokens=st.sampled_from([16, 1024]),
    token_bytes=st.none() | near,
)


@given(st.lists(options, min_size=2, max_size=30))
def test_scenarios_that_differ_read_differently(several):
    scenarios = {scenario for each in several for scenario in each.scenarios()}
    assert len(set(map(under, scenarios))) == len(scenarios)


@given(near, near)
def test_nearly_equal_object_sizes_read_differently(one, other):
    first, second = (ReplayOptions(object_size=size).scenarios()[0].conditions for size in (one, other))
    assert (first == second) == (one == other)


@given(options)
def test_options_and_rows_come_back_from_storage(given):
    assert from_json(ReplayOptions, as_json(given)) == given
    counts = {"cache_size": None, "run": 0, "requests": 2, "hits": 1, "hit_rate": 0.5, "timeline": [1]}
    rows = [
        ReplayRow(trace="t", policy="p", unit="items", scenario=each, parameters={"k": 2}, **counts)
        for each in given.scenarios()
    ]
    assert list(rows_in(table_of(ReplayRow, rows), ReplayRow)) == rows


@given(st.decimals("0.000001", "2000", places=6))
def test_a_rate_loses_nothing_as_a_float(rate):
    assert exact_rate(float(parse_rate(rate))) == parse_rate(rate)
