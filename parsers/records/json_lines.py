"""One JSON object a line, flat or nested. Values are read as the text that they were written in."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from ..accounting import LineAccounting
from ..envelopes.documents import DEPTH_LIMIT, too_deep
from ..preview import InputPreview

Path = tuple[str, ...]
OBJECT = r'^[,\s\ufeff]*\{\s*".*\},?\s*$'
# A parser would write 1.0 and 1e0 alike, and round the time.
AS_WRITTEN = ("key", "time", "stamp")
_STRING = r'"(?:[^"\\]|\\.)*"'
_MOST_NAMES = 2000
_DEEPEST_NAME = 8


class Members:
    """The fields of some lines: those of the top level first, then the nested ones, with dots in their names."""

    def __init__(self, lines: pl.DataFrame, preview: InputPreview) -> None:
        accounting = LineAccounting()
        accounting.begin(preview.name)
        self._kept_whole = {"key", preview.options.column("key")}
        self._columns: dict[Path, dict[int, str]] = {}
        self._objects: set[Path] = set()
        records = [record for record in map(_parsed, _objects(lines, accounting).drop_nulls()) if record is not None]
        self._count = len(records)
        for row, record in enumerate(records):
            self._add(row, (), record)
        self.paths = sorted(self._columns, key=lambda path: len(path) > 1)
        # An object has no name of its own here, and only keeps the columns' numbers.
        self.names = ["" if at in self._objects and not self._columns[at] else ".".join(at) for at in self.paths]

    def column(self, place: int) -> pl.Series:
        return pl.Series(list(map(self._columns[self.paths[place]].get, range(self._count))), dtype=pl.String)

    def _add(self, row: int, outer: Path, record: dict[str, Any]) -> None:
        for name, value in record.items():
            path = (*outer, name)
            if path not in self._columns and len(self._columns) >= _MOST_NAMES:
                continue
            if isinstance(value, dict) and len(path) < _DEEPEST_NAME and ".".join(path) not in self._kept_whole:
                if not outer:
                    self._columns.setdefault(path, {})
                    self._objects.add(path)
                self._add(row, path, value)
            else:
                self._columns.setdefault(path, {}).update({} if value is None else {row: _text(value)})


def _parsed(line: str) -> dict[str, Any] | None:
    for mend in (False, True):
        try:
            text = _mended(pl.Series([line])).item() if mend else line
            # Numbers stay as they were written, in bytes, which tells them from strings.
            record: dict[str, Any] = json.loads(text, parse_int=str.encode, parse_float=str.encode)
        except ValueError:
            continue
        return record
    return None


def _text(value: object) -> str:
    if isinstance(value, list):
        items = (
            item.decode() if isinstance(item, bytes) else json.dumps(item, default=bytes.decode) for item in value[:20]
        )
        return f"[{', '.join(items)}]"
    if isinstance(value, bytes):
        return value.decode()
    return value if isinstance(value, str) else json.dumps(value, default=bytes.decode)


def _objects(lines: pl.DataFrame, accounting: LineAccounting) -> pl.Series:
    """Each line, or null if it cannot be an object. Refuses deep nesting, which would overflow a parser's stack."""
    text = lines["line"].str.strip_chars(", \t\r\ufeff")
    long = (text.str.len_bytes() > DEPTH_LIMIT) & (text.str.count_matches(r"[\[{]") > DEPTH_LIMIT)
    if long.any():
        brackets = text.filter(long).str.replace_all(_STRING + r'|[^\[\]{}"]+|"', "")
        steps = np.where(np.frombuffer(brackets.str.join("").item().encode(), np.uint8) & 2, 1, -1)
        lengths = brackets.str.len_bytes().to_numpy().astype(np.intp)
        depths = np.append(0, np.cumsum(steps))
        deep = depths[1:] - np.repeat(depths[np.cumsum(lengths) - lengths], lengths) > DEPTH_LIMIT
        if deep.any():
            raise too_deep(accounting.place(np.repeat(lines["number"].filter(long).to_numpy(), lengths)[deep.argmax()]))
    line = pl.first()
    whole = line.str.starts_with("{") & line.str.ends_with("}") & ~line.str.contains(r"[\x00-\x08\n]")
    text = text.to_frame().select(pl.when(whole).then(line)).to_series()
    if text.str.contains(r"\\u[dD]").any():
        # Half of a surrogate pair stands for a byte that is not UTF-8, and must stay apart from the others.
        pairs = r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}"
        text = _replaced(text, pairs, r"\\u([dD][89a-fA-F][0-9a-fA-F]{2})", "\ufffd", "")
    return text


def _replaced(text: pl.Series, spared: str, wanted: str, before: str, after: str) -> pl.Series:
    """Puts text around the group of `wanted`, except within `spared`. Two control characters mark the places."""
    marked = text.str.replace_all(f"({spared})|{wanted}", "${1}\x01${2}\x02")
    return marked.str.replace_all("\x01\x02", "", literal=True).str.replace_many(["\x01", "\x02"], [before, after])


def _mended(text: pl.Series) -> pl.Series:
    """Templates such as nginx's write \\x escapes, bare dashes and empty values. Quoting keeps huge numbers too."""
    text = text.str.replace_many(["\\\\", "\\x"], ["\\\\", "\\\\x"], leftmost=True)
    text = _replaced(text, _STRING, r"(-?[0-9][0-9.eE+-]*|-)", '"', '"')
    return _replaced(text, _STRING, r":\s*([,}])", ":null", "")


def read_members(lines: pl.DataFrame, paths: Mapping[str, Path], accounting: LineAccounting) -> pl.DataFrame:
    """For each line, `is_object`, and a column of text for each path."""
    text = _objects(lines, accounting)
    exact = [paths[role][-1] for role in AS_WRITTEN if role in paths]
    if exact:
        spellings = (json.dumps(name, ensure_ascii=only) for name in exact for only in (True, False))
        names = "|".join(map(pl.escape_regex, spellings))
        number = rf"((?:{names})\s*:\s*)(-?[0-9]+[.eE][0-9eE+-]*|-0)(\s*[,}}])"
        if text.str.contains(number).any():
            text = text.str.replace_all(number, '${1}"${2}"${3}')
    schema = _schema(list(paths.values()))
    try:
        table = _decoded(text, schema)
    except pl.exceptions.PolarsError:
        text = _valid(_mended(text))
        parts = list(_decoded_in_parts(text, schema))
        table, text = pl.concat(part for part, _ in parts), pl.concat(part for _, part in parts)
    members = table.select(**{role: _member(path, schema) for role, path in paths.items()})
    return members.with_columns(is_object=text.is_not_null())


def _schema(paths: list[Path]) -> dict[str, pl.DataType]:
    inner: dict[str, list[Path]] = {}
    for path in paths:
        inner.setdefault(path[0], []).append(path[1:])
    return {name: pl.Struct(_schema(rest)) if all(rest) else pl.String() for name, rest in inner.items()}


def _member(path: Path, schema: Mapping[str, Any]) -> pl.Expr:
    """By place, since Polars takes some names for patterns."""
    member, kind = pl.nth(list(schema).index(path[0])), schema[path[0]]
    for name in path[1:]:
        if not isinstance(kind, pl.Struct):
            return pl.when(False).then(member)
        inner = kind.to_schema()
        member, kind = member.struct[list(inner).index(name)], inner[name]
    return member


def _decoded(text: pl.Series, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    if text.is_empty():
        return pl.DataFrame(schema=schema)
    content = text.fill_null("{}").str.join("\n").cast(pl.Binary).item()
    table = pl.read_ndjson(content, schema=schema, ignore_errors=True)
    if table.height != len(text):
        raise pl.exceptions.ComputeError("a line holds more than one object, or less")
    return table


def _valid(text: pl.Series) -> pl.Series:
    return text.set(text.str.json_path_match("$").is_null(), None)


def _decoded_in_parts(text: pl.Series, schema: dict[str, pl.DataType]) -> Iterator[tuple[pl.DataFrame, pl.Series]]:
    """Halves the lines until those that the parser refuses stand alone."""
    try:
        yield _decoded(text, schema), text
    except pl.exceptions.PolarsError:
        halves = [text.clear(1)] if len(text) == 1 else [text[: len(text) // 2], text[len(text) // 2 :]]
        for half in halves:
            yield from _decoded_in_parts(half, schema)
