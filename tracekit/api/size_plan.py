"""The questions of a sizing, asked side by side, and the table of their answers."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from ..errors import TracekitError
from ..policies.contract import Policy
from ..reports.measured import Replayed
from ..store.results import Results
from ..store.trace import Trace
from ..sweep.admission import Obstacle, admitted, failure_lines, policy_facts
from ..sweep.lru_curve import LruCurve, lru_curve
from ..sweep.running import Sweep
from ..sweep.workloads import StoredWorkload
from ..version import VERSION
from .commands import command
from .counted import counted_requests
from .inquiry import ANSWER, Ground, Inquiry, PolicyFailedError, Steps
from .replay_settings import Settings

_ROUND_TARGETS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)
_USEFUL_TARGETS = 3
_REPLAYS_PER_TARGET = 6
_POINTS_DRAWN = 120


class SizePlan:
    def __init__(
        self, path: str, trace: Trace, settings: Settings, targets: list[float] | None, unit: str | None, of_bytes: bool
    ) -> None:
        if settings.blocks.bytes:  # Each answer then comes in blocks, tokens and bytes.
            unit = "items"
        has_sizes = "size" in trace._facts.columns or settings.conditions[0].object_size is not None
        if not has_sizes and (of_bytes or (unit == "bytes" and not trace._facts.prompts)):
            raise TracekitError(
                f"{trace.name} has no sizes, which {'--byte-hit-rate' if of_bytes else '--unit bytes'} needs. "
                "Leave it out, give one --object-size for all, or ingest the log with --size-column."
            )
        self._trace, self._settings, self._targets, self._of_bytes = trace, settings, targets, of_bytes
        self._unit = unit or ("bytes" if has_sizes else "items")
        settings.check(trace, in_bytes=self._unit == "bytes")
        demand, left_out = StoredWorkload(trace), list[str]()
        self._counted = counted_requests(demand, settings)

        def obstacle(policy: Policy) -> Obstacle | None:
            if of_bytes and policy.is_bound:
                return Obstacle("is no bound on bytes hit", "Aim at the hit rate")
            return settings.obstacle(trace, demand, self._unit, policy, "--unit")

        self._choices = admitted(settings.choices, obstacle, f"{trace.name} in {self._unit}", left_out)
        flags = {"target": targets and ",".join(f"{100 * each:.12g}%" for each in targets), "unit": unit}
        self._facts = {
            "kind": "size",
            "tracekit_version": VERSION,
            "command": command(
                ["size", path, *["--byte-hit-rate"] * of_bytes], self._choices, **flags, **settings.flags
            ),
            "traces": [
                Replayed(trace.name, trace._facts, self._counted.scale.marks, [], [], settings.blocks).as_json()
            ],
            "policies": policy_facts(self._choices),
            "left_out": left_out,
        }
        self._inquiries: list[Inquiry] = []

    def search(self, sweep: Sweep) -> None:
        demand = sweep.replayer.workload(self._trace)
        curve = self._guide(demand)
        self._facts["lru_curve"] = _thinned(curve)
        ground = Ground(demand, self._settings, self._counted, self._unit, self._of_bytes, curve, sweep.outcomes)
        self._inquiries = [
            Inquiry(ground, choice, conditions) for conditions in self._settings.conditions for choice in self._choices
        ]
        rounds = _REPLAYS_PER_TARGET * len(self._targets or range(_USEFUL_TARGETS + 1))
        _side_by_side([each.find_ceiling() for each in self._inquiries], sweep, rounds)
        able = [each for each in self._inquiries if not each.errors]
        questions = []
        for inquiry in able:
            alike = [each.ceiling for each in able if each.conditions == inquiry.conditions and each.on_demand]
            targets = self._targets or _useful(max(alike, default=inquiry.ceiling))
            questions += [inquiry.answer(target) for target in targets]
            if self._targets is None and inquiry.ceiling:
                questions.append(inquiry.answer(_knee(inquiry.ceiling), is_knee=True))
        _side_by_side(questions, sweep, rounds)

    def results(self) -> Results:
        answers = [each.answers[key] for each in self._inquiries for key in sorted(each.answers)]
        failed: dict[str, list[str]] = {}
        for each in self._inquiries:
            if each.errors:
                failed.setdefault(f"{each.choice.label} on {self._trace.name}", []).extend(each.errors)
        replayed = [
            {"policy": each.choice.label, "conditions": each.conditions.in_words(), "rates": sorted(each.rates.items())}
            for each in self._inquiries
        ]
        facts = self._facts | {"replayed": replayed, "failures": failure_lines(failed)}
        return Results(pl.DataFrame(answers, ANSWER), facts)

    def _guide(self, demand: StoredWorkload) -> LruCurve:
        marks, whole = self._counted.scale.sampled_marks, self._counted.scale.marks
        one_size, in_bytes = self._settings.conditions[0].object_size, self._unit == "bytes"
        curve = lru_curve(
            demand, marks[0], marks[-1], in_bytes=in_bytes and not one_size, of_bytes=self._of_bytes and not one_size
        )
        if in_bytes and one_size:
            curve = LruCurve(curve.sizes * float(one_size), curve.rates)
        if sample := self._trace._facts.sample:
            misses = (1 - curve.rates) * (marks[-1] - marks[0]) / sample.share / (whole[-1] - whole[0])
            curve = LruCurve(curve.sizes / sample.share, np.maximum(1 - misses, 0))
        return curve


def _side_by_side(questions: Sequence[Steps[None]], sweep: Sweep, rounds: int) -> None:
    """A round replays what each open question wants next, so that the cores share the work."""
    while questions:
        going, cells = [], []
        for question in questions:
            with suppress(StopIteration, PolicyFailedError):
                cells += next(question)
                going.append(question)
        if cells:
            sweep.run(cells, rounds=rounds)
        questions = going


def _knee(ceiling: float) -> float:
    """A point under the ceiling, or a tenth of a low one."""
    knee = max(ceiling - 0.01, 0.9 * ceiling)
    return math.ceil(knee * 10**6) / 10**6 if knee > 10**-5 else knee


def _useful(ceiling: float) -> list[float]:
    """With a ceiling of 0 there is none, and the lowest then shows why."""
    below = [target for target in _ROUND_TARGETS if target < _knee(ceiling)]
    return below[-_USEFUL_TARGETS:] if ceiling else [_ROUND_TARGETS[0]]


def _thinned(curve: LruCurve) -> list[Any]:
    if not len(curve.sizes):
        return []
    sizes = np.unique(np.geomspace(curve.sizes[0], curve.sizes[-1], _POINTS_DRAWN).round())
    return [(size, curve.rate_at(size)) for size in sizes.tolist()]
