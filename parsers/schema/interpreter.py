"""Records, as text in roles, to accesses."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import or_

import numpy as np
import polars as pl

from ...core.accesses import CACHE_STATUS, COLUMNS
from ...core.errors import ParseError, ReadOptionError
from ...core.options import flag
from ...core.read_options import ReadOptions
from ...core.words import duration, excerpt
from ..accounting import LineAccounting
from ..io.blocks import Volume
from . import http, operations
from . import word_lookup as words
from .cache_status import cache_statuses
from .roles import COUNTS, HTTP_SIZES, MEANING_OPTIONS, PART, FieldRoles
from .time_choice import choose_time_parser
from .times import TimeParser, YearKeeper
from .values import ABSENT, as_int64, count, decimal_mark

Records = Iterator[tuple[FieldRoles, pl.DataFrame]]
ReadRecords = Callable[[LineAccounting], Records]
_SAMPLE = 1000
_BY_MEANING = frozenset().union(*MEANING_OPTIONS.values())


def interpret(
    records: ReadRecords, options: ReadOptions, accounting: LineAccounting, volume: Volume | None = None
) -> Iterator[pl.DataFrame]:
    """`records` is called a second time only to settle whether days or months come first."""
    values = _Values(records, options, accounting, volume)
    current = None
    for plan, rows in records(accounting):
        if plan is not current:
            _announce(current := plan, options, accounting)
        rows = with_parts_joined(rows)
        if plan.meaning == "http":
            rows = http.split_request(rows.cast({"key": pl.String}) if "key" in rows.columns else rows)
            asked = [pl.col(role).is_null() for role in ("key", "target", "method", "status") if role in rows.columns]
            rows = accounting.filter(rows, pl.all_horizontal(asked), "no request")
        rows = values.read(rows, plan)
        if plan.meaning == "http":
            found = iter([http.accesses(rows, plan, options, accounting)])
        else:
            read = {"block": operations.pages, "prompt": operations.prompts}.get(plan.meaning, operations.keyed)
            found = read(operations.with_operation(rows), options, accounting)
        for accesses in found:
            yield accesses.select(name for name in (*COLUMNS, "number") if name in accesses.columns)


def with_parts_joined(rows: pl.DataFrame) -> pl.DataFrame:
    """Bars stand between the fields of a key. One inside a field is escaped, so that different keys stay apart."""
    if not (parts := [role for role in rows.columns if PART in role]):
        return rows
    role = parts[0].partition(PART)[0]
    texts = (pl.col(each).cast(pl.String).fill_null("").str.replace_all(r"[|\\]", r"\$0") for each in (role, *parts))
    joined = pl.concat_str(texts, separator="|")
    return rows.with_columns(pl.when(joined != "|" * len(parts)).then(joined).alias(role)).drop(parts)


def _announce(plan: FieldRoles, options: ReadOptions, accounting: LineAccounting) -> None:
    summary = plan.summary()
    if unused := sorted(options.needing(_BY_MEANING) - MEANING_OPTIONS[plan.meaning]):
        raise ReadOptionError(
            f"{flag(unused[0])} does not apply to {accounting.file}, whose meaning is {plan.meaning}. "
            "Leave it out, or name the field with --op-column or --status-column, or give --meaning."
        )
    accounting.roles |= {*summary, *plan.fields}
    for role in ("operation", "status", "cache_status"):
        if getattr(options, "op_column" if role == "operation" else f"{role}_column") == "none":
            summary.pop(role, None)
    accounting.describe(plan.meaning, summary)
    if plan.unit_note and options.time_unit is None:
        accounting.note(plan.unit_note, "times")
    for note in plan.notes:
        accounting.note(note)


class _Values:
    """Turns text into numbers and statuses. A column's first values show how it is written."""

    def __init__(
        self, records: ReadRecords, options: ReadOptions, accounting: LineAccounting, volume: Volume | None
    ) -> None:
        self._records, self._options, self._accounting, self._volume = records, options, accounting, volume
        self._clocks: dict[str, TimeParser | None] = {}
        self._years = YearKeeper()
        self._marks: dict[str, str | None] = {}

    def read(self, rows: pl.DataFrame, plan: FieldRoles) -> pl.DataFrame:
        if "time" in rows.columns and rows["time"].dtype != pl.Int64:
            rows = self._times(rows, plan)
        for role in COUNTS:
            if role in rows.columns and rows[role].dtype != pl.Int64:
                rows = self._counts(rows, role, plan)
        if "content range" in rows.columns:
            rows = rows.with_columns(pl.col("content range").str.extract("/([0-9]+)").cast(pl.Int64, strict=False))
        if "ttl" in rows.columns and rows["ttl"].dtype in (pl.String, pl.UInt64):
            in_ms = plan.fields["ttl"].lower().endswith(("ms", "millis", "milliseconds"))
            written = pl.col("ttl").str.strip_chars() if rows["ttl"].dtype == pl.String else pl.col("ttl")
            ttl = written.cast(pl.Float64, strict=False) / (1000 if in_ms else 1)
            rows = rows.with_columns(ttl=pl.when(ttl.is_finite() & (ttl >= 0)).then(ttl))
        return rows if self._options.cache_status_column == "none" else self._logged(rows)

    def _times(self, rows: pl.DataFrame, plan: FieldRoles) -> pl.DataFrame:
        name = plan.fields["time"]
        if name not in self._clocks and (sample := _first_times(rows)).count():
            again = (
                _written_times(more) for _, more in self._records(self._accounting.aside()) if "time" in more.columns
            )
            self._clocks[name] = choose_time_parser(sample, name, plan.decimals, plan.stamp, self._options, again)
            self._announce_clock(self._clocks[name], sample[0])
        if (clock := self._clocks.get(name)) is None:
            return rows.drop("time")
        self._accounting.count_time_in(clock.decimals, clock.unit)
        written, places = rows.select(name for name in ("time", "clock") if name in rows.columns), None
        if written.dtypes == [pl.UInt64]:
            text = rows["time"]
        else:
            written, places = _without_repeats(written)
            text = _written_times(written)
        times = pl.DataFrame(clock.read_many(text, self._volume))
        times = times.with_columns(unreadable=text.is_not_null() & times["time"].is_null())
        if not (times["nanos"] != 0).any():
            times = times.drop("nanos")
        rows = rows.with_columns(column if places is None else words.spread(column, places) for column in times)
        if clock.lacks_year:
            rows = rows.with_columns(self._years.carried(rows["time"]))
        return self._accounting.reject(rows, pl.col("unreadable"), "unreadable time").drop("unreadable")

    def _announce_clock(self, clock: TimeParser | None, example: str) -> None:
        accounting = self._accounting
        if clock is None:
            self._give_up("time", example, "Give its layout with --date-format")
            return
        if not clock.layouts and clock.counts != "days of a month":
            accounting.roles.add("numeric time")
        if clock.counts == "days" and self._options.time_unit is None:
            accounting.note(
                "The times are read as a spreadsheet's days. If they are seconds, give --time-unit s.", "times"
            )
        if clock.may_be_days:
            accounting.note(
                "The times are read as seconds. If they are a spreadsheet's days, give --time-unit days.", "times"
            )
        if clock.lacks_year:
            accounting.lacks_year = True
            accounting.note("The times have no year, so each file is taken to start in 2000.", "times")
        if clock.step:
            accounting.time_step = max(accounting.time_step or 0, clock.step)
            accounting.note(f"The times come in steps of {duration(clock.step)}, so expiry is not exact.", "times")

    def _counts(self, rows: pl.DataFrame, role: str, plan: FieldRoles) -> pl.DataFrame:
        quick = as_int64(rows[role])
        if quick.null_count() == rows[role].null_count() and not (quick < 0).any():
            return rows.with_columns(quick)
        text = rows[role].cast(pl.String).str.strip_chars()
        if role in HTTP_SIZES:  # Caddy gives a header as a list.
            text = text.str.strip_chars('["]')
        if role.endswith("size") or role in HTTP_SIZES:
            text = text.replace(["-1", "-1.0"], None)
        text = text.replace(ABSENT, None)
        quick = text.cast(pl.Int64, strict=False)
        if quick.null_count() == text.null_count() and not (quick < 0).any():
            return rows.with_columns(quick)
        if role not in self._marks:
            sample = text.drop_nulls().head(_SAMPLE)
            mark = decimal_mark(sample, self._options, self._accounting, whole=True)
            readable = sample.to_frame().select(count(pl.first(), mark).count()).item()
            self._marks[role] = mark if readable or role != "size" or not plan.places else None
            if self._marks[role] is None:
                self._give_up("size", sample[0], "Give a --size-column of whole bytes")
        if self._marks[role] is None:
            return rows.with_columns(quick.clear(rows.height))
        rows = rows.with_columns(text, written=text.is_not_null())
        rows = rows.lazy().with_columns(count(pl.col(role), self._marks[role] or ".").alias(role)).collect()
        what = "size" if role in HTTP_SIZES else role
        return self._accounting.reject(rows, pl.col("written") & pl.col(role).is_null(), f"unreadable {what}")

    def _give_up(self, role: str, example: str, fix: str) -> None:
        """A column that was found only by its name may turn out to hold something else."""
        problem = f"Cannot read {excerpt(example, 40)} as a {role}. {fix}"
        if self._options.pattern or self._options.log_format or getattr(self._options, f"{role}_column"):
            raise ParseError(f"{problem}.")
        self._accounting.note(
            f"{problem}; without that the trace has no {role}s.", "times" if role == "time" else "sizes"
        )

    def _logged(self, rows: pl.DataFrame) -> pl.DataFrame:
        if "cache status" in rows.columns:
            rows = rows.with_columns(words.as_words(rows["cache status"]))
            logged = cache_statuses(rows["cache status"])
            self._accounting.see_cache_words(rows["cache status"].filter(logged.is_not_null()))
            unknown = logged.is_null() & words.by_word(rows["cache status"], lambda word: ~word.is_in(ABSENT))
            note = "{:,} <line logs|lines log> a cache status that is not known. <It is no|None is a> hit."
            self._accounting.tally(note, int(unknown.sum()))
            return rows.with_columns(logged=logged)
        flags = {role: cache_statuses(rows[role]) for role in rows.columns if role.startswith("cache ")}
        if not flags:
            return rows
        # Google leaves out a flag that is false.
        roles = ("cache hit", "cache validated")
        hit, validated = (pl.lit(flags[role]) == "hit" if role in flags else pl.lit(False) for role in roles)
        status = pl.when(hit & validated).then(pl.lit("revalidated")).when(hit).then(pl.lit("hit"))
        return rows.with_columns(logged=status.otherwise(pl.lit("miss")).cast(CACHE_STATUS))


def _without_repeats(written: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series | None]:
    """Most times are the same as the one before. If so, gives the others, and each row's place among them."""

    def changes(rows: pl.DataFrame) -> pl.Series:
        return reduce(or_, (column.ne_missing(column.shift()) for column in rows)).scatter(0, True)

    if written.is_empty() or changes(first := written.head(_SAMPLE)).sum() * 2 > first.height:
        return written, None
    is_new = changes(written)
    starts = np.flatnonzero(is_new.to_numpy())
    return written[starts], pl.Series(np.arange(len(starts)).repeat(np.diff(starts, append=written.height)))


def _first_times(rows: pl.DataFrame) -> pl.Series:
    first = _written_times(rows.head(_SAMPLE)).drop_nulls()
    return first if len(first) * 2 > min(_SAMPLE, rows.height) else _written_times(rows).drop_nulls().head(_SAMPLE)


def _written_times(rows: pl.DataFrame) -> pl.Series:
    text = rows["time"].cast(pl.String).str.strip_chars().replace(ABSENT, None)
    return text + " " + rows["clock"].str.strip_chars().replace(ABSENT, None) if "clock" in rows.columns else text
