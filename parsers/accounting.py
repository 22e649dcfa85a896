"""Accounts for every line: kept, filtered by reason, or malformed."""

import re
from collections import Counter, deque
from collections.abc import Mapping
from typing import Any

import polars as pl

from ..core.errors import NoRequestError, ReadOptionError
from ..core.quantities import parse_share
from ..core.read_options import ReadOptions
from ..core.trace_metadata import Topic
from .io.seams import Seams

_EXAMPLES = 5
_MOST_CACHE_WORDS = 20
_MOST_NAMES, _LONGEST_NAME = 12, 40
_WIDENED_BY = {"--methods": {"method", "operation"}, "--statuses": {"status"}}


class LineAccounting:
    """Each method takes rows with a `number` column and returns those that remain.

    It holds no text of any line, since a line may carry addresses and cookies.
    """

    def __init__(self, *, keeps_malformed: bool = False) -> None:
        self.kept = 0
        self.filtered: Counter[str] = Counter()
        self.malformed = 0
        self.malformed_lines: list[int] = []
        """Their numbers, if it `keeps_malformed`."""
        self._keeps_malformed = keeps_malformed
        self.notes: dict[str, Topic] = {}
        self.details: dict[str, Any] = {}
        self.meanings: dict[str, str] = {}
        """The first file in which each meaning was found."""
        self.roles: set[str] = set()
        """Those that some record has a field for, whether or not it was read."""
        self.url_forms: Counter[str] = Counter()
        """How many requests log a host (`hosted`), and of the others, how many a whole `url` or a `path`."""
        self.cache_words: set[str] = set()
        self.commands: set[str] = set()
        """The Redis commands that were run, of those that are known."""
        self.time_decimals = 0
        self.time_step: int | None = None
        self.lacks_year = False
        self.cut_lines: set[int] = set()
        """The numbers of the current input's lines that end a file, and that no line end follows."""
        self._cut_short = 0
        self._fields: dict[str, str] = {}
        self._time_units: dict[str, None] = {}
        self._excused: deque[pl.Series] = deque(maxlen=2)
        self._tallies: Counter[str] = Counter()
        self._named_tallies: dict[str, Counter[str]] = {}
        self._layout_lines = 0
        self._inputs = 0
        self._seams, self._unit = Seams(["the input"]), "line"
        self._examples: list[tuple[int, int, str]] = []

    def begin(self, file: str | Seams) -> None:
        self._inputs += 1
        self._seams, self._unit = Seams([file]) if isinstance(file, str) else file, "line"
        self.cut_lines = set()
        self._excused.clear()

    def aside(self) -> "LineAccounting":
        """Another for the same input, whose counts are of no concern."""
        other = LineAccounting()
        other.begin(self._seams)
        return other

    @property
    def file(self) -> str:
        return self._seams.files[0]

    def count_in(self, unit: str) -> None:
        """What the current file's numbers count, if not lines."""
        self._unit = unit

    def place(self, number: int) -> str:
        file, line = self._seams.place(number)
        return f"{file}, {self._unit} {line:,}"

    def note(self, text: str, topic: Topic = "requests") -> None:
        self.notes[text] = topic

    def tally(self, template: str, count: int) -> None:
        """A note with a count that grows. In it, <line has|lines have> gives the words for one and for more."""
        self._tallies[template] += count

    def tally_names(self, template: str, counts: Mapping[str, int]) -> None:
        """A note with a list of names, each with a count that grows."""
        self._named_tallies.setdefault(template, Counter()).update(counts)

    def all_notes(self) -> dict[str, Topic]:
        counted = [_for_count(template, count) for template, count in self._tallies.items() if count]
        named = [template.format(_listed(counts)) for template, counts in self._named_tallies.items() if counts]
        return self.notes | dict.fromkeys([*counted, *named], "requests")

    def describe(self, meaning: str, fields: dict[str, str]) -> None:
        self.meanings.setdefault(meaning, self.file)
        self._fields |= fields
        self.roles |= fields.keys()

    def see_cache_words(self, statuses: pl.Series) -> None:
        """A status of several words may name a host, so only its presence is noted."""
        distinct = statuses.unique().cast(pl.String).str.strip_chars('[]" ')
        found = distinct.str.extract("^[A-Za-z_-]{1,30}$", 0).fill_null("...").unique()
        self.cache_words = set(sorted({*self.cache_words, *found})[:_MOST_CACHE_WORDS])

    def count_time_in(self, decimals: int, unit: str | None) -> None:
        self.time_decimals = max(self.time_decimals, decimals)
        self._time_units |= {unit: None} if unit else {}

    def all_details(self) -> dict[str, Any]:
        units = "".join(f", in {unit}" for unit in self._time_units)
        columns = {role: names + units if role == "time" else names for role, names in self._fields.items()}
        return ({"columns": columns} if self.meanings else {}) | self.details

    def excuse(self, numbers: pl.Series) -> None:
        """These lines went to standard error, where what is no request is not malformed."""
        self._excused.append(numbers)

    def is_excused(self) -> pl.Expr:
        return pl.any_horizontal(False, *(pl.col("number").is_in(each.implode()) for each in self._excused))

    def keep(self, rows: pl.DataFrame) -> pl.DataFrame:
        self.kept += rows.height
        return rows

    def filter(self, rows: pl.DataFrame, unwanted: pl.Expr, reason: str) -> pl.DataFrame:
        """Sets aside records that are well formed but not asked for."""
        rest, aside = _split(rows, unwanted)
        if len(aside):
            self.filtered[reason] += len(aside)
        return rest

    def filter_by_first(self, rows: pl.DataFrame, unwanted: dict[str, pl.Series]) -> pl.DataFrame:
        """The same for several reasons at once. A record counts under the first that holds."""
        aside = pl.repeat(False, rows.height, eager=True)
        for reason, holds in unwanted.items():
            if count := int((holds & ~aside).sum()):
                self.filtered[reason] += count
                aside |= holds
        return rows.filter(~aside)

    def skip(self, rows: pl.DataFrame, layout: pl.Expr, reason: str) -> pl.DataFrame:
        """Sets aside lines that hold no record, and so do not dilute the malformed share."""
        rest = self.filter(rows, layout, reason)
        self._layout_lines += rows.height - rest.height
        return rest

    def reject(self, rows: pl.DataFrame, malformed: pl.Expr, reason: str) -> pl.DataFrame:
        rest, numbers = _split(rows, malformed)
        if numbers.is_empty():
            return rest
        if self._excused:
            numbers = self.skip(numbers.to_frame(), self.is_excused(), "standard error")["number"]
        self.malformed += len(numbers)
        self.malformed_lines += numbers.to_list() if self._keeps_malformed else []
        self._cut_short += int(numbers.is_in([*self.cut_lines, *self._seams.cut_lines]).sum())
        for number in numbers.head(_EXAMPLES):
            file, line = self._seams.place(number)
            self._examples.append((self._inputs, number, f"{file}, {self._unit} {line}: {reason}"))
        self._examples = sorted(self._examples)[:_EXAMPLES]
        return rest

    def examples(self) -> list[str]:
        return [example for *_, example in self._examples]

    def enforce(self, options: ReadOptions, format_name: str, *, finished: bool) -> None:
        """Refuses input with too much malformed or, once finished, with nothing kept."""
        records = self.kept + self.malformed + self.filtered.total() - self._layout_lines
        shown = "".join(f"\n  {example}" for example in self.examples())
        if self.malformed and options.strict:
            raise ReadOptionError(f"--strict allows no malformed line. Fix these, or leave it out:{shown}")
        if not finished:
            return
        max_bad = parse_share(options.max_bad, "--max-bad")
        over = self.malformed - self._cut_short > max_bad * (records - self._cut_short)
        if self.malformed and (over or self.malformed == records):
            raise ReadOptionError(
                f"{self.malformed:,} of {records:,} lines ({self.malformed / records:.1%}) are malformed as "
                f"{format_name}; the limit is {max_bad * 100:g}%. Check --format, or raise --max-bad.{shown}"
            )
        if not self.kept:
            reasons = ", ".join(f"{reason} {count:,}" for reason, count in self.filtered.most_common())
            widen = [f"{flag} all" for flag, causes in _WIDENED_BY.items() if causes & self.filtered.keys()]
            fix = f"Try {' '.join(widen)}." if widen else "Check that this is the right file."
            raise NoRequestError(f"No request is left: every line was filtered ({reasons or 'none read'}). {fix}")


def _for_count(template: str, count: int) -> str:
    return re.sub(r"<(.*?)\|(.*?)>", r"\1" if count == 1 else r"\2", template).format(count)


def _listed(counts: Counter[str]) -> str:
    ranked = sorted(counts.items(), key=lambda pair: (-pair[1], pair[0]))
    names = [f"{name[:_LONGEST_NAME]} ({count:,})" for name, count in ranked[:_MOST_NAMES]]
    rest = sum(count for _, count in ranked[_MOST_NAMES:])
    return ", ".join([*names, f"others ({rest:,})"] if rest else names)


def _split(rows: pl.DataFrame, condition: pl.Expr) -> tuple[pl.DataFrame, pl.Series]:
    """The rows where the condition does not hold, and the numbers of the others."""
    mask = rows.with_columns(_mask=condition.fill_null(False))["_mask"]
    if not mask.any():
        return rows, rows["number"].clear()
    return rows.filter(~mask), rows["number"].filter(mask)
