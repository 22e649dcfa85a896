"""Time and memory at 100M requests against 10M, and each policy's bytes per item."""

import logging
from functools import partial

import numpy as np
from common import TRACEKIT, arguments, process, row, scratch, table, times

import tracekit
from tracekit.engine.policy_adapter import start_policy
from tracekit.engine.task import Stream, Task
from tracekit.engine.workloads import StoredWorkload
from tracekit.policies.catalogue import Catalogue
from tracekit.store.traces import open_stored

ITEMS, CAPACITY = 1_000_000, 50_000


def growth(title: str, short: tuple[float, float], long: tuple[float, float]) -> None:
    seconds = f"{short[0]:.1f}, {long[0]:.1f}", times(long[0] / short[0])
    row(title, *seconds, f"{short[1]:.0f}, {long[1]:.0f}", times(long[1] / short[1]))


def state_bytes(state: object) -> int:
    if isinstance(state, np.ndarray):
        return state.nbytes
    return sum(map(state_bytes, state)) if isinstance(state, tuple | list) else 0


def bytes_per_item(trace: tracekit.Trace) -> None:
    workload, by_cost = StoredWorkload(open_stored(trace.path)), {}
    for choice in Catalogue().choose("all"):
        policy, stream = choice.policy, Stream(workload.trace, None, (0, trace.requests))
        if policy.counts_items and not (
            choice.listing.parent or choice.listing.is_server or policy.needs_prompts or policy.limit(workload)
        ):
            task = Task.of(stream, choice, choice.resolve(CAPACITY, workload), CAPACITY, False, 0, 0)
            cost = round(state_bytes(start_policy(choice.policy, task, workload).state) / ITEMS)
            by_cost.setdefault(cost, []).append(f"`{choice.label}`")
    table("Policy, at C = 5% of the objects", "Bytes per item", "GB for 100M items")
    for cost, names in sorted(by_cost.items()):
        row(", ".join(names), cost, f"{cost / 10:.1f}")


def main() -> None:
    arguments(__doc__)
    logging.disable(logging.WARNING)
    with scratch() as folder:
        traces = {requests: folder / f"{requests}.trace" for requests in (10_000_000, 100_000_000)}
        table("10M, 100M requests", "Seconds", "Ratio", "Peak MiB", "Ratio")
        synth = partial(process, TRACEKIT, "synth", "zipf", "--items", ITEMS)
        growth("`synth`", *(synth("--requests", requests, "-o", path) for requests, path in traces.items()))
        short = tracekit.open_trace(traces[10_000_000])
        for policies in ("lru", "lfu", "lfu-lite", "cb-si", "lru,lfu,lfu-lite,cb-si"):
            tracekit.replay(short, policies=policies, sizes=CAPACITY, limit=10)
            replay = partial(process, TRACEKIT, "replay", "--policies", policies, "--sizes", CAPACITY)
            growth(f"`replay` of `{policies}`", *map(replay, traces.values()))
        print(
            f"\nThe 100M trace takes {sum(file.stat().st_size for file in traces[100_000_000].iterdir()) / 1e6:.0f} MB."
        )
        bytes_per_item(short)


if __name__ == "__main__":
    main()
