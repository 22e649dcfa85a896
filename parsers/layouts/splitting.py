"""Splits sample lines into fields (bare, quoted, bracketed or labelled), and lines up the fields of like lines."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from ..schema import spellings
from ..schema.spellings import any_of

DELIMITERS = "\t|;,"
_CLOSING = {'"': '"', "[": "]", "'": "'", "{": "}", "(": ")"}
_LABEL = r"[A-Za-z_][\w.-]*"
_FROM = r"(?i:(?:TCP_\w*|Refresh)?(?:HIT|MISS)|REVALIDATE|Error) from [\w.:-]+"
_HOP = rf"(?:{_FROM}|[\w.:\[\]-]+)"
HOPS = f"(?:{_HOP}(?:(?:, | : ){_HOP})+|{_FROM})"
"""Values that have spaces but no quotes: a list of hops, or `HIT from HOST`."""
_FREE_TEXT_WIDTHS = 3
_LONGEST_LINE = 1 << 14
_KINDS = {
    "number": r"-?[0-9]+(?:\.[0-9]+)?",
    "time": any_of(spellings.MOMENT, spellings.DAY, spellings.CLOCK),
    "address": spellings.list_of(spellings.ADDRESS),
    "method": spellings.METHOD,
    "request": spellings.REQUEST_LINE,
    "target": any_of(spellings.PATH, spellings.URL),
    "protocol": spellings.PROTOCOL,
    "cache status": spellings.CACHE_STATUS,
    "host": spellings.HOST_NAME,
}


class Frame(NamedTuple):
    """What stands around a field's value. A quote that is never closed has an `opening` and no `closing`."""

    opening: str
    closing: str
    separator: str
    gaps: int = 0

    @property
    def is_bare(self) -> bool:
        return not (self.opening or self.gaps)


Shape = tuple[Frame, ...]


@dataclass(frozen=True)
class FieldColumn:
    """One field of several lines. A `free` one stands for a varying number of fields."""

    frame: Frame
    values: tuple[str, ...]
    label: str = ""
    free: bool = False

    @cached_property
    def present(self) -> Counter[str]:
        return Counter(value for value in self.values if value not in ("", "-"))

    @property
    def is_full(self) -> bool:
        return self.present.total() == len(self.values)

    def holds(self, pattern: str, share: float = 0.98) -> bool:
        """Whether it has values and they fit. The `share` allows for a few damaged lines."""
        spare, fits = (1 - share) * self.present.total(), _compiled(pattern).fullmatch
        for value, count in self.present.items():
            if not fits(value) and (spare := spare - count) < 0:
                return False
        return bool(self.present) and not self.free

    def has(self, pattern: str) -> bool:
        return any(map(_compiled(pattern).fullmatch, self.present))

    @cached_property
    def kind(self) -> str | None:
        """That of most of its first values; None if it has none."""
        kinds = Counter(map(kind_of, list(self.present)[:20]))
        return kinds.most_common(1)[0][0] if kinds else None


@dataclass(frozen=True)
class SplitLines:
    """Lines of one shape."""

    delimiter: str
    shape: Shape
    lines: list[str]
    rows: list[tuple[str, ...]]
    free: tuple[int, ...] = ()

    @cached_property
    def columns(self) -> list[FieldColumn]:
        found: list[FieldColumn] = []
        for place, (frame, values) in enumerate(zip(self.shape, zip(*self.rows, strict=True), strict=True)):
            found.append(_labelled(FieldColumn(frame, values, free=place in self.free), found[-1:]))
        return found


_compiled = cache(re.compile)


@lru_cache(maxsize=1 << 12)
def kind_of(value: str) -> str:
    return next((kind for kind, pattern in _KINDS.items() if _compiled(pattern).fullmatch(value)), "other")


def stops_of(delimiter: str) -> str:
    """Where spaces separate the fields, a few may have a tab or a bar between them."""
    return r" \t|" if delimiter == " " else {"|": r"\|", "\t": r"\t"}.get(delimiter, delimiter)


def in_quotes(delimiter: str) -> str:
    """Old servers leave quotes unescaped, so only one that ends its field closes it."""
    return rf'(?:[^"\\]|\\.|"+[^" {stops_of(delimiter)}]|"+ HTTP/)*"*'


@cache
def _field(delimiter: str) -> re.Pattern[str]:
    stops = stops_of(delimiter)
    quoted = in_quotes(delimiter).replace(r'[^"\\]', r'[^"\\]++')
    enclosed = any_of(f'"{quoted}"', r"\[[^\]]*\]", "'[^']*'", r"\{[^}]*\}", r"\([0-9]{3}\)")
    if delimiter == " ":
        bare = any_of(spellings.MOMENT, f"(?:{_LABEL}=)?{HOPS}", rf"(?:{_LABEL}=)?(?:/|\w+://)[^ \t]*", f"[^{stops}]+")
        # Squid and Varnish join the cache's word and the status, as in TCP_MISS/200.
        status = rf"(?=[0-9]{{3}}(?:[{stops}]|$))"
        bare = any_of(rf"(?i:TCP_\w+|(?:TAG_)?NONE\w*|(?:hit|miss|pass|pipe|int)[\w-]*)(?=/{status})", bare)
        separator = rf"[{stops}]+|$|(?<=\])(?=\[)|(?<=[A-Za-z])/{status}"
    else:
        bare, separator = f"[^{stops}]*?", f" *[{stops}] *|$"
    return re.compile(rf'(?:((?:{_LABEL}[=:])?)({enclosed}|"[^"]*$)|({bare}))({separator})')


def split(line: str, delimiter: str) -> tuple[Shape, tuple[str, ...]] | None:
    """None for a line that is too long to learn from."""
    frames, values, at, match = [], [], 0, _field(delimiter).match
    line = line.rstrip(" \t") if delimiter == " " else line
    while len(line) <= _LONGEST_LINE and (found := match(line, at)):
        label, enclosed, bare, separator = found.groups()
        separator = re.sub("  +", " ", separator) if len(separator) > 1 else separator
        if enclosed is None:
            gaps = len(bare.split()) - 1 if delimiter == " " and " " in bare and kind_of(bare) == "time" else 0
            frames.append(Frame("", "", separator, gaps))
            values.append(bare)
        else:
            closing = _CLOSING[enclosed[0]] if enclosed[1:].endswith(_CLOSING[enclosed[0]]) else ""
            frames.append(Frame(label + enclosed[0], closing, separator))
            values.append(enclosed[1:].removesuffix(closing))
        at = found.end()
        if at == len(line) and (not separator or delimiter == " "):
            return tuple(frames), tuple(values)
    return None


def tables(lines: Iterable[str], delimiter: str) -> list[SplitLines]:
    """The commonest first."""
    by_shape: dict[Shape, SplitLines] = {}
    for line in lines:
        if found := split(line, delimiter):
            table = by_shape.setdefault(found[0], SplitLines(delimiter, found[0], [], []))
            table.lines.append(line)
            table.rows.append(found[1])
    alike: dict[Shape, list[SplitLines]] = {}
    for table in by_shape.values():
        alike.setdefault(tuple(frame._replace(separator="") for frame in table.shape if not frame.is_bare), []).append(
            table
        )
    joined = (table for group in alike.values() for table in _joined_around_free_text(group))
    return sorted(joined, key=lambda table: -len(table.rows))


def _runs(table: SplitLines) -> list[range]:
    """The places of the bare fields before, between and after the others."""
    others = [-1, *(place for place, frame in enumerate(table.shape) if not frame.is_bare), len(table.shape)]
    return [range(before + 1, after) for before, after in pairwise(others)]


def _joined_around_free_text(group: list[SplitLines]) -> Iterator[SplitLines]:
    """Unquoted text, such as a user agent, gives lines of many widths. They are lined up from both its ends."""
    runs = list(zip(*map(_runs, group), strict=True))
    varying = [each for each in runs if len(set(map(len, each))) > 1]
    if len(varying) != 1 or len(set(map(len, varying[0]))) < _FREE_TEXT_WIDTHS or not min(map(len, varying[0])):
        yield from group
        return
    parts = list(zip(group, varying[0], strict=True))
    width = min(len(run) for _, run in parts)

    def is_steady(place: int) -> bool:
        kinds = {kind_of(value) for table, run in parts for row in table.rows if (value := row[run[place]]) != "-"}
        return len(kinds) == 1 and kinds != {"other"}

    # The text is put where it leaves the most fields of one known kind, and runs on over those of none.
    from_left, from_right = (
        [is_steady(place) for place in places] for places in (range(width), range(-1, -width - 1, -1))
    )
    text = max(range(width), key=lambda at: sum(from_left[:at]) + sum(from_right[: width - at - 1]))
    left = max((n for n in range(1, text + 1) if from_left[n - 1]), default=0)
    right = max((n for n in range(1, width - text) if from_right[n - 1]), default=0)
    first, run = parts[0]
    shape = (*first.shape[: run.start + left], *first.shape[run.stop - right - 1 :])
    rows = [
        (*row[: run.start + left], " ".join(row[run.start + left : run.stop - right]), *row[run.stop - right :])
        for table, run in parts
        for row in table.rows
    ]
    yield SplitLines(
        first.delimiter, shape, [line for table in group for line in table.lines], rows, (run.start + left,)
    )


def _labelled(column: FieldColumn, before: list[FieldColumn]) -> FieldColumn:
    """Takes a name that all its values start with (`rt=0.1`, `[Length 5]`), or that is the whole field before it."""
    frame = column.frame
    if len(frame.opening) > 1:
        return replace(column, label=frame.opening[:-2])
    found = re.match(f"({_LABEL})(?:=|: ?{'| ' if frame.opening == '[' else ''})", column.values[0])
    is_own = found and column.kind == "other" and set(column.values) != {found[1] + ":"}
    if found and is_own and all(value.startswith(found[0]) for value in column.values):
        values = tuple(value[found.end() :] for value in column.values)
        return FieldColumn(frame._replace(opening=frame.opening + found[0]), values, found[1], column.free)
    if before and len(before[0].present) == 1 and (found := re.fullmatch(f"({_LABEL}):", before[0].values[0])):
        return replace(column, label=found[1])
    return column
