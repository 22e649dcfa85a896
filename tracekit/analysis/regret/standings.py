"""Regret rows, regrouped for reading, and which policy loses least."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from ...core.experiments import Regret
from ...core.rows import RegretRow
from ..intervals import Mean, leaders

Measure = Literal["regret", "counters"]


def histories(regret: Regret) -> dict[str, dict[int, RegretRow]]:
    """By policy and checkpoint. A policy that failed has none."""
    found: dict[str, dict[int, RegretRow]] = {}
    for row in regret.rows:
        found.setdefault(row.policy, {})[row.t] = row
    return found


def mean_of(row: RegretRow, measure: Measure) -> Mean:
    value, high = (row.regret, row.high) if measure == "regret" else (row.counters or 0, row.counters_high)
    return Mean(value, None if high is None else high - value)


def least_regret(rows: Iterable[RegretRow]) -> list[str]:
    """The policy that loses least, then those that tie with it."""
    return leaders({row.policy: replace(mean_of(row, "regret"), value=-row.regret) for row in rows})
