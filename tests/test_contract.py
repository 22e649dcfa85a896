"""What every registered policy, and each example plug-in, must do."""

from copy import deepcopy

import numpy as np
import pytest
from helpers import ROOT, Listed, hits_of, serve, started, task_for
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import capacities, requests, weighed_requests

from tracekit.policies.catalogue import Catalogue

PLUGINS = sorted((ROOT / "docs" / "examples").glob("*.py"))
POLICIES = {
    name: policy for name, policy in Catalogue(PLUGINS).policies.items() if policy.counts_items and not policy.is_server
}
SHORT = {"halve_every": 9}
fewer = settings(max_examples=settings().max_examples // 3)


def label(name):
    takes = [parameter.name for parameter in POLICIES[name].parameters]
    return name + "".join(f":{key}={value}" for key, value in SHORT.items() if key in takes)


def those(condition=lambda _: True):
    return pytest.mark.parametrize("name", [name for name, policy in POLICIES.items() if condition(policy)])


def hits(name, items, capacity, **options):
    return hits_of(label(name), items, capacity, plugins=PLUGINS, **options)


def admits_on_demand(policy):
    return not {"full", "partial"} & set(policy.groups) or policy.name == "lru"


@those()
@fewer
@given(requests, capacities, st.integers(1, 50))
def test_repeatable_and_independent_of_the_batch_size(name, items, capacity, batch_size):
    whole = hits(name, items, capacity)
    assert len(whole) == len(items)
    assert whole == hits(name, items, capacity, batch_size=batch_size)


@those()
def test_the_seed_matters_exactly_to_random_policies(name):
    items = np.random.default_rng(0).integers(0, 20, 400).tolist()
    assert (hits(name, items, 5, seed=1) != hits(name, items, 5, seed=2)) == POLICIES[name].random


@those()
@fewer
@given(requests, capacities)
def test_never_holds_more_than_its_capacity(name, items, capacity):
    workload = Listed([*items, 0])
    cache = started(label(name), workload, capacity, plugins=PLUGINS)
    serve(cache, items, capacity, next_use=workload.next_use(0))
    workload.close()
    held = [serve(deepcopy(cache), [item], capacity, next_use=[0])[0] for item in range(workload.library)]
    assert sum(held) <= capacity


@those(lambda policy: policy.weighs_bytes)
@fewer
@given(weighed_requests(), st.integers(1, 100))
def test_never_holds_more_than_its_bytes(name, weighed, capacity):
    items, sizes = weighed
    if not admits_on_demand(POLICIES[name]) or name == "genie":
        sizes = [sizes[items.index(item)] for item in items]
    cache = started(name, Listed(items, sizes=sizes), capacity, in_bytes=True, plugins=PLUGINS)
    served = serve(cache, items, sizes=sizes)
    entered_with = {
        item: size for item, size, hit in zip(items, sizes, served, strict=True) if not hit or name == "genie"
    }
    assert sum(size for item, size in entered_with.items() if serve(deepcopy(cache), [item], sizes=[1])[0]) <= capacity


@those(lambda policy: policy.weighs_bytes and admits_on_demand(policy) and not policy.foresight)
@fewer
@given(weighed_requests(), st.integers(1, 100))
def test_no_demand_policy_passes_the_bound(name, weighed, capacity):
    items, sizes = weighed
    assert sum(hits(name, items, capacity, sizes=sizes)) <= sum(hits_of("pfoo-l", items, capacity, sizes=sizes))


@those(lambda policy: admits_on_demand(policy) and not policy.foresight)
@fewer
@given(requests, capacities)
def test_no_demand_policy_beats_belady(name, items, capacity):
    assert sum(hits(name, items, capacity)) <= sum(hits_of("belady", items, capacity))


@those(lambda policy: policy.observes == "full")
@fewer
@given(requests, capacities, st.permutations(range(60)))
def test_renaming_the_items_changes_nothing(name, items, capacity, names):
    renamed = [names[item] for item in items]
    assert hits(name, renamed, capacity, library=60) == hits(name, items, capacity, library=60)


@those(lambda policy: policy.foresight != "popularity")
@fewer
@given(requests, requests, capacities)
def test_a_prefix_does_not_depend_on_what_follows(name, items, more, capacity):
    # What CB-SI is told of the whole trace is fixed first.
    _, task = task_for(label(name), Listed(items, 60), [capacity], plugins=PLUGINS)
    fixed = name + "".join(f":{key}={value}" for key, value in task.parameters.items())
    alone = hits_of(fixed, items, capacity, library=60, plugins=PLUGINS)
    assert hits_of(fixed, items + more, capacity, library=60, plugins=PLUGINS)[: len(items)] == alone


@those()
@pytest.mark.parametrize("capacity", [1, 2**40])
def test_a_library_of_one_item(name, capacity):
    starts_full = POLICIES[name].observes == "partial" or name == "genie"
    misses = 0 if starts_full else 2 if name in ("k-lru", "lru-second-hit") else 1
    assert hits(name, [0] * 30, capacity) == [False] * misses + [True] * (30 - misses)
