"""The simulations of a replay, and the results that their counts make."""

from dataclasses import replace
from functools import partial
from itertools import product
from operator import attrgetter

from ...core.errors import TracekitError, warn
from ...core.experiments import UNLIMITED, Replay, ReplayedTrace
from ...core.quantities import parse_sizes
from ...core.replay_options import Unit
from ...core.words import some_of
from ...engine.task import Task
from ...engine.workloads import StoredWorkload
from ...execution.tasks import Finished
from ...ingestion.inputs import distinct_names
from ...store.traces import TraceReader
from ..commands import command_line
from ..counted import counted_requests, rough_footprint
from ..eligibility import LeftOut, eligible, failure_lines
from ..replay_setup import ReplaySetup, unit_fixes
from ..simulations import Simulation, simulations_of
from .che import che_points


class ReplayPlan:
    def __init__(
        self,
        traces: dict[str, TraceReader],
        setup: ReplaySetup,
        sizes: str,
        *,
        for_report: bool,
        unit: Unit | None = None,
    ) -> None:
        """`traces` are keyed by their paths as the user gave them."""
        if not traces:
            raise TracekitError("There is no trace to replay. Give at least one.")
        self._setup, self._sizes, self._for_report = setup, parse_sizes(sizes), for_report
        self._unit = unit
        self._simulations: list[Simulation] = []
        self._left_out, self._with_repeats = LeftOut(), list[str]()
        names = distinct_names({path: trace.name for path, trace in traces.items()})
        policies = [choice.metadata for choice in setup.choices]
        added = [self._add(path, replace(trace, name=names[path])) for path, trace in traces.items()]
        left_out = self._left_out.announced()
        if self._with_repeats:
            warn(f"Some sizes come to the same capacity on {some_of(self._with_repeats)}; each is replayed once.")
        repeat = command_line(
            ["replay", *traces],
            policies,
            **{"policies": None, "sizes": sizes, "unit": unit} | vars(setup.options),
            **setup.reading,
        )
        self._replay = Replay(
            command=repeat,
            options=setup.options,
            traces=added,
            policies=policies,
            left_out=left_out,
            warnings=setup.warnings,
        )
        self.tasks = [each.task for each in self._simulations]

    def _add(self, path: str, trace: TraceReader) -> ReplayedTrace:
        setup, demand = self._setup, StoredWorkload(trace)
        sizes = setup.sizes_on(demand, self._sizes, self._unit)
        counted = counted_requests(demand, setup.options)
        distinct = sorted({(each.cache_size, each.unit): each for each in sizes}.values(), key=attrgetter("cache_size"))
        for unit, where in (("items", ""), ("bytes", " in bytes"), ("unlimited", " with no limit")):
            alike = [size for size in distinct if ("unlimited" if size.cache_size == UNLIMITED else size.unit) == unit]
            for size in alike:
                counted.scale.check(size.label, size.cache_size, size.unit == "bytes")
            if alike:
                obstacle = partial(setup.obstacle, demand, unit, unit_fixes("--sizes", self._unit))
                able = eligible(setup.choices, obstacle, trace.name + where, self._left_out)
                for choice, scenario, size in product(able, setup.scenarios, alike):
                    self._simulations += simulations_of(demand, counted, choice, scenario, size)
        if len(distinct) < len(sizes):
            self._with_repeats.append(trace.name)
        has_lru = any(choice.label == "lru" and not choice.plugin for choice in setup.choices)
        wants_che = self._for_report and has_lru and any(each.is_plain for each in setup.scenarios)
        che = che_points(demand, counted.scale.marks, distinct) if wants_che and not trace.metadata.sample else []
        in_bytes = any(size.unit == "bytes" and size.cache_size != UNLIMITED for size in sizes)
        footprint = rough_footprint(trace, setup.common.object_size) if in_bytes else None
        marks, reading = counted.scale.marks, dict(setup.reading)
        return ReplayedTrace(trace.name, path, trace.metadata, marks, sizes, che, reading, footprint)

    def checks(self, finished: Finished) -> list[Task]:
        return [each.bound for each in self._simulations if each.bound and each.task.key in finished.counts]

    def results(self, finished: Finished) -> Replay:
        rows, failed = [], dict[str, list[str]]()
        for each in self._simulations:
            if each.task.key in finished.counts:
                rows.append(each.row(finished.counts))
            else:
                failed.setdefault(f"{each.choice.label} on {each.trace.name}", []).append(
                    finished.failed[each.task.key]
                )
        resolved = [
            {"trace": each.trace.name, "policy": each.choice.label, "cache_size": each.cache_size, **parameters}
            for each in self._simulations
            if (parameters := each.task.parameters) and each.task.run == 0 and each.scenario == self._setup.scenarios[0]
        ]
        return replace(self._replay, rows=rows, parameters=resolved, failures=failure_lines(failed))
