"""Replay speed beside libCacheSim: one core, each side reading its own best format, compilation excluded."""

import logging
import os
import sys
from functools import partial
from pathlib import Path

import libcachesim
from common import ALL_CORES, TRACEKIT, arguments, best_times, process, row, scratch, table, times

import tracekit

SAME_POLICY = {
    "lru": "LRU",
    "fifo": "FIFO",
    "clock": "Clock",
    "sieve": "Sieve",
    "s3-fifo": "S3FIFO",
    "arc": "ARC",
    "lfu-in-cache": "LFU",
    "w-tinylfu": "WTinyLFU",
}
HASHPOWERS = (12, 14, 16, 18, 20, 22)
PEER_SCRIPT = """
import sys, libcachesim as peer
for size in sys.argv[3:]:
    reader = peer.TraceReader(sys.argv[1], peer.TraceType.ORACLE_GENERAL_TRACE)
    print(peer.LRU(int(size), hashpower=int(sys.argv[2])).process_trace(reader))
"""


def peer(file: Path, name: str, size: int, hashpower: int) -> float:
    reader = libcachesim.TraceReader(str(file), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
    return 1 - getattr(libcachesim, name)(size, hashpower=hashpower).process_trace(reader)[0]


def ours(trace: tracekit.Trace, policy: str, sizes: object, jobs: int = 1) -> tracekit.Results:
    """The whole call: checking the trace's checksums, decoding, replaying and making the table."""
    results = tracekit.replay(trace.path, policies=policy, sizes=sizes, jobs=jobs)
    assert not results.failures, results.failures
    return results


def decode(trace: tracekit.Trace) -> None:
    from tracekit.engine.workloads import StoredWorkload
    from tracekit.store.traces import open_stored

    workload = StoredWorkload(open_stored(trace.path))
    for start in range(0, workload.length, workload.batch_size):
        workload.batch(start // workload.batch_size)


def compare(trace: tracekit.Trace, size: int, policies: dict[str, str]) -> tuple[Path, int]:
    file = tracekit.export(trace, trace.path.with_suffix(".oracleGeneral"), format="oracle-general")
    seconds = best_times(*(partial(peer, file, "LRU", size, power) for power in HASHPOWERS), rounds=2)
    hashpower = HASHPOWERS[seconds.index(min(seconds))]
    print(f"\n{trace.name}: {trace.requests:,} requests, {trace.library:,} items, C = {size:,}, hashpower {hashpower}")
    table("Case", "tracekit, M/s", "libCacheSim, M/s", "Ratio")

    def case(title: str, policy: str, sizes: object, name: str) -> None:
        ours(trace, policy, sizes)
        mine, theirs = best_times(
            partial(ours, trace, policy, sizes), partial(peer, file, name, size, hashpower), rounds=3
        )
        row(title, *(f"{trace.requests / each / 1e6:.1f}" for each in (mine, theirs)), times(theirs / mine))

    for policy, name in policies.items():
        if policy != "w-tinylfu":  # The two sketches hash differently.
            assert ours(trace, policy, size).table["hits"].item() == round(peer(file, name, size, 18) * trace.requests)
        case(f"`{policy}`", policy, size, name)
    case("`lfu` at 20 sizes, its LFU at one", "lfu", "0.5%..10%:20", "LFU")
    case("`lfu-lite`, its LRU", "lfu-lite", size, "LRU")
    sizes = ours(trace, "lru", "0.1%..20%:50").table["cache_size"].to_list()
    (mine,) = best_times(partial(ours, trace, "lru", sizes))
    (theirs,) = best_times(lambda: [peer(file, "LRU", each, hashpower) for each in sizes], rounds=1)
    row(
        "`lru` at 50 sizes, its 50 replays",
        *(f"{trace.requests / each / 1e6:.2f}" for each in (mine, theirs)),
        times(theirs / mine),
    )
    row(
        "Checking and decoding alone",
        f"{trace.requests / best_times(partial(decode, trace), rounds=5)[0] / 1e6:.1f}",
        "",
        "",
    )
    return file, hashpower


def whole_process(trace: tracekit.Trace, file: Path, hashpower: int) -> None:
    sizes = [trace.library * percent // 100 for percent in (2, 4, 6, 8, 10)]
    command = partial(process, TRACEKIT, "replay", trace.path, "--policies", "lru")
    script = partial(process, sys.executable, "-c", PEER_SCRIPT, file, hashpower, *sizes)
    table("Case", "Seconds", "Against", "Ratio")
    mine, theirs = best_times(command, script, rounds=5)
    row(
        "Whole process, `lru` at five sizes, one core; its script",
        f"{mine:.2f}",
        f"{theirs:.2f}",
        times(theirs / mine),
    )


def sweep(trace: tracekit.Trace, file: Path, hashpower: int) -> None:
    sizes = [trace.library * percent // 100 for percent in (2, 4, 6, 8, 10)]
    mine, theirs = best_times(
        partial(ours, trace, ",".join(SAME_POLICY), sizes),
        lambda: [peer(file, name, size, hashpower) for name in SAME_POLICY.values() for size in sizes],
        rounds=2,
    )
    rates = (f"{len(SAME_POLICY) * len(sizes) * trace.requests / each / 1e6:.1f}" for each in (mine, theirs))
    row("All eight at five sizes", *rates, times(theirs / mine))


def main() -> None:
    given = arguments(__doc__, orm="the orm-busy trace, in cache2k format")
    logging.disable(logging.WARNING)
    os.sched_setaffinity(0, {min(ALL_CORES)})  # Before Polars is imported and sizes its pool.
    with scratch() as folder:
        zipf = tracekit.zipf(folder / "zipf.trace", items=1_000_000, requests=10_000_000)
        orm = given.orm and tracekit.ingest(given.orm, folder / "orm-busy.trace", format="cache2k")
        file, hashpower = compare(zipf, 50_000, {})  # policies.py has each policy on this trace.
        if orm:
            sweep(orm, *compare(orm, orm.library * 5 // 100, SAME_POLICY))
        whole_process(zipf, file, hashpower)


if __name__ == "__main__":
    main()
