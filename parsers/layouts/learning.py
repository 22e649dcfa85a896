"""The layouts of a web log, learned from its first lines and then from each line that fits none of them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import polars as pl

from ...core.read_options import ReadOptions
from ..schema import spellings
from ..schema.roles import HTTP_SIZES
from .assignment import OPTIONS, TWIN, Assignment, Doubt
from .inference import infer_roles
from .line_layout import ANY, Field, Kind, LineLayout
from .splitting import DELIMITERS, HOPS, FieldColumn, Frame, SplitLines, in_quotes, kind_of, split, tables

SAMPLE = 500
_MOST_LAYOUTS = 40
_MOST_ATTEMPTS = 400
_PLACEHOLDER = f"[-_]|{spellings.ADDRESS}"
_SEVERAL_FIELDS = rf'{spellings.ADDRESS} [^ :].*|\[[^\]]+\] .*|.* "{spellings.METHOD} .*|[0-9]+ [0-9-]+(?: [0-9.-]+)*'
_NEEDED = ("time", "status")
_USUAL_NAMES = {"time": "timestamp", "request": "request line", "status": "status", "body size": "bytes"}
_USUAL_NAMES |= {"host": "virtual host", "cache status": "cache status"}
_TYPED: dict[str, tuple[Kind, str]] = {"status": ("status", "[0-9]{1,3}|-|")}
_TYPED |= dict.fromkeys(HTTP_SIZES, ("count", "[0-9]+|-1?|"))


@dataclass(frozen=True)
class Learned:
    layout: LineLayout
    roles: Assignment


class LayoutLearner:
    """Raises `Doubt` if the commonest lines of the sample cannot be read for sure. Rarer ones are only left unread."""

    def __init__(self, sample: list[str], options: ReadOptions) -> None:
        self._options, self._attempts = options, 0
        first, *others = _first_tables(sample)
        self._known = [_learned(infer_roles(first, options, {}))]
        for table in others:
            self._learn(table)

    @property
    def layouts(self) -> list[LineLayout]:
        return [each.layout for each in self._known]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for each in self._known for note in each.roles.notes))

    def stands_alone(self, number: int) -> bool:
        """Whether a layout can be tried first, since it fits none of the lines that earlier ones were learned from."""
        lines = pl.Series([line for each in self._known[:number] for line in each.roles.table.lines], dtype=pl.String)
        return not lines.str.contains(self._known[number].layout.pattern(tidy=True)).any()

    def learn(self, lines: list[str]) -> bool:
        """From lines that fit no layout. Returns whether there is a new one."""
        return sum(map(self._learn, tables(lines, self._known[0].roles.table.delimiter))) > 0

    def _learn(self, table: SplitLines) -> bool:
        twin = next((each for each in self._known if _is_same_shape(each.roles.table, table)), None)
        if twin:  # A field that has held a placeholder so far has a value.
            old = twin.roles.table
            wider = _widened(old, table)
            if _labels(wider) == _labels(old) and (found := self._inferred(wider, twin.roles.places)):
                found.roles.notes[:0] = twin.roles.notes
                self._known[self._known.index(twin)] = found
                if found.layout != twin.layout:
                    return True
        self._attempts += 1
        if len(self._known) >= _MOST_LAYOUTS or self._attempts > _MOST_ATTEMPTS:
            return False
        related = (each.roles.places for each in self._known if _starts_alike(each.roles, table))
        found = self._inferred(table, next(related, {}))
        if found is None or found.layout in self.layouts or not self._is_whole(found.roles):
            return False
        self._known.append(found)
        return True

    def _inferred(self, table: SplitLines, settled: dict[str, int]) -> Learned | None:
        # The user's field numbers are those of the commonest lines.
        if not settled and any((getattr(self._options, option) or "").isdecimal() for option in OPTIONS.values()):
            return None
        with suppress(Doubt):
            return _learned(infer_roles(table, self._options, settled))
        return None

    def _is_whole(self, found: Assignment) -> bool:
        """A line that was cut short, or split at a delimiter in its URL, has a shape of its own too."""
        first = self._known[0].roles
        if any(role in first.places and role not in found.places for role in _NEEDED):
            return False
        if "time" in first.places and _kind_in(first, "time") != _kind_in(found, "time"):
            return False
        if "target" in found.places and "method" not in found.places and first.places.keys() & {"method", "request"}:
            return False
        if found.columns[found.asked].frame.opening and not found.columns[found.asked].frame.closing:
            return False
        width, length = len(found.columns), len(first.columns)
        if (
            found.height == 1
            and width < length
            and width - 1 in found.places.values()
            and _starts_alike(first, found.table)
        ):
            return False  # Its last value may have lost its end.
        if any(first.places.get(role, 0) >= width - 1 and role not in found.places for role in ("host", "query")):
            return False
        if first.columns[first.asked].frame.is_bare and width > length:  # What follows the URL must not be more of it.
            return _kinds(first.columns[first.asked + 1 :][:1]) == _kinds(found.columns[found.asked + 1 :][:1]) or (
                first.table.delimiter == " " and first.asked == length - 1
            )
        return True


def signature(line: str) -> tuple[object, ...]:
    """Files whose first lines have the same one share their layouts, so that a short file needs no evidence."""
    delimiter = next((each for each in DELIMITERS if _is_delimited([line], each)), " ")
    shape, values = split(line, delimiter) or ((), ())
    return shape, *(kind if (kind := kind_of(value)) in ("host", "cache status") else "" for value in values)


def _is_delimited(lines: list[str], delimiter: str) -> bool:
    """Whether a cell is a whole request line, or a whole URL."""
    rows = (found[1] for line in lines if line.count(delimiter) >= 2 and (found := split(line, delimiter)))
    whole = spellings.any_of(f"{spellings.METHOD} [^ ]+(?: {spellings.PROTOCOL})?", spellings.METHOD, "/[^ ]*")
    cells = (FieldColumn(Frame("", "", delimiter), row) for row in rows)
    return sum(row.has(f"(?:[\\w.-]+[=:])?{whole}") and not row.has(_SEVERAL_FIELDS) for row in cells) * 2 > len(lines)


def _first_tables(sample: list[str]) -> list[SplitLines]:
    delimiter = next((each for each in DELIMITERS if _is_delimited(sample[:20], each)), " ")
    if not (found := tables(sample, delimiter)):
        raise Doubt("its first lines cannot be split into fields. Give the server's format string as --log-format.")
    return found


def _is_same_shape(one: SplitLines, other: SplitLines) -> bool:
    return (one.shape, one.free) == (other.shape, other.free)


def _widened(old: SplitLines, new: SplitLines) -> SplitLines:
    """Of the old lines it keeps the first, and one that shows each column to vary."""
    varying = (next((n for n, value in enumerate(each.values) if value != each.values[0]), 0) for each in old.columns)
    kept = sorted({*range(min(SAMPLE, len(old.rows))), *varying})
    return replace(old, lines=[old.lines[n] for n in kept] + new.lines, rows=[old.rows[n] for n in kept] + new.rows)


def _labels(table: SplitLines) -> list[str]:
    return [column.frame.opening for column in table.columns]


def _kinds(columns: Iterable[FieldColumn]) -> list[str | None]:
    return [column.kind for column in columns]


def _kind_in(found: Assignment, role: str) -> str | None:
    return found.columns[found.places[role]].kind


def _starts_alike(known: Assignment, table: SplitLines) -> bool:
    """Whether the lines differ only in their quotes, or after the last field that has a role."""
    reach = max(known.places.values()) + 1
    pairs = list(zip(known.columns[:reach], table.columns[:reach], strict=False))
    alike = all(
        None in (one.kind, other.kind) or (one.kind, one.label) == (other.kind, other.label) for one, other in pairs
    )
    return alike and len(pairs) == reach and (len(known.columns) == len(table.columns) or known.asked < reach - 1)


def _learned(found: Assignment) -> Learned:
    roles, delimiter = {place: role for role, place in found.places.items()}, found.table.delimiter
    between, fields = [""], list[Field]()
    for place, column in enumerate(found.columns):
        frame, role = column.frame, roles.get(place)
        between[-1] += frame.opening
        if role is None and len(set(column.values)) == 1 and re.fullmatch(_PLACEHOLDER, column.values[0]):
            # Kept as text, so that a line with another value here fits no layout, and the column is judged then.
            between[-1] += column.values[0] + frame.closing + frame.separator
            continue
        usual = _USUAL_NAMES.get(role or "") if found.is_common and not found.notes else None
        name = column.label or usual or f"field {place + 1}"
        fields.append(replace(_field(column, delimiter, (role or "").removesuffix(TWIN)), role=role, name=name))
        between.append(frame.closing + frame.separator)
    ended = (replace(field, after=after) for field, after in zip(fields, between[1:], strict=True))
    return Learned(LineLayout(between[0], tuple(ended), " +"), found)


def _field(column: FieldColumn, delimiter: str, role: str) -> Field:
    frame = column.frame
    stop = (frame.closing or frame.separator or delimiter)[0]
    is_open = frame.opening.endswith('"') and not frame.closing
    if role in _TYPED and (column.holds("[0-9]+|-1", 0.8) or not column.present):
        return Field(_TYPED[role][0], stop, "", _TYPED[role][1])
    if column.free or is_open:
        return Field("free", stop, "", ANY) if column.free else Field("text", '"', "", '[^"]*')
    if frame.closing == '"':
        return Field("quoted", stop, "", in_quotes(delimiter))
    if frame.closing:
        return Field("text", stop, "", f"[^{spellings.literal(stop)}]*")
    if delimiter != " ":
        text = f"[^{spellings.literal(delimiter)}]*"
        return Field("word" if stop == " " else "text", stop if stop == " " else delimiter, "", f"{text}?")
    word = f"[^ \\t{spellings.literal(stop)}]"
    if frame.gaps:
        return Field("word", stop, "", " +".join([f"{word}+"] * (frame.gaps + 1)), gaps=frame.gaps)
    return Field("word", stop, "", f"{HOPS}|{word}{'*' if frame.opening else '+'}")
