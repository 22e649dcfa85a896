"""Typed values to JSON and back, by their annotations."""

from dataclasses import fields, is_dataclass
from typing import Any, get_args, get_origin

from .options import alternatives

FLAT = {"flat": True}
"""Marks a field whose own fields are stored beside its siblings, and not nested."""


def as_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(as_json, value))
    if not is_dataclass(value):
        return value
    stored: dict[str, Any] = {}
    for each in (each for each in fields(value) if each.name not in getattr(value, "unstored", ())):
        member = as_json(getattr(value, each.name))
        stored |= member if each.metadata == FLAT else {each.name: member}
    return stored


def from_json(kind: Any, stored: Any) -> Any:
    """A field that an older format lacks takes its default."""
    if stored is None:
        return None
    if get_origin(kind) is list:
        return [from_json(get_args(kind)[0], each) for each in stored]
    record: Any = next(filter(is_dataclass, alternatives(kind)), None)
    if record is None:
        return stored
    present = (each for each in fields(record) if each.name in stored or each.metadata == FLAT)
    return record(**{each.name: from_json(each.type, stored.get(each.name, stored)) for each in present})
