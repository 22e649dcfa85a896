"""Replay results, regrouped for reading: by trace and unit, with runs reduced to means."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from .commands import sizing_command
from .intervals import Mean
from .trace_facts import TraceFacts
from .words import amount, byte_size, plural

Facts = Mapping[str, Any]
Stored = tuple[pl.DataFrame, Facts]
"""A results table and its facts."""
Named = TypeVar("Named")
UNLIMITED = 1 << 62
"""Stands for no limit, where a size must be a number."""
OVERRUN = 1.05
"""A server that takes this many times its size has passed it."""
CAUSES = ("first_misses", "stale_misses", "room_misses")


class AskedSize(NamedTuple):
    label: str
    cache_size: int
    unit: str


class Che(NamedTuple):
    """Che's approximation of LRU's hit rate at one size."""

    unit: str
    cache_size: int
    steady: float
    from_empty: float | None
    """With every first request a miss. None after a warm-up."""


class Blocks(NamedTuple):
    """What the user has said of the blocks of prompts."""

    tokens: int | None = None
    token_bytes: int | None = None

    @property
    def bytes(self) -> int | None:
        return self.tokens and self.token_bytes and self.tokens * self.token_bytes

    def worth(self, blocks: int | None) -> dict[str, int | None]:
        """Null too where it would not fit a column."""
        totals = {"cache_tokens": self.tokens, "cache_bytes": self.bytes}
        return {name: each * blocks for name, each in totals.items() if each and blocks and each * blocks < 1 << 63}

    def in_words(self, blocks: int) -> list[str]:
        tokens = [plural(blocks * self.tokens, "token")] if self.tokens else []
        return tokens + ([byte_size(blocks * self.bytes)] if self.bytes else [])


@dataclass(frozen=True)
class Replayed:
    """A trace as it was replayed. `marks` divide the counted requests into the timeline's slices."""

    name: str
    facts: TraceFacts
    marks: list[int]
    sizes: list[AskedSize]
    che: list[Che] = field(default_factory=list)
    blocks: Blocks = field(default_factory=Blocks)

    @property
    def rate_heading(self) -> str:
        return "Blocks reused (%)" if self.facts.prompts else "Hit rate (%)"

    def unit_name(self, unit: str) -> str:
        return "blocks" if self.facts.prompts and unit == "items" else unit

    def amount(self, size: int, unit: str) -> str:
        if self.unit_name(unit) != "blocks":
            return amount(size, unit)
        worth = ", ".join(self.blocks.in_words(size))
        return plural(size, "block") + f" ({worth})" * bool(worth)

    @property
    def title(self) -> str:
        sample = self.facts.sample
        return f"{self.name} (estimated from a {sample.percent} sample)" if sample else self.name

    @classmethod
    def from_json(cls, stored: Facts) -> "Replayed":
        sizes = [AskedSize(**size) for size in stored["sizes"]]
        che = [Che(**point) for point in stored.get("che", ())]
        return cls(
            stored["name"],
            TraceFacts.from_json(stored),
            stored["marks"],
            sizes,
            che,
            Blocks(**stored.get("blocks", {})),
        )

    def as_json(self) -> dict[str, Any]:
        sizes, che = [size._asdict() for size in self.sizes], [point._asdict() for point in self.che]
        return {
            "name": self.name,
            **self.facts.as_json(),
            "marks": self.marks,
            "sizes": sizes,
            "che": che,
            "blocks": self.blocks._asdict(),
        }


@dataclass(frozen=True)
class Point:
    """One policy at one size. Rates are percentages."""

    hit_rate: Mean
    byte_hit_rate: Mean | None
    counters: Mean | None
    window: int | None
    refresh: int | None
    runs: int
    timeline: Sequence[float]
    misses: Sequence[float] | None
    """By the CAUSES, as percentages of the requests."""
    peak_bytes: float | None
    lower_bound: bool
    fetches: Mean | None
    """From the origin, for each request. None where they are not known."""
    prefetches: bool
    fetches_estimated: bool


@dataclass(frozen=True)
class Curves:
    """Every policy on one trace, at the sizes of one unit and under one set of conditions."""

    trace: Replayed
    unit: str
    policies: Sequence[Facts]
    points: Mapping[tuple[str, int], Point]
    conditions: str | None = None
    logged_hit_rate: float | None = None
    ttl: float | None = None
    sizing: tuple[str, ...] = ()
    """The start of a `tracekit size` command for the same requests and conditions."""

    @property
    def name(self) -> str:
        return self.trace.name

    @property
    def under(self) -> str:
        return f", with {self.conditions}" if self.conditions else ""

    @property
    def size_heading(self) -> str:
        return f"Cache ({self.trace.unit_name(self.unit)})"

    def limited(self) -> "Curves":
        """Without what has no place on an axis of sizes."""
        return replace(self, points={cell: point for cell, point in self.points.items() if cell[1] != UNLIMITED})

    @property
    def sizes(self) -> list[int]:
        return sorted({size for _, size in self.points})

    def size_label(self, size: int) -> str:
        if size == UNLIMITED:
            return "unlimited"
        if self.unit == "bytes":
            return byte_size(size)
        if worth := self.trace.blocks.in_words(size):
            return f"{size:,} ({worth[-1]})"
        labels = [each.label for each in self.trace.sizes if (each.unit, each.cache_size) == ("items", size)]
        return f"{size:,} ({labels[0]})" if labels[0].endswith("%") else f"{size:,}"

    def size_in_words(self, size: int) -> str:
        return "no limit on size" if size == UNLIMITED else self.trace.amount(size, self.unit)

    def along(self, policy: Facts) -> dict[int, Point]:
        return {
            size: self.points[policy["label"], size] for size in self.sizes if (policy["label"], size) in self.points
        }

    def at(self, size: int, policies: Sequence[Facts]) -> dict[str, Point]:
        return {p["label"]: self.points[p["label"], size] for p in policies if (p["label"], size) in self.points}

    def competing(self, size: int, policies: Sequence[Facts]) -> dict[str, Point]:
        """Those that may be called best: not seeing the future, and not a server that takes far more than its size."""
        points = self.at(size, contenders(policies))
        within = {label: point for label, point in points.items() if not self.overruns(size, point)}
        return within or points

    def overruns(self, size: int, point: Point) -> bool:
        return self.unit == "bytes" and (point.peak_bytes or 0) > OVERRUN * size

    def regimes(self) -> Iterator[tuple[str, list[Facts]]]:
        for regime in ("full", "partial"):
            if policies := [policy for policy in self.policies if policy["observes"] == regime]:
                yield regime, policies

    def telling_size(self) -> int:
        """Where policies differ most visibly: near 2% of the library, or the middle size in bytes."""
        if self.unit == "bytes":
            return self.sizes[len(self.sizes) // 2]
        return min(self.sizes, key=lambda size: abs(math.log(50 * size / self.trace.facts.whole_library)))


def leaders(means: Mapping[str, Mean]) -> list[str]:
    """The best, then those that tie with it."""
    order = sorted(means, key=lambda label: -means[label].value)
    return [label for label in order if means[label].ties(means[order[0]])]


def contenders(policies: Sequence[Facts]) -> list[Facts]:
    return [policy for policy in policies if not policy["foresight"]]


class Replays:
    """Several results as one. Those of the same requests of the same trace are read together."""

    def __init__(self, results: Sequence[Stored]) -> None:
        self.traces: dict[str, Replayed] = {}
        self.policies: dict[str, Facts] = {}
        self._sizing: dict[tuple[str, str | None], tuple[str, ...]] = {}
        tables = []
        for table, facts in results:
            names = {trace.name: self._add_trace(trace) for trace in map(Replayed.from_json, facts["traces"])}
            labels = {policy["label"]: self._add_policy(policy) for policy in facts["policies"]}
            for number, (name, known_as) in enumerate(names.items()):
                for row in (
                    table.filter(trace=name)
                    .select(pl.selectors.matches("^(trace|conditions|ttl)$"))
                    .unique()
                    .rows(named=True)
                ):
                    self._sizing[known_as, row.get("conditions")] = sizing_command(facts, number, row)
            tables.append(table.with_columns(pl.col("trace").replace(names), pl.col("policy").replace(labels)))
        same_cell = ["trace", "policy", "unit", "cache_size", "run", "seed", "conditions"]
        if not any("conditions" in table.columns for table in tables):  # As in format_version 1.
            tables[0] = tables[0].with_columns(conditions=pl.lit(None, pl.String))
        self.table = pl.concat(tables, how="diagonal").unique(same_cell, keep="first", maintain_order=True)
        parts = self.table.partition_by("trace", "unit", "conditions", as_dict=True)
        self.curves = [
            self._curves(trace, unit, parts[name, unit, conditions])
            for name, trace in self.traces.items()
            for conditions in self.table["conditions"].unique(maintain_order=True)
            for unit in ("items", "bytes")
            if (name, unit, conditions) in parts
        ]

    def _add_trace(self, trace: Replayed) -> str:
        name = _free_name(trace.name, self.traces, trace, lambda each: (each.facts.digest, each.marks))
        known = self.traces.setdefault(name, replace(trace, name=name, sizes=[], che=[]))
        known.sizes.extend([size for size in trace.sizes if size not in known.sizes])
        known.che.extend([point for point in trace.che if point not in known.che])
        return name

    def _add_policy(self, policy: Facts) -> str:
        label = _free_name(policy["label"], self.policies, policy, lambda each: each["plugin"])
        self.policies.setdefault(label, {**policy, "label": label})
        return label

    def _curves(self, trace: Replayed, unit: str, table: pl.DataFrame) -> Curves:
        cells: dict[tuple[str, int], list[dict[str, Any]]] = {}
        for row in table.iter_rows(named=True):
            cells.setdefault((row["policy"], row["cache_size"] or UNLIMITED), []).append(row)
        present = {label for label, _ in cells}
        policies = [policy for label, policy in self.policies.items() if label in present]
        points, first = {cell: _point(runs) for cell, runs in cells.items()}, table.row(0, named=True)
        logged = first.get("logged_hit_rate")
        sizing = self._sizing[trace.name, first["conditions"]]
        return Curves(
            trace, unit, policies, points, first["conditions"], logged and 100 * logged, first.get("ttl"), sizing
        )


def _free_name(name: str, known: Mapping[str, Named], new: Named, identity: Callable[[Named], object]) -> str:
    """The name itself, unless it already stands for something else."""
    candidate, number = name, 1
    while candidate in known and identity(known[candidate]) != identity(new):
        number += 1
        candidate = f"{name} ({number})"
    return candidate


def _point(runs: list[dict[str, Any]]) -> Point:
    def mean(column: str, scale: float) -> Mean | None:
        return None if runs[0][column] is None else Mean.of([run[column] * scale for run in runs])

    is_told = all(run.get("fetches") is not None for run in runs)
    return Point(
        Mean.of([run["hit_rate"] * 100 for run in runs]),
        mean("byte_hit_rate", 100),
        mean("counters", 1),
        runs[0]["window"],
        runs[0]["refresh"],
        len(runs),
        np.mean([run["timeline"] for run in runs], axis=0).tolist(),
        None
        if runs[0].get(CAUSES[0]) is None
        else [float(np.mean([100 * run[cause] / run["requests"] for run in runs])) for cause in CAUSES],
        None if runs[0].get("peak_bytes") is None else max(run["peak_bytes"] for run in runs),
        bool(runs[0].get("lower_bound")),
        Mean.of([run["fetches"] / run["requests"] for run in runs]) if is_told else None,
        any(run.get("prefetches") for run in runs),
        bool(runs[0].get("fetches_estimated")),
    )
