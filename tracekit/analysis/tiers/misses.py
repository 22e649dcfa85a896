"""Writes what a tier misses as a trace. All writes and deletes pass through to it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.accesses import LOGGED_HIT, READ
from ...core.errors import TracekitError, warn
from ...core.experiments import AskedSize
from ...core.options import flag, flag_words, only
from ...core.quantities import check_commas, parse_sizes
from ...core.replay_options import MissOptions
from ...core.rows import ReplayRow
from ...core.trace_metadata import Origin, Recipe
from ...core.words import joined, plural, storable
from ...engine.workloads import StoredWorkload
from ...ingestion.writer import TraceWriter
from ...policies.catalogue import Catalogue
from ...store.outputs import Output
from ...store.traces import LOGGED, StoredTrace, TraceReader
from ..bounds import bound_warnings
from ..commands import plugin_files, recipe_at
from ..eligibility import LeftOut, eligible
from ..replay_setup import ReplaySetup, unit_fixes
from .nodes import Tier
from .subtraces import Subtraces

_HitsOf = Callable[[int, NDArray[np.uint32]], NDArray[np.bool_]]


@dataclass(frozen=True)
class TierResult:
    requests: int
    hits: int
    size: AskedSize | None
    nodes: list[tuple[int, int]]
    """The requests and the hits of each. Empty for the log's own misses."""


class MissPlan:
    def __init__(self, options: MissOptions, catalogue: Catalogue, reading: Mapping[str, Any]) -> None:
        """Made before the trace is opened, so that a typing slip costs no time."""
        self._options, self._reading, self._setup = only(MissOptions, options), reading, None
        if options.policy == "logged":
            if idle := [flag(name) for name in self._options.changed() if name != "policy"]:
                raise TracekitError(
                    f"--policy logged replays nothing, so it takes no {joined(idle, 'or')}. Leave that out."
                )
            return
        self._setup = setup = ReplaySetup(options.for_replay, catalogue, reading=reading)
        if len(setup.choices) > 1 or len(setup.scenarios) > 1:
            raise TracekitError("A trace of misses comes from one cache. Give one --policy, and at most one --ttl.")
        if setup.choices[0].listing.is_bound:
            raise TracekitError(
                f"{options.policy} is a bound and no cache, so it has no misses. Choose another --policy."
            )
        if options.size is None:
            raise TracekitError(f"{options.policy} needs the size of each node. Give --size, as in 1000, 2% or 64MiB.")
        check_commas(options.size, "--size", takes_list=False)
        if len(sizes := parse_sizes(options.size)) > 1:
            raise TracekitError("A trace of misses comes from one cache. Give one --size.")
        self._size = sizes[0]

    def write(self, path: str, trace: TraceReader, output: Output) -> TierResult:
        source = Subtraces(trace, self._options.for_replay.scenarios()[0])
        size, rows, notices = None, list[ReplayRow | None](), list[str]()
        if self._setup is None:
            hits_of, notices = _logged_hits(trace)
        else:
            size = self._checked_size(self._setup, trace)
            tier = Tier(source, self._options.nodes, self._options.routing, output.scratch)
            hits_of, rows = tier.hits, tier.replay(self._setup.choices[0], size, self._setup.options)
            notices = _notices_of([row for row in rows if row])
        writer = source.writer(output.scratch / "misses")
        if not (misses := _keep_misses(source, hits_of, writer)):
            raise TracekitError(f"No request of {trace.name} misses, and a trace cannot be empty.")
        for notice in notices:
            warn(notice)
        source.finished(writer, self._origin(path, trace).with_notices("requests", *notices)).store(output)
        nodes = [(row.requests, row.hits) if row else (0, 0) for row in rows]
        return TierResult(trace.metadata.requests, trace.metadata.requests - misses, size, nodes)

    def _checked_size(self, setup: ReplaySetup, trace: TraceReader) -> AskedSize:
        if trace.metadata.prompts and self._options.nodes > 1:
            raise TracekitError(
                f"A prompt needs all its blocks on one node, so {trace.name} does not suit --nodes. Leave it out."
            )
        demand = StoredWorkload(trace)
        (size,) = setup.sizes_on(demand, [self._size], self._options.unit)
        unit = "unlimited" if self._size.kind == "unlimited" else size.unit
        fixes = unit_fixes("a --size", self._options.unit)
        eligible(setup.choices, partial(setup.obstacle, demand, unit, fixes), trace.name, LeftOut())
        return size

    def _origin(self, path: str, trace: TraceReader) -> Origin:
        whole, given = trace.metadata.origin, self._options.changed()
        plugins = plugin_files(choice.metadata for choice in self._setup.choices) if self._setup else []
        before = recipe_at(path, trace.metadata) if isinstance(trace, StoredTrace) else Recipe([], [])
        step = ["misses", path, *flag_words({**given, **self._reading, "plugin": plugins})]
        return Origin(
            format="misses",
            sources=[storable(os.fspath(path))],
            options=given,
            recipe=Recipe([*before.steps, step], before.gaps),
            **{name: getattr(whole, name) for name in ("meaning", "notices", "sizes_include_keys", "commands")},
            notice_topics=whole.notice_topics or ["requests"] * len(whole.notices),
        )


def _logged_hits(trace: TraceReader) -> tuple[_HitsOf, list[str]]:
    metadata = trace.metadata
    if metadata.logged_hits is None:
        fix = "Ingest a log that has one (see --cache-status-column), or give a --policy and a --size."
        raise TracekitError(f"{trace.name} has no cache status, which --policy logged needs. {fix}")
    unknown = metadata.requests - metadata.logged
    notices = [f"Requests that have no cache status, and count as misses: {unknown:,}."] if unknown else []
    return lambda first, items: trace.column(LOGGED, "logged", first, len(items)) == LOGGED_HIT, notices


def _notices_of(rows: list[ReplayRow]) -> list[str]:
    notices, label = list(bound_warnings(rows)), rows[0].policy
    if prefetches := sum(row.prefetches or 0 for row in rows):
        notices.append(
            f"{label} also prefetched {plural(prefetches, 'object')} from the next tier, which this trace lacks."
        )
    if not rows[0].plugin and (rows[0].refresh or 1) > 1:
        notices.append(f"{label} ran with refresh={rows[0].refresh}, so its misses are approximate.")
    return notices


def _keep_misses(source: Subtraces, hits_of: _HitsOf, writer: TraceWriter) -> int:
    done = misses = prompts = last_kept = 0
    for rows in source.accesses():
        kept = rows["op"] != READ
        if len(reads := np.flatnonzero(~kept)):
            kept[reads] = missed = ~hits_of(done, rows["item"][reads])
            done, misses = done + len(reads), misses + int(np.count_nonzero(missed))
        part = {name: values[kept] for name, values in rows.items()}
        if "opens" in rows:  # For the next tier, a prompt starts at its first missed block.
            numbers = prompts + rows["opens"].cumsum(dtype=np.int64)
            of_kept = np.append(last_kept, numbers[kept])
            part["opens"], prompts, last_kept = np.diff(of_kept) > 0, int(numbers[-1]), int(of_kept[-1])
        writer.add_whole(part)
    return misses
