"""A user's program for release 0.2.0 (commit a2e6c36). Never edit it.

It prints what that release printed: expected.txt.
"""

import dataclasses
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl

import tracekit

Path("recent.py").write_text(
    """
from tracekit.plugin import Parameter, policy

@policy("recent", parameters=[Parameter("window", 3, minimum=1)], weighs_bytes=True, suits_sample=True)
class Recent:
    def __init__(self, setup):
        self.seen, self.most = [], min(setup.most_items, setup.parameters["window"])

    def request(self, item, size):
        hit = item in self.seen
        self.seen = [*self.seen, item][-self.most :]
        return hit

    def prefetches(self):
        return 0

DECLARED = (Recent.name, Recent.weighs_bytes, Recent.observes, Recent.random, Recent.parameters[0].default)
assert DECLARED == ("recent", True, "full", False, 3)
"""
)


def command(line):
    words = [sys.executable, "-m", "tracekit", *line.split()]
    return json.loads(subprocess.run(words, capture_output=True, text=True, check=True).stdout)


def show(results, *columns):
    print(results.failures, results.table.select(columns).rows())


rows = (
    f"{1000 * n},{'set' if n % 11 == 0 else 'delete' if n % 97 == 0 else 'get'},k{key},{100 + key},{20 + key % 3}\n"
    for n in range(900)
    for key in [n * n % 53 % (7 + n % 29)]
)
Path("log.csv").write_text("when,verb,id,bytes,ttl\n" + "".join(rows))
columns = {"key_column": 3, "time_column": "when", "size_column": "bytes", "op_column": "verb"}
trace = tracekit.ingest(raw="log.csv", output="log.trace", **columns, meaning="key-value", time_unit="ms", max_bad=0.1)
print(trace.name, trace.requests, trace.library, trace.digest, Path(trace), trace == tracekit.open_trace(path=trace))
info = tracekit.info(trace=trace)
print([info[name] for name in ("writes", "deletes", "writes_with_ttl", "ticks_per_second", "options", "details")])
print([info[name] for name in ("meaning", "wrapping", "lines", "size_kinds")], info["profile"]["demand_ceiling"])

causes = ("expired", "first_misses", "stale_misses", "room_misses")
results = tracekit.replay(
    traces=trace, policies=["lru", "belady"], sizes=[5, "unlimited"], ttl=[30, None, "trace"], writes="store"
)
show(results, "policy", "cache_size", "ttl", "conditions", "hits", *causes, "lower_bound", "upper_bound")
results = tracekit.replay(
    trace, policies="nginx,recent:window=2..8:3", sizes="16KiB", rate=0.5, object_size=2000, plugins="recent.py"
)
show(results, "policy", "plugin", "unit", "conditions", "hits", "window", "peak_bytes", "fetches", "parameters")
results = tracekit.replay(trace, policies="wlfu,lru", sizes="10%..50%:3", warmup="1min", seed=np.int8(1), output="a")
show(pickle.loads(pickle.dumps(results)), "cache_size", "requests", "hits", "prefetches", "fetches_estimated")
stored = tracekit.open_results(path="a")
print(stored.table.equals(results.table), type(stored.figure()).__mro__[1].__name__, "<table>" in stored._repr_html_())
only_lru = dataclasses.replace(stored, table=stored.table.filter(policy="lru"))
print(pl.read_csv(tracekit.report(results=[only_lru], output="a.csv"))["policy"].to_list())

sized = tracekit.size(trace=trace, target=["30%", 0.8, "99%"], unit="items", policies="lru,sieve", ttl="20s")
show(sized, "policy", "target", "cache_size", "short_size", "hit_rate", "ceiling", "cause", "ttl_needed", "aim")
show(tracekit.size(trace, target=0.5, policies="nginx", profile=False), "configuration", "peak_bytes", "knee")
show(tracekit.size(trace, policies="lru", byte_hit_rate=True), "target", "cache_size", "byte_hit_rate", "knee")

Path("prompts.jsonl").write_text("".join(f'{{"hash_ids": [0, {1 + n % 3}, {9 + n % 7}]}}\n' for n in range(40)))
results = tracekit.replay(
    "prompts.jsonl", policies="prefix-lru", sizes="64tokens,1MiB", block_tokens=16, token_bytes=8192
)
show(results, "cache_size", "cache_tokens", "cache_bytes", "hits", "conditions")

tracekit.export(tracekit.zipf("z.trace", items=2000, requests=9000), "z.csv", format="csv")
sample = tracekit.ingest("z.csv", "sample.trace", sample="20%", seed=3)
show(tracekit.replay(sample, policies="lru", sizes="40%"), "cache_size", "requests", "hits", "sample")
made = tracekit.make_trace({"k": ["a", "b", "a"], "o": ["get", "set", "get"]}, "m.trace", key_column="k", op_column="o")
print(made.requests, tracekit.list_policies().filter(name="nginx").select("counts_items", "groups").rows())
regret = tracekit.regret(items=30, cache_size=3, requests=80, runs=2, policies="wlfu")
print(regret.table.select("t", "regret", "prefetches", "fetches", "bound_kind", "regret_by_run").row(-1))

for row in command("size log.trace --target 50% --target 60% --policies fifo --writes invalidate --json"):
    print([row[name] for name in ("policy", "target", "cache_size", "unit", "hit_rate", "ceiling", "conditions")])
for row in command("replay log.trace --policies lfu-lite --sizes 4 --ttl 1min --limit 500 --warmup 10% --json"):
    print([row[name] for name in ("hits", "ttl", "parameters", "bank_percent", "expired", "lower_bound")])
