"""Lines of names and values: logfmt (`status=200 path="/a"`) and LTSV (`status:200`, between tabs)."""

import re
from dataclasses import dataclass
from functools import partial

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..envelopes.lines import own_meaning
from ..io.blocks import LEAVE, General
from ..records.named import Extract, named_records
from ..schema.roles import FIELD_OPTIONS, roles_at
from ..schema.spellings import any_of, captured

_NAME = r"[A-Za-z_@][\w.@-]*"


@dataclass(frozen=True)
class _Style:
    mark: str
    value: str
    gap: str

    @property
    def line(self) -> str:
        pair = f"{_NAME}{self.mark}(?:{self.value})"
        return f"^{pair}(?:{self.gap}{pair})+$"


_STYLES = (_Style("=", r'"(?:[^"\\]|\\.)*"|\[[^\]]*\]|[^ \t]*', "[ \t]+"), _Style(":", r"[^\t]*", "\t"))


class _Pairs:
    def __init__(self, lines: pl.DataFrame, style: _Style) -> None:
        self._style = style
        self._lines = lines.filter(pl.col("line").str.contains(style.line))["line"]
        pairs = re.findall(f"({_NAME}){style.mark}(?:{style.value})(?:{style.gap}|\n|$)", "\n".join(self._lines))
        self.names = list(dict.fromkeys(pairs))

    def column(self, place: int) -> pl.Series:
        return self._lines.to_frame().select(self._value(place)).to_series()

    def extract(self, places: dict[str, int], accounting: LineAccounting) -> tuple[str, General]:
        def general(lines: pl.DataFrame) -> pl.DataFrame:
            paired = pl.col("line").str.contains(self._style.line)
            lines = accounting.reject(lines, ~paired, "not pairs of names and values")
            return lines.select("number", **{role: self._value(place) for role, place in places.items()})

        return self._scanned(places), general

    def _scanned(self, places: dict[str, int]) -> str:
        """Lines with some of the known names, in their known order, and no quote or bracket but around a value."""
        is_logfmt = self._style.mark == "="
        pairs = []
        for place, name in enumerate(self.names):
            group = partial(captured, roles_at(places, place))
            logfmt = any_of('"' + group(r'[^"\\]*') + '"', group(r'\[[^\]"=]*\]|(?:[^ \t"\[][^ \t"]*)?'))
            pairs.append(pl.escape_regex(name) + self._style.mark + (logfmt if is_logfmt else group(r"[^\t]*")))
        gap = " " if is_logfmt else r"\t"
        # A line needs two pairs, so the first two names are asked for.
        line = gap.join(pairs[:2]) + "".join(f"(?:{gap}{pair})?" for pair in pairs[2:])
        return f"^{line}$" if len(pairs) > 1 else LEAVE

    def _value(self, place: int) -> pl.Expr:
        style, name = self._style, pl.escape_regex(self.names[place])
        # Only quotes that pair up may come before, so that a name inside a value is passed over.
        before = r'^(?:(?:[^"]|"(?:[^"\\]|\\.)*")*?[ \t])??' if style.mark == "=" else r"(?:^|\t)"
        value = pl.col("line").str.extract(f"{before}{name}{style.mark}({style.value})")
        return value.str.replace(r'^"(.*)"$', "$1") if style.mark == "=" else value


def _style(preview: InputPreview) -> _Style:
    return max(_STYLES, key=lambda style: preview.share(style.line))


def _recognises(preview: InputPreview) -> bool:
    style = _style(preview)
    # Keys such as `user:1`, between tabs, look the same.
    numbered = (preview.options.column("key") or "").isdigit()
    if numbered or preview.share(style.line) < 0.5:
        return False
    return style.mark == "=" or own_meaning(preview, _Pairs(preview.frame, style)) is not None


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    style = _style(preview)

    def look(examples: pl.DataFrame) -> tuple[_Pairs, Extract]:
        pairs = _Pairs(examples.with_columns(pl.col("line").str.strip_chars()), style)
        return pairs, pairs.extract

    return named_records(preview, accounting, style.mark, look)


FORMAT = Format("pairs", _recognises, interpreted(_records), FIELD_OPTIONS | {"encoding"})
