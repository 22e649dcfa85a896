"""Several replays as one. Two rows are the same only if their trace, policy, size, run and scenario are."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import TypeVar

from ...core.errors import TracekitError
from ...core.experiments import UNLIMITED, PolicyMetadata, Replay, ReplayedTrace
from ...core.replay_options import Metric, ReplayOptions
from ...core.rows import ReplayRow
from ...core.scenario import Scenario
from ...core.words import joined, some_of
from .curves import Curves, Point

Named = TypeVar("Named")


class MergedReplays:
    def __init__(
        self,
        replays: Sequence[Replay],
        metric: Metric = "hit-rate",
        only: Sequence[str] = (),
        baseline: str | None = None,
        only_traces: Sequence[str] = (),
    ) -> None:
        """With `only`, the policies of other labels are left out, unless one is the baseline. So with `only_traces`."""
        self.traces: dict[str, ReplayedTrace] = {}
        self.policies: dict[str, PolicyMetadata] = {}
        self._metric = metric
        distinct: dict[tuple[object, ...], ReplayRow] = {}
        options: dict[tuple[str, Scenario], ReplayOptions] = {}
        for replay in replays:
            names = self._add_traces(replay.traces)
            labels = {policy.label: self._add_policy(policy) for policy in replay.policies}
            for row in replay.rows:
                if (row.trace, row.policy) != (names[row.trace], labels[row.policy]):
                    row = replace(row, trace=names[row.trace], policy=labels[row.policy])
                identity = row.trace, row.policy, row.unit, row.cache_size, row.run, row.seed, row.scenario
                distinct.setdefault(identity, row)
                options[row.trace, row.scenario] = replay.options
        other_traces = self._narrow_to(only_traces)
        rows = [row for row in distinct.values() if row.trace in self.traces]
        ran = list(dict.fromkeys(row.policy for row in rows))
        if unknown := [label for label in only if label not in ran]:
            raise TracekitError(
                f"These results have no policy {unknown[0]}. They have {joined(ran)}. Name one of those."
            )
        self.labels = [label for label in ran if label in (*only, baseline) or not only]
        """Of the policies that have a result."""
        others = [label for label in ran if label not in self.labels]
        self.left_out = [f"--policies leaves out {joined(others)}."] if others else []
        self.left_out += [f"--trace leaves out {some_of(other_traces)}."] if other_traces else []
        self.rows = [row for row in rows if row.policy not in others]
        parts: dict[tuple[str, Scenario, str], list[ReplayRow]] = {}
        for row in self.rows:
            parts.setdefault((row.trace, row.scenario, row.unit), []).append(row)
        order = product(self.traces, dict.fromkeys(row.scenario for row in self.rows), ("items", "bytes"))
        self.curves = [self._curves(parts[key], options[key[:2]]) for key in order if key in parts]

    def _narrow_to(self, names: Sequence[str]) -> list[str]:
        """Returns the names of the other traces."""
        if unknown := [name for name in names if name not in self.traces]:
            has = some_of(list(self.traces), 12)
            raise TracekitError(f"These results have no trace {unknown[0]}. They have {has}. Name one of those.")
        others = [name for name in self.traces if names and name not in names]
        self.traces = {name: trace for name, trace in self.traces.items() if name not in others}
        return others

    def _add_traces(self, traces: Sequence[ReplayedTrace]) -> dict[str, str]:
        """Their new names. A trace that an earlier replay had under another name keeps that one."""
        own = {trace.name for trace in traces}
        earlier = {_identity(known): name for name, known in reversed(self.traces.items()) if name not in own}
        names = {}
        for trace in traces:
            name = _free_name(trace.name, self.traces, trace, _identity)
            names[trace.name] = name if name in self.traces else earlier.pop(_identity(trace), name)
            self._add_trace(names[trace.name], trace)
        return names

    def _add_trace(self, name: str, trace: ReplayedTrace) -> None:
        known = self.traces.setdefault(name, replace(trace, name=name, sizes=[], che=[]))
        known = self.traces[name] = replace(known, footprint=known.footprint or trace.footprint)
        known.sizes.extend([size for size in trace.sizes if size not in known.sizes])
        known.che.extend([point for point in trace.che if point not in known.che])

    def _add_policy(self, policy: PolicyMetadata) -> str:
        label = _free_name(policy.label, self.policies, policy, lambda each: each.plugin)
        self.policies.setdefault(label, replace(policy, label=label))
        return label

    def _curves(self, rows: Sequence[ReplayRow], options: ReplayOptions) -> Curves:
        runs: dict[tuple[str, int], list[ReplayRow]] = {}
        for row in rows:
            runs.setdefault((row.policy, row.cache_size or UNLIMITED), []).append(row)
        first, present = rows[0], {label for label, _ in runs}
        policies = [policy for label, policy in self.policies.items() if label in present]
        trace, logged = self.traces[first.trace], first.logged_hit_rate
        replayed = trace.marks[-1] + (trace.metadata.writes if first.scenario.writes == "store" else 0)
        points = {key: Point.of(each, replayed) for key, each in runs.items()}
        return Curves(
            trace, first.scenario, first.unit, policies, points, logged and 100 * logged, options, self._metric
        )


def _identity(trace: ReplayedTrace) -> object:
    return trace.metadata.identity, tuple(trace.marks)


def _free_name(name: str, known: Mapping[str, Named], new: Named, identity: Callable[[Named], object]) -> str:
    """The name itself, unless it already stands for something else."""
    candidate, number = name, 1
    while candidate in known and identity(known[candidate]) != identity(new):
        number += 1
        candidate = f"{name} ({number})"
    return candidate
