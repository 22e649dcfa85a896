"""Spares most commands the import of Pydantic, with which Typer converts every value, even text and defaults."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_type_hints

from typer.core import TyperCommand

_TEXTS = (str, str | None, list[str], list[str] | None)


class PlainHelpFlag:
    def get_help_option(self, ctx: Any) -> Any:
        if option := super().get_help_option(ctx):  # type: ignore[misc]
            option.default = False  # Typer takes a bool as it is, but not None.
        return option


class LateCoercion(PlainHelpFlag, TyperCommand):
    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        hints = get_type_hints(self.callback)
        for each in self.params:
            vars(each)["process_value"] = partial(_processed, each, hints.get(each.name or ""), each.process_value)


def _processed(parameter: Any, hint: Any, convert: Callable[[Any, Any], Any], ctx: Any, value: Any) -> Any:
    takes_several = parameter.multiple or parameter.nargs != 1
    if parameter.callback or (parameter.required and not value) or value in ((), []):
        return convert(ctx, value)
    if value is None:
        return None
    if hint in _TEXTS:
        return list(value) if takes_several else value
    return value if isinstance(value, int) else convert(ctx, value)
