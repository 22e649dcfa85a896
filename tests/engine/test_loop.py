"""The replay loop hands every request to the sinks once, and never passes a stop."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from hypothesis import assume, given
from hypothesis import strategies as st

from tracekit.engine.loop import replay
from tracekit.policies.batches import HIT, NO_ROOM, Events


@given(
    st.lists(st.sampled_from([0, 0, 1, 2]), max_size=120), st.sets(st.integers(0, 60), min_size=2), st.integers(1, 50)
)
def test_the_sinks_see_what_a_plain_loop_would(ops, stops, batch_size):
    requests = [place for place, op in enumerate(ops) if op == 0]
    stops = sorted(stop for stop in stops if stop <= len(requests))
    assume(stops and stops[-1])
    numbers = np.arange(len(ops))
    events = Events(numbers.astype(np.uint32), numbers + 100, np.array(ops, np.uint8), numbers, numbers)
    batches = (events.part(slice(start, start + batch_size)) for start in range(0, len(ops), batch_size))
    seen = []

    def serve(piece):
        return np.where(piece.items % 3 == 0, HIT, NO_ROOM).astype(np.uint8)

    replay(batches, serve, stops, [SimpleNamespace(add=seen.append)], lambda _: None)
    wanted = requests[: stops[-1]]
    assert [hit for each in seen for hit in each.hits] == [place % 3 == 0 for place in wanted]
    assert [size for each in seen for size in each.sizes] == [place + 100 for place in wanted]
    assert all(later.first == each.first + len(each.hits) for each, later in pairwise(seen))
    ends = {each.first + len(each.hits): each.events.items[-1] for each in seen if len(each.hits)}
    assert all(ends[stop] == requests[stop - 1] for stop in stops if stop)
