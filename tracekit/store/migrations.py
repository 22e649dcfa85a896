"""Brings the traces and results of older format versions up to date, in memory. The files stay as they are.

Versions 1 and 2 kept a replay's options only as its command, and its scenario only as a sentence. So this is the one
place that reads text which tracekit wrote, and that text can no longer change.
"""

import shlex
from dataclasses import fields
from typing import Any

import polars as pl

from ..core.json_form import as_json
from ..core.options import flag
from ..core.replay_options import ReplayOptions


def with_sizes_explained(trace: dict[str, Any]) -> dict[str, Any]:
    """A trace that does not say whether its sizes include its keys names the fields that it added up for them."""
    fields_of_size = trace.get("details", {}).get("columns", {}).get("size", "")
    are_added = trace.get("meaning") in ("key-value", "key") and " + " in fields_of_size
    return {"sizes_include_keys": trace.get("format") == "twitter" or are_added} | trace


def to_version_3(table: pl.DataFrame, manifest: dict[str, Any]) -> tuple[pl.DataFrame, dict[str, Any]]:
    manifest = manifest | {"policies": list(map(_with_prefetches, manifest["policies"]))}
    if manifest["kind"] == "regret":
        return table, manifest
    paths, options = _from_command(manifest["command"], len(manifest["traces"]))
    scenarios, each_has = options.scenarios(), len(manifest["policies"])
    traces = [trace | {"path": path} for trace, path in zip(manifest["traces"], paths, strict=True)]
    searches = enumerate(manifest.get("replayed", ()))
    replayed = [tried | {"scenario": as_json(scenarios[number // each_has])} for number, tried in searches]
    manifest |= {"options": as_json(options), "traces": traces, "replayed": replayed}
    columns = {name: pl.lit(value) for name, value in vars(scenarios[0]).items() if name != "ttl"}
    if "conditions" in table.columns:
        columns["ttl_from_trace"] = pl.col("conditions").str.starts_with("the trace's TTLs").fill_null(False)
    if "room_misses" in table.columns:  # With no limit on size, these were admission misses.
        unlimited = pl.col("cache_size").is_null()
        columns["admission_misses"] = pl.col("room_misses") * unlimited
        columns["room_misses"] = pl.col("room_misses") * ~unlimited
    return table.with_columns(**columns), manifest


def _from_command(command: str, traces: int) -> tuple[list[str], ReplayOptions]:
    words = shlex.split(command)[2:]
    pairs = [word for word in words[traces:] if word != "--byte-hit-rate"]
    flags = dict(zip(pairs[::2], pairs[1::2], strict=False))
    given = {each.name: flags[flag(each.name)] for each in fields(ReplayOptions) if flag(each.name) in flags}
    typed: dict[str, Any] = {name: int(text) if text.isdecimal() else text for name, text in given.items()}
    return words[:traces], ReplayOptions(**typed)


def _with_prefetches(policy: dict[str, Any]) -> dict[str, Any]:
    """Version 1 did not say which policies prefetch."""
    on_demand = "baselines" in policy["groups"] or (policy["parent"] or policy["name"]) == "lfu"
    return {"prefetches": policy["name"] == "genie" or not on_demand} | policy
