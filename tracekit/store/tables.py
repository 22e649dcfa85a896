"""Typed rows to a table and back, by their annotations."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import polars as pl

from ..core.json_form import as_json, from_json
from ..core.options import alternatives
from ..core.scenario import Scenario

_TYPES = {str: pl.String, int: pl.Int64, float: pl.Float64, bool: pl.Boolean, dict: pl.String, Literal: pl.String}
_SCENARIO_FIELDS = [each.name for each in fields(Scenario)]


@cache
def schema_of(kind: Any) -> pl.Schema:
    """A scenario's `ttl` and `conditions` stand in its place. Its other fields are newer columns, so they go last."""
    columns: dict[str, Any] = {}
    for each in fields(kind):
        hint = get_args(each.type)[0] if NoneType in get_args(each.type) else each.type
        columns |= {"ttl": pl.Float64, "conditions": pl.String} if hint is Scenario else {each.name: _type_of(hint)}
    columns |= dict(schema_of(Scenario)) if "conditions" in columns else {}
    return pl.Schema(columns | ({"miss_ratio": pl.Float64} if hasattr(kind, "miss_ratio") else {}))


def _type_of(hint: Any) -> Any:
    if get_origin(hint) is list:
        return pl.List(_type_of(get_args(hint)[0]))
    return _TYPES.get(get_origin(hint) or hint) or pl.Struct(schema_of(hint))


@cache
def _nested(kind: Any) -> dict[str, Any]:
    """The fields that are lists of records, with those lists' types."""
    hints = {each.name: alternatives(each.type)[0] for each in fields(kind)}
    return {name: hint for name, hint in hints.items() if get_origin(hint) is list and is_dataclass(get_args(hint)[0])}


def record_of(row: Any) -> dict[str, Any]:
    """The value of each column, with the parameters still a dict."""
    values = vars(row) | {name: as_json(getattr(row, name)) for name in _nested(row.__class__)}
    if hasattr(row, "miss_ratio"):
        values["miss_ratio"] = row.miss_ratio
    if scenario := values.get("scenario"):
        values = values | vars(scenario) | {"conditions": scenario.conditions}
    return {name: values[name] for name in schema_of(row.__class__)}


def table_of(kind: Any, rows: Iterable[Any]) -> pl.DataFrame:
    records = list(map(record_of, rows))
    for record in records:
        if record.get("parameters") is not None:
            record["parameters"] = json.dumps(record["parameters"])
    return pl.DataFrame(records, schema_of(kind))


def rows_in(table: pl.DataFrame, kind: Any) -> Iterator[Any]:
    names = {each.name for each in fields(kind)}
    scenario_of = cache(Scenario)
    for record in table.iter_rows(named=True):
        if record.get("parameters") is not None:
            record["parameters"] = json.loads(record["parameters"])
        record |= {name: from_json(hint, record[name]) for name, hint in _nested(kind).items()}
        if "scenario" in names:
            record["scenario"] = scenario_of(**{name: record[name] for name in _SCENARIO_FIELDS if name in record})
        yield kind(**{name: value for name, value in record.items() if name in names})
