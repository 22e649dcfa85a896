"""A line's layout: its fields, their roles, and the text between them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import polars as pl

from ..io.blocks import LEAVE
from ..records.request_line import PROTOCOL_CHARACTERS, request_pattern
from ..schema.spellings import literal

Kind = Literal["word", "padded", "text", "quoted", "count", "status", "free"]
ANY = ".*?"


@dataclass(frozen=True)
class Field:
    """A tidy field ends at the first `stop`, so it is found without looking back.

    A `word` has no spaces but its `gaps`, or those before it if it is `padded`. `text` may be empty, and `quoted` text
    may hold escaped quotes. A `count` or a `status` is digits or a dash. A `free` field is the rest of the line or,
    before other fields, never tidy.
    """

    kind: Kind
    stop: str
    after: str
    """The text up to the next field."""
    loose: str
    """A pattern for all that the field may hold, tried on lines that are not tidy."""
    role: str | None = None
    name: str = ""
    gaps: int = 0

    @property
    def tidy(self) -> str:
        stop = literal(self.stop)
        return {
            "word": " ".join([f"[^ \\t{stop}]+"] * (self.gaps + 1)),
            "padded": f" *[^ \\t{stop}]+",
            "text": f"[^{stop}]*",
            "quoted": r'(?:[^"\\]|\\.)*',
            "count": "[0-9]+|-",
            "status": "[0-9]{3}|-",
            "free": ".*",
        }[self.kind]

    def scanned(self, roles: Collection[str]) -> str:
        """The tidy field as a group that is named by its role. A request line is split, in a layout of these roles."""
        if self.role != "request":
            return f"(?P<{self.role}>{self.tidy})" if self.role else f"(?:{self.tidy})"
        if self.kind == "quoted":
            return request_pattern('"\\', roles, escapes=True)
        if self.kind == "free":
            return request_pattern("", roles)
        if self.kind == "word" and self.gaps in (1, 2) and self.stop not in PROTOCOL_CHARACTERS.strip():
            return request_pattern(self.stop, roles, gaps=self.gaps)
        return (
            request_pattern(self.stop, roles) if self.kind == "text" and self.stop not in PROTOCOL_CHARACTERS else LEAVE
        )


@dataclass(frozen=True)
class LineLayout:
    opening: str
    fields: tuple[Field, ...]
    gap: str = " "
    """A pattern for what a space between fields may be, in a line that is not tidy."""

    @cached_property
    def names(self) -> dict[str, str]:
        """By role."""
        return {field.role: field.name for field in self.fields if field.role}

    @cached_property
    def is_tidy(self) -> bool:
        """Whether each field shows its own end."""
        return all(field.after and field.kind != "free" for field in self.fields[:-1])

    def pattern(self, *, tidy: bool, upto: int | None = None) -> str:
        """With a group for each role. With `upto`, it is for the start of a line, as far as that many fields."""

        def between(text: str) -> str:
            return (" " if tidy else self.gap).join(map(pl.escape_regex, text.split(" ")))

        def group(field: Field) -> str:
            return f"({'' if field.role else '?:'}{field.tidy if tidy else field.loose}){between(field.after)}"

        end = "" if upto is not None else "$" if tidy else r"[ \t]*$"
        return f"^{between(self.opening)}{''.join(map(group, self.fields[:upto]))}{end}"

    @cached_property
    def scanned(self) -> str | None:
        """The scanner's pattern. It leaves a line of nothing but delimiters, which counts as blank."""
        fields = (field.scanned(self.names) + pl.escape_regex(field.after) for field in self.fields)
        return rf"^(?:[ \t,;]*${LEAVE})?{pl.escape_regex(self.opening)}{''.join(fields)}$" if self.is_tidy else None

    def read(self, lines: pl.DataFrame, *, tidy: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
        """`number` and each role of the lines that have this layout, and the other lines."""
        if lines.is_empty() or (tidy and not self.is_tidy):
            return lines.select("number").clear(), lines
        pattern = self.pattern(tidy=tidy)
        found = self._groups(lines, pattern)
        fits = found.to_series().is_not_null()
        if not tidy and any(ANY in field.loose for field in self.fields):
            # With a field that may hold anything, a line may split in several ways. The roles must not depend on which.
            other_way = self._groups(lines, re.sub(r"\.\*\?", ".*", pattern))
            fits &= pl.select(pl.all_horizontal((found == other_way).fill_null(False).get_columns())).to_series()
        rows = found.with_columns(lines["number"])
        return (rows, lines.clear()) if fits.all() else (rows.filter(fits), lines.filter(~fits))

    def _groups(self, lines: pl.DataFrame, pattern: str) -> pl.DataFrame:
        groups = pl.col("line").str.extract_groups(pattern).struct.rename_fields(list(self.names))
        return lines.lazy().select(groups).unnest("line").collect()


Parts = list[tuple[int, pl.DataFrame]]
"""Rows, each frame of them beside the number of its layout."""


def read_by(layouts: Sequence[LineLayout], lines: pl.DataFrame) -> tuple[Parts, pl.DataFrame]:
    """Also gives the lines that fit none. A tidy fit comes before any other."""
    parts: Parts = []
    for tidy in (True, False):
        for number, layout in enumerate(layouts):
            rows, lines = layout.read(lines, tidy=tidy)
            if rows.height:
                parts.append((number, rows))
    return parts, lines
