"""Built-in layouts, written as a line with each field's role or kind in braces."""

from string import Formatter

from ..schema.vocabulary import NAMES
from .line_layout import Field, LineLayout
from .variables import Value

_QUOTED, _COUNT = Value("quoted", r'(?:[^"\\]|\\.)*'), Value("count", "[0-9]+|-")
_WORD = Value("word", r"[^ \t]+")
_USUAL = {"request": _QUOTED, "quoted": _QUOTED, "text": Value("text", '[^"]*'), "rest": Value("free", ".*")}
_USUAL |= {"status": Value("status", "[0-9]{3}|-")} | dict.fromkeys(
    ("bytes sent", "body size", "object size", "count"), _COUNT
)
_ROLES = NAMES.keys() - {"count"} | {"request"}


def from_template(template: str, values: dict[str, Value]) -> LineLayout:
    """`values` says what a field holds, where that is not the usual. A space stands for any run of spaces and tabs."""
    pieces = list(Formatter().parse(template))
    names = [name for _, name, _, _ in pieces if name]
    opening, *between = [*(text for text, _, _, _ in pieces), ""]
    fields = []
    for name, after in zip(names, between, strict=False):
        value = values.get(name) or _USUAL.get(name, _WORD)
        stop = after[:1] or ('"' if value.kind == "text" else " ")
        fields.append(Field(value.kind, stop, after, value.loose, name if name in _ROLES else None, name))
    return LineLayout(opening, tuple(fields), r"(?:[ \t]+|$)")
