"""Policies in this checkout and in another one, taking turns on one core. By default, those that prefetch."""

import os
import subprocess
import sys
from pathlib import Path

from common import ALL_CORES, arguments, row, scratch, table, times

import tracekit

SCRIPT = """
import sys, time, tracekit
for policy in sys.stdin:
    began = time.perf_counter()
    limit = 500_000 if "cb-" in policy else None
    assert not tracekit.replay(sys.argv[1], policies=policy.strip(), sizes="5%", limit=limit).failures
    print(time.perf_counter() - began, flush=True)
"""
POLICIES = ("wlfu", "lfu-lite", "cb-mps:refresh=200", "cb-si:refresh=200", "cb-si-lite:refresh=200")


def main() -> None:
    given = arguments(__doc__, checkout="the other checkout", only="other policies, with commas between")
    os.sched_setaffinity(0, {min(ALL_CORES)})
    with scratch() as folder:
        trace = tracekit.zipf(folder / "zipf.trace", items=1_000_000 if given.only else 100_000, requests=5_000_000)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        command = [sys.executable, "-c", SCRIPT, trace.path]
        sides = [
            subprocess.Popen(command, cwd=root, **pipes) for root in (Path(__file__).parent.parent, given.checkout)
        ]

        def seconds(side: subprocess.Popen, policy: str) -> float:
            print(policy, file=side.stdin, flush=True)
            return float(side.stdout.readline())

        table("Policy", "Here, s", "There, s", "Speed here")
        for policy in str(given.only).split(",") if given.only else POLICIES:
            turns = [[seconds(side, policy) for side in sides] for _ in range(5 if "cb-" in policy else 15)]
            here, there = map(min, zip(*turns, strict=True))
            row(f"`{policy}`", f"{here:.3f}", f"{there:.3f}", times(there / here))
        for side in sides:
            side.communicate()


if __name__ == "__main__":
    main()
