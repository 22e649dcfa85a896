"""A user's program for release 0.1.0 (commit 2317131), with the two plug-ins of its manual. Never edit these.

It prints what that release printed: expected.txt.
"""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl

import tracekit

HERE = Path(__file__).parent
PLUGINS = [HERE / "segmented.py", HERE / "flushing.py"]


def command(line):
    words = [sys.executable, "-m", "tracekit", *line.split()]
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


Path("log.csv").write_text(
    "when,id,bytes\n" + "".join(f"{n},k{n * n % 53 % (7 + n % 9)},{10 + n % 3}\n" for n in range(600))
)
trace = tracekit.ingest(
    "log.csv", "log.trace", format="csv", key_column="id", time_column=1, size_column="bytes", max_bad=5
)
print(trace.name, trace.requests, trace.library, trace.digest, trace.scan_requests().collect().columns)
print(tracekit.info(trace)["distinct"], tracekit.open_trace("log.trace").scan_items().collect().row(0))

names = [
    "lru",
    "lfu",
    "wlfu:window=30",
    "lfu-lite",
    "arc",
    "w-tinylfu",
    "lfu-in-cache",
    "slru:protected=0.5",
    "flush-when-full",
]
results = tracekit.replay(
    trace,
    policies=names,
    sizes=[np.int64(3), "50%"],
    warmup="10%",
    limit=500,
    plugins=PLUGINS,
    output="a.results",
    jobs=1,
)
print(results.failures, results.table.select("policy", "cache_size", "requests", "hits", "counters", "window").rows())
print(tracekit.replay([trace], policies="lru,sieve", sizes="64B").table["hits"].to_list())
print(
    tracekit.report(tracekit.open_results("a.results"), "a.md", target=80).name,
    tracekit.report(results, "b.md", target=0).name,
)

for keys in (pl.DataFrame({"key": ["a", "b", "a"]}), np.array([1, 2, 1]), iter([(1, 2), (2, 1), (1, 2)])):
    print(tracekit.make_trace(keys, "made.trace", force=True).scan_items().collect()["key"].to_list())
print(
    tracekit.zipf("z.trace", items=20, requests=99).requests,
    tracekit.rotating_zipf("r.trace", items=20, requests=99, shift=3).library,
)
print(
    tracekit.regret(items=30, cache_size="10%", requests=50, runs=2, policies="slru", plugins=PLUGINS).table["t"].max()
)
print(tracekit.export(trace, "out.csv", format="csv").read_text().split()[:2])
print(tracekit.list_policies(plugins=PLUGINS).filter(name="slru").select("name", "groups", "weighs_bytes").rows())

rows = json.loads(command("replay log.trace --policies fifo,clock --sizes 1,500 --seed 1 --runs 2 --target 80 --json"))
print([(row["policy"], row["cache_size"], row["hits"], row["seed"]) for row in rows])
try:
    tracekit.replay(trace, policies="no-such-policy")
except tracekit.TracekitError:
    print("refused")
