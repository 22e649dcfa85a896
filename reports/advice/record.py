"""Advice as one JSON object."""

from typing import Any

from ...core.experiments import AnyAdvice
from ...core.json_form import as_json

_LISTS = {"what_if": "what_if", "changes": "proposed", "targets": "target", "curve": "curve"}
_NOT_PRINTED = ("tracekit_version", "command", "policies", "left_out", "failures", "kind")


def advice_record(advice: AnyAdvice) -> dict[str, Any]:
    def entries(role: str) -> list[dict[str, Any]]:
        return [{name: value for name, value in vars(row).items() if name != "role"} for row in advice.changes(role)]

    record = {name: value for name, value in as_json(advice).items() if name not in _NOT_PRINTED}
    record |= {"hit_rate": advice.hit_rate, **{name: entries(role) for name, role in _LISTS.items()}}
    return record | {"together": next(iter(entries("together")), None)}
