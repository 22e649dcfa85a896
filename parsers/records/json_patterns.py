"""Patterns for the scanner, of JSON objects that are valid and have no escape in a wanted value.

Most logs write their members in one order, or a few. A line is tried against those first, which spares it the search
for each name.
"""

import json
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import polars as pl

from ..io.blocks import LEAVE, ONCE
from ..schema.spellings import any_of, captured
from .json_lines import AS_WRITTEN, Path
from .request_line import request_pattern

_PLAIN = r'[^"\\\t]'
_PLAIN_NAME = r"[ !#-\[\]-~]*"
# An escape that starts with D may be half of a pair.
_STRING = rf'"(?:{_PLAIN}|\\["\\/bfnrt]|\\u[0-9a-cefA-CEF][0-9a-fA-F]{{3}})*"'
OF_ASCII = rf'(?:{_PLAIN}|\\["\\/t]|\\u00(?:[2-6][0-9a-fA-F]|7[0-9a-eA-E]))*'
"""The inside of a string that stands for printable ASCII and tabs."""
_WHOLE = "(?:[1-9][0-9]{0,18}|0|-[1-9][0-9]{0,17})"
_FRACTION = r"\.[0-9]{1,19}"
_NUMBER = rf"(?:0|[1-9][0-9]{{0,18}}|-0|-[1-9][0-9]{{0,17}})(?:{_FRACTION})?(?:[eE][-+]?[0-9]{{1,2}})?"
_WORDS = "true|false"
_SCALAR = any_of(_STRING, _NUMBER, _WORDS, "null")
_NOT_A_STRING = any_of(_NUMBER, _WORDS, "null", _STRING)
"""The same, but quicker for numbers."""
_DEEPEST, _MOST_ORDERS, _SAMPLE = 4, 3, 100

Values = Mapping[Path, str]
"""A pattern for the value of each wanted member."""


def value_of(roles: Sequence[str], beside: Collection[str] = ()) -> str:
    """For a member in these roles, `beside` those of the other members."""
    if "request" in roles:
        return '"' + captured({*roles} - {"request"}, request_pattern('"\\', beside)) + '"'
    number = f"{_WHOLE}(?:{_FRACTION})?" if set(roles) & set(AS_WRITTEN) else _WHOLE
    return any_of(f'"{captured(roles, _PLAIN + "*")}"', captured(roles, any_of(number, _WORDS)), "null")


def in_any_order(values: Values, examples: pl.DataFrame) -> str:
    if any(path[:length] in values for path in values for length in range(len(path))):
        return f"^{LEAVE}$"
    records = _records(examples)
    depth = max((_depth(value) for _, record in records for _, value in record), default=0)
    return f"^{any_of(*_usual_orders(values, records, whole=False), _object(values, (), max(depth, 1)))}$"


def in_usual_orders(values: Values, examples: pl.DataFrame) -> str:
    """Only of lines that have all the members."""
    return f"^{any_of(*_usual_orders(values, _records(examples), whole=True), LEAVE)}$"


def _records(examples: pl.DataFrame) -> list[tuple[str, Any]]:
    """Some lines, each beside its members. An object is a tuple of pairs."""
    records = []
    for line in examples["line"].gather_every(examples.height // _SAMPLE + 1):
        try:
            record = json.loads(line, object_pairs_hook=tuple)
        except (ValueError, RecursionError):
            continue
        if isinstance(record, tuple):
            records.append((line, record))
    return records


def _usual_orders(values: Values, records: list[tuple[str, Any]], *, whole: bool) -> list[str]:
    patterns: Counter[str] = Counter()
    for line, record in records:
        gaps = ", " if ', "' in line and ',"' not in line else ",", ": " if '": ' in line else ":"
        met: list[Path] = []
        if (pattern := _in_order(values, (), record, gaps, met)) and (not whole or set(met) == set(values)):
            patterns[pattern] += 1
    return [pattern for pattern, _ in patterns.most_common(_MOST_ORDERS)]


def _in_order(values: Values, outer: Path, record: Any, gaps: tuple[str, str], met: list[Path]) -> str | None:
    if not isinstance(record, tuple) or len(dict(record)) < len(record):
        return None
    members = []
    for name, value in record:
        path = (*outer, name)
        if path in values:
            met.append(path)
            pattern: str | None = values[path]
        elif any(wanted[: len(path)] == path for wanted in values):
            pattern = _in_order(values, path, value, gaps, met)
        else:
            pattern = _STRING if isinstance(value, str) else _any_value(_depth(value), _NOT_A_STRING)
        if pattern is None or not re.fullmatch(_PLAIN_NAME, name):
            return None
        members.append(f'"{pl.escape_regex(name)}"{gaps[1]}{pattern}')
    return rf"\{{{gaps[0].join(members)}\}}"


def _object(values: Values, outer: Path, depth: int) -> str:
    """A wanted member that comes twice, or with a value of another kind, gives the line up."""
    members = []
    for name in dict.fromkeys(path[len(outer)] for path in values if path[: len(outer)] == outer):
        path = (*outer, name)
        value = values.get(path) or any_of(_object(values, path, depth), "null")
        if re.fullmatch(_PLAIN_NAME, name):  # A line with any other is never scanned.
            once = f"(?P<{ONCE}{json.dumps(path).encode().hex()}>)"
            members.append(f'"{pl.escape_regex(name)}" *: *{once}{any_of(value, LEAVE)}')
    return _listed("{", any_of(*members, f'"{_PLAIN}*" *: *{_any_value(depth)}'), "}")


def _any_value(depth: int, scalar: str = _SCALAR) -> str:
    if not depth:
        return scalar
    inner = _any_value(min(depth, _DEEPEST) - 1)
    return any_of(_SCALAR, _listed("[", inner, "]"), _listed("{", f'"{_PLAIN}*" *: *{inner}', "}"))


def _listed(opening: str, item: str, closing: str) -> str:
    return rf"\{opening} *(?:{item} *(?:, *(?=[^ \{closing}])|(?=\{closing})))*\{closing}"


def _depth(value: Any) -> int:
    if not isinstance(value, tuple | list):
        return 0
    return 1 + max((_depth(item if isinstance(value, list) else item[1]) for item in value), default=0)
