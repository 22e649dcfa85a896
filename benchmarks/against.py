"""This checkout and another one, taking turns on one core: each policy in a warm process, then whole commands."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import raw_files
from common import ALL_CORES, arguments, best_times, row, scratch, table, times

import tracekit

SCRIPT = """
import json, sys, time, tracekit
for line in sys.stdin:
    began = time.perf_counter()
    results = tracekit.replay(sys.argv[1], **json.loads(line))
    assert not results.failures
    print(time.perf_counter() - began, results.table["hits"].sum(), flush=True)
"""
ITEMS, REQUESTS = 500_000, 5_000_000


def replays(only: list[str] | None) -> dict[str, dict[str, object]]:
    cases: dict[str, dict[str, object]] = {}
    for policy in tracekit.list_policies().rows(named=True):
        name, common = policy["name"], {"policies": policy["name"]}
        if policy["observes"] == "partial":
            common = {"policies": f"{name}:refresh=200", "limit": 50_000}
        if name in ("cb-fps", "prefix-lru") or name.endswith("-change") or (only and name not in only):
            continue
        if "servers" in policy["groups"]:
            cases[f"`{name}`, with a TTL"] = common | {"sizes": "200MiB", "ttl": 600, "rate": 1000}
        elif policy["counts_items"]:
            cases[f"`{name}`"] = common | {"sizes": "5%"}
    if not only:
        cases |= {f"`{name}` in bytes": {"policies": name, "sizes": "200MiB"} for name in ("lru", "sieve", "pfoo-l")}
        cases["`lru`, with a TTL"] = {"policies": "lru", "sizes": "5%", "ttl": 600, "rate": 1000}
        cases["`lru` at 50 sizes"] = {"policies": "lru", "sizes": "0.1%..20%:50"}
    return cases


def compare_replays(roots: list[Path], trace: Path, only: list[str] | None) -> None:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    sides = [subprocess.Popen([sys.executable, "-c", SCRIPT, trace], cwd=root, **pipes) for root in roots]

    def timed(side: subprocess.Popen, options: dict[str, object]) -> list[float]:
        print(json.dumps(options), file=side.stdin, flush=True)
        return list(map(float, side.stdout.readline().split()))

    table("Replay", "Here, s", "There, s", "Speed here")
    for title, options in replays(only).items():
        turns = [[timed(side, options) for side in sides] for _ in range(15 if only else 6)]
        (here, ours), (there, theirs) = map(min, zip(*turns, strict=True))
        assert ours == theirs, title
        row(title, f"{here:.3f}", f"{there:.3f}", times(there / here))
    for side in sides:
        side.communicate()


def compare_commands(roots: list[Path], trace: Path, folder: Path) -> None:
    many = "--sizes 100..90000:1000 --limit 9999"
    commands = {
        "`--help`": "--help",
        "`replay` of `lru`": f"replay {trace} --policies lru --sizes 5%",
        "`replay` of 2,000 small simulations": f"replay {trace} --policies lru,lfu {many} --json",
        "`size`": f"size {trace} --policies lru,sieve --target 60%",
        "`regret`": "regret --items 1000 --cache-size 10 --policies lfu,lfu-lite,cb-si",
        "`replay --report`": f"replay {trace} --policies lru,lfu --report {folder}/a.pdf --force",
    }
    for name in ("oracle_general", "csv", "combined", "nginx_json"):
        getattr(raw_files, name)(file := folder / name, REQUESTS // 5, ITEMS)
        commands[f"`ingest` of `{name}`"] = f"ingest {file} -o {folder}/a.trace --force"
    table("Command", "Here, s", "There, s", "Speed here")
    for title, command in commands.items():
        words = [sys.executable, "-m", "tracekit", *command.split()]
        jobs = (partial(subprocess.run, words, cwd=root, capture_output=True, check=True) for root in roots)
        here, there = best_times(*jobs, rounds=5)
        row(title, f"{here:.2f}", f"{there:.2f}", times(there / here))


def main() -> None:
    given = arguments(__doc__, checkout="the other checkout", only="only these policies, with commas between")
    os.sched_setaffinity(0, {min(ALL_CORES)})
    roots = [Path(__file__).parent.parent, given.checkout]
    with scratch() as folder:
        keys = tracekit.zipf(folder / "zipf", items=ITEMS, requests=REQUESTS).scan_requests().collect()["item"]
        sizes = np.random.default_rng(0).lognormal(8, 1.5, ITEMS).astype(np.int64) + 1
        trace = tracekit.make_trace({"key": keys, "size": sizes[keys]}, folder / "sized.trace").path
        compare_replays(roots, trace, str(given.only).split(",") if given.only else None)
        if not given.only:
            compare_commands(roots, trace, folder)


if __name__ == "__main__":
    main()
