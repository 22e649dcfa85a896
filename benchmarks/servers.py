"""The speed of expiry and of the servers on one core, their memory, and their error against the real ones."""

import csv
import logging
import os
from functools import partial
from pathlib import Path

import numpy as np
import raw_files
from common import ALL_CORES, TRACEKIT, arguments, best_times, process, row, scratch, table, times
from replay import peer

import tracekit

REQUESTS, ITEMS, CAPACITY = 10_000_000, 1_000_000, 50_000
# The objects average 50 kB, so this is about as many of them.
BYTES, TTL = "2500MB", "1h"
SERVERS = ("varnish", "nginx", "redis-lru", "redis-lfu", "memcached")


def replay(trace: object, policy: str, sizes: object, **options: object) -> tracekit.Results:
    results = tracekit.replay(trace, policies=policy, sizes=sizes, jobs=1, **options)
    assert not results.failures, results.failures
    return results


def speed(folder: Path) -> None:
    raw_files.oracle_general(folder / "a.oracleGeneral", REQUESTS, ITEMS)
    trace = tracekit.ingest(folder / "a.oracleGeneral", folder / "a.trace")
    unit_sized = tracekit.export(
        tracekit.zipf(folder / "z", items=ITEMS, requests=REQUESTS), folder / "z.bin", format="oracle-general"
    )
    plain, theirs = partial(replay, trace, "lru", CAPACITY), partial(peer, unit_sized, "LRU", CAPACITY, 16)
    table("Case", "M/s", "Beside", "M/s", "Ratio")
    cases = [("`lru` with a TTL", partial(plain, ttl=TTL), "`lru`", plain)]
    cases += [
        (f"`{name}`", partial(replay, trace, name, BYTES, ttl=TTL), "libCacheSim's LRU", theirs) for name in SERVERS
    ]
    cases += [
        (f"`{name}`, no TTL", partial(replay, trace, name, BYTES), "libCacheSim's LRU", theirs) for name in SERVERS
    ]
    for title, job, beside, other in cases:
        mine, its = best_times(job, other, rounds=2)
        row(title, f"{REQUESTS / mine / 1e6:.1f}", beside, f"{REQUESTS / its / 1e6:.1f}", times(its / mine))
    command = (TRACEKIT, "replay", trace.path, "--policies", "servers", "--sizes", BYTES, "--ttl", TTL, "--jobs", 1)
    short, long = (process(*command, "--limit", limit)[1] for limit in (REQUESTS // 5, REQUESTS))
    print(f"\nAll five in turn peak at {short:.0f} MiB over 2M requests, and {long:.0f} MiB over 10M.")


def silences(folder: Path) -> None:
    rng = np.random.default_rng(0)
    keys, moments = rng.zipf(1.2, 20_000), np.sort(rng.random(20_000))
    short, long = (
        tracekit.make_trace(
            {"key": keys, "size": 1000 + keys % 999, "time": 1.7e9 + moments * span}, folder / str(span)
        )
        for span in (600, 365 * 86_400)
    )
    table("20,000 requests", "Over 10 minutes, ms", "Over a year, ms", "Ratio")
    for name in ("varnish", "redis-lru", "memcached"):
        brief, spread = best_times(*(partial(replay, each, name, "4MiB", ttl="30d") for each in (short, long)))
        row(f"`{name}`", f"{brief * 1000:.0f}", f"{spread * 1000:.0f}", times(spread / brief))


def error(runs: Path, traces: Path) -> None:
    errors: dict[str, list[float]] = {}
    with runs.open() as file:
        for run in csv.DictReader(file):
            options = {"ttl": run["ttl"] or None, "writes": "store", "runs": 3}
            rates = replay(traces / run["file"], run["policy"], run["cache_size"] or "unlimited", **options).table[
                "hit_rate"
            ]
            errors.setdefault(run["policy"].split(":")[0], []).append(
                abs(100 * rates.mean() - float(run["hit_percent"]))
            )
    table("Policy", "Runs", "Mean error", "Worst")
    for name, points in errors.items():
        row(f"`{name}`", len(points), f"{np.mean(points):.2f}", f"{max(points):.2f}")


def main() -> None:
    given = arguments(
        __doc__, runs="a CSV of real runs: file, policy, cache_size, ttl, hit_percent", traces="its files' folder"
    )
    logging.disable(logging.WARNING)
    os.sched_setaffinity(0, {min(ALL_CORES)})
    with scratch() as folder:
        speed(folder)
        silences(folder)
    if given.runs:
        error(given.runs, given.traces)


if __name__ == "__main__":
    main()
