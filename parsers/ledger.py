"""Accounts for every line: kept, filtered by reason, or malformed."""

from collections import Counter
from typing import Any

import polars as pl

from .errors import ParseError
from .options import Options

_EXAMPLES = 5


class Ledger:
    """Each method takes rows with a `number` column and returns those that remain.

    It holds no text of any line, since a line may carry addresses and cookies.
    """

    def __init__(self) -> None:
        self.kept = 0
        self.filtered: Counter[str] = Counter()
        self.malformed = 0
        self.notes: dict[str, None] = {}
        self.facts: dict[str, Any] = {}
        self._layout_lines = 0
        self._files: list[str] = []
        self._examples: list[tuple[int, int, str]] = []

    def begin(self, file: str) -> None:
        self._files.append(file)

    def note(self, text: str) -> None:
        self.notes[text] = None

    def keep(self, rows: pl.DataFrame) -> pl.DataFrame:
        self.kept += rows.height
        return rows

    def filter(self, rows: pl.DataFrame, unwanted: pl.Expr, reason: str) -> pl.DataFrame:
        """Sets aside records that are well formed but not asked for."""
        rest, aside = _split(rows, unwanted)
        if len(aside):
            self.filtered[reason] += len(aside)
        return rest

    def skip(self, rows: pl.DataFrame, layout: pl.Expr, reason: str) -> pl.DataFrame:
        """Sets aside lines that hold no record, and so do not dilute the malformed share."""
        rest = self.filter(rows, layout, reason)
        self._layout_lines += rows.height - rest.height
        return rest

    def reject(self, rows: pl.DataFrame, malformed: pl.Expr, reason: str) -> pl.DataFrame:
        rest, numbers = _split(rows, malformed)
        self.malformed += len(numbers)
        self._examples += [(len(self._files) - 1, number, reason) for number in numbers.head(_EXAMPLES)]
        self._examples = sorted(self._examples)[:_EXAMPLES]
        return rest

    def examples(self) -> list[str]:
        return [f"{self._files[file]}, line {number}: {reason}" for file, number, reason in self._examples]

    def enforce(self, options: Options, format_name: str, *, finished: bool) -> None:
        """Refuses input with too much malformed or, once finished, with nothing kept."""
        records = self.kept + self.malformed + self.filtered.total() - self._layout_lines
        shown = "".join(f"\n  {example}" for example in self.examples())
        if self.malformed and options.strict:
            raise ParseError(f"--strict allows no malformed line. Mend these, or leave it out:{shown}")
        if not finished:
            return
        if self.malformed and (self.malformed / records > options.max_bad or self.malformed == records):
            raise ParseError(
                f"{self.malformed:,} of {records:,} lines ({self.malformed / records:.1%}) are malformed as "
                f"{format_name}; the limit is {options.max_bad * 100:g}%. "
                f"Check --format, or raise --max-bad.{shown}"
            )
        if not self.kept:
            reasons = ", ".join(f"{reason} {count:,}" for reason, count in self.filtered.most_common())
            widen = [f"--{name} all" for name in ("methods", "statuses") if self._filtered_by(name)]
            cure = f"Try {' '.join(widen)}." if widen else "Check that this is the right file."
            raise ParseError(f"No request is left: every line was filtered ({reasons or 'none read'}). {cure}")

    def _filtered_by(self, option: str) -> bool:
        return any(option.startswith(reason) for reason in self.filtered)


def _split(rows: pl.DataFrame, condition: pl.Expr) -> tuple[pl.DataFrame, pl.Series]:
    """The rows where the condition does not hold, and the numbers of the others."""
    mask = rows.with_columns(_mask=condition.fill_null(False))["_mask"]
    if not mask.any():
        return rows, rows["number"].clear()
    return rows.filter(~mask), rows["number"].filter(mask)
