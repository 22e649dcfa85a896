"""Reads the lines of a web log by its layouts: with the compiled scanner where they are tidy, and else with Polars."""

from collections.abc import Iterator

import polars as pl

from ...core.errors import ReadOptionError
from ...core.options import flag
from ..accounting import LineAccounting
from ..io.blocks import Scan
from ..preview import InputPreview
from ..records.block_reader import BlockReader
from ..schema import spellings
from ..schema.http import split_request
from ..schema.notices import NOTICE, without_notices
from .assignment import OPTIONS, TWIN
from .learning import SAMPLE, LayoutLearner
from .line_layout import LineLayout, Parts, read_by

_EDGE = r"""[\s"'|,;:=\[\]{}]"""
_TARGET = rf"(?:^|{_EDGE})(?:/|{spellings.SCHEME}|{spellings.DOTTED_NAME}/)"
_METHOD = f"(?:^|{_EDGE}){spellings.METHOD}(?:$|{_EDGE})"
_COMMON = r'\[[0-9]+[/:-][^\]]*\] +".*" +[0-9]{3} +(?:[0-9]+|-)(?:$|[ \t])'
_TIME = f"(?:^|{_EDGE})(?:{spellings.MOMENT}|{spellings.EPOCH})(?:$|{_EDGE})"
_STATUS = f"(?:^|{_EDGE})(?:20[046]|30[1247]|40[0134]|50[0234])(?:$|{_EDGE})"
_ROUNDS = 4


def may_be_request(line: pl.Expr) -> pl.Expr:
    """It names what was asked for, beside a method or else a time and a status."""
    has = line.str.contains
    is_timed_answer = has(_TIME) & has(_STATUS) & has(r"(?:[^\s|,;]+[\s|,;]+){3}")
    return ~has(NOTICE) & (has(_COMMON) | (has(_TARGET) & (has(_METHOD) | is_timed_answer)))


def trimmed(lines: pl.DataFrame, accounting: LineAccounting) -> pl.DataFrame:
    """Without blank lines. A tab at either end stays, since it may set off an empty field."""
    lines = accounting.skip(lines, pl.col("line").str.strip_chars(" \t\r\x1a,;") == "", "blank")
    return lines.with_columns(pl.col("line").str.strip_chars(" \r\x1a"))


class LayoutReader:
    """Lines that fit no layout, and from which none can be learned, are malformed for the reason `misfit`."""

    def __init__(
        self, layouts: list[LineLayout] | LayoutLearner, preview: InputPreview, accounting: LineAccounting, misfit: str
    ) -> None:
        self._misfit = misfit
        self._source, self._preview, self._accounting = layouts, preview, accounting
        self._learner = layouts if isinstance(layouts, LayoutLearner) else None
        self._scanned, self._first_used = 0, len(self.layouts)
        self._blocks = BlockReader(preview, accounting, self._general, self._scan())

    @property
    def layouts(self) -> list[LineLayout]:
        return self._source.layouts if isinstance(self._source, LayoutLearner) else self._source

    @property
    def takes_envelope_time(self) -> bool:
        lacks_time = "time" not in self.layouts[0].names and self._preview.options.time_column != "none"
        return lacks_time and "stamp" in self._preview.frame.columns

    def rows(self) -> Iterator[pl.DataFrame]:
        for rows in self._blocks.read_all():
            if rows.width > 1:
                yield self._without_twins(rows)

    def _scan(self) -> Scan | None:
        pattern = self.layouts[self._scanned].scanned
        return Scan(pattern, " ", stamped=self.takes_envelope_time) if pattern else None

    def _general(self, lines: pl.DataFrame) -> pl.DataFrame:
        lines = trimmed(lines, self._accounting)
        parts, left = read_by(self.layouts, lines)
        left = without_notices(left, self._accounting)
        untried = left.filter(may_be_request(pl.col("line"))) if self._learner and left.height else left.clear()
        for _ in range(_ROUNDS):
            if self._learner is None or untried.is_empty():
                break
            sample, untried = untried["line"].head(SAMPLE).to_list(), untried.slice(SAMPLE)
            if self._learner.learn(sample):
                more, left = read_by(self.layouts, left)
                parts += more
                untried = untried.join(left, "number", "semi", maintain_order="left")
        self._accounting.reject(left, pl.lit(True), self._misfit)
        if not parts:
            return lines.select("number").clear()
        self._choose_for_the_scanner(parts)
        frames = [split_request(rows) for _, rows in parts]
        rows = frames[0] if len(frames) == 1 else pl.concat(frames, how="diagonal").sort("number")
        if self._learner is None:  # A line of another layout has nothing in the roles that it lacks.
            lacking = self.layouts[0].names.keys() - {"request", *rows.columns}
            rows = rows.with_columns(pl.lit(None, pl.String).alias(role) for role in sorted(lacking))
        if self.takes_envelope_time:
            return rows.join(lines.select("number", time="stamp"), "number", maintain_order="left")
        return rows

    def _choose_for_the_scanner(self, parts: Parts) -> None:
        """The commonest layout, unless it might take lines that an earlier one would."""
        commonest = max(parts, key=lambda part: part[1].height)[0]
        self._first_used = min(self._first_used, *(number for number, _ in parts))
        if self._learner is None:
            self._scanned = self._first_used
        elif self._blocks.has_missed and self._learner.stands_alone(commonest):
            self._scanned = commonest
        self._blocks.scan = self._scan()

    def _without_twins(self, rows: pl.DataFrame) -> pl.DataFrame:
        for twin in (name for name in rows.columns if name.endswith(TWIN)):
            role = twin.removesuffix(TWIN)
            pairs = rows.unique([role, twin], keep="first", maintain_order=True).select("number", role, twin)
            pairs = pairs.cast({role: pl.String, twin: pl.String})
            if role == "host":
                pairs = pairs.filter(
                    pl.all_horizontal(pl.col(role, twin).str.contains(spellings.whole(spellings.HOST_NAME)))
                )
                pairs = pairs.filter(~pl.col(role).is_first_distinct() | ~pl.col(twin).is_first_distinct())
            else:
                pairs = pairs.filter(pl.col(role) != pl.col(twin), pl.all_horizontal(pl.col(role, twin) != "-"))
            if pairs.height:
                names = next(layout.names for layout in self.layouts if twin in layout.names)
                raise ReadOptionError(
                    f"{self._accounting.place(pairs['number'][0])}: {names[role]} and {names[twin]} could both be the "
                    f"{role}, and here they differ. Choose with {flag(OPTIONS[role])}, or give --log-format."
                )
            rows = rows.drop(twin)
        return rows
