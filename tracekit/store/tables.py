"""Typed rows to a table and back, by their annotations."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import fields
from functools import cache
from types import NoneType
from typing import Any, Literal, get_args, get_origin

import polars as pl

from ..core.scenario import Scenario

_TYPES = {str: pl.String, int: pl.Int64, float: pl.Float64, bool: pl.Boolean, dict: pl.String, Literal: pl.String}
_SCENARIO_FIELDS = [each.name for each in fields(Scenario)]


@cache
def schema_of(kind: Any) -> pl.Schema:
    """A scenario's `ttl` and `conditions` stand in its place. Its other fields are newer columns, so they go last."""
    columns: dict[str, Any] = {}
    for each in fields(kind):
        hint = get_args(each.type)[0] if NoneType in get_args(each.type) else each.type
        if hint is Scenario:
            columns |= {"ttl": pl.Float64, "conditions": pl.String}
        else:
            columns[each.name] = pl.List(pl.Int64) if hint == list[int] else _TYPES[get_origin(hint) or hint]
    return pl.Schema(columns | (dict(schema_of(Scenario)) if "conditions" in columns else {}))


def record_of(row: Any) -> dict[str, Any]:
    """The value of each column, with the parameters still a dict."""
    values = vars(row)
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
    for record in table.iter_rows(named=True):
        if record.get("parameters") is not None:
            record["parameters"] = json.loads(record["parameters"])
        if "scenario" in names:
            record["scenario"] = Scenario(**{name: record[name] for name in _SCENARIO_FIELDS if name in record})
        yield kind(**{name: value for name, value in record.items() if name in names})
