"""Times, as numbers in some unit or as dates, to whole seconds and billionths."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import polars as pl

from ...core.errors import ReadOptionError
from ...core.read_options import TIME_UNITS, ReadOptions
from ..accounting import LineAccounting
from .values import as_int64, decimal_mark, plain_number
from .vocabulary import UNITS

LOG_TIME = "%d/%b/%Y:%H:%M:%S%.f %z"
_STAMPS = (
    *(f"%Y-%m-%d{gap}%H:%M:%S%.f{zone}" for gap in "T " for zone in ("%#z", "", " %#z", " UTC")),
    *(LOG_TIME, "%d/%b/%Y:%H:%M:%S%.f"),
    *("%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%d", "%Y-%m-%d %H:%M:%S,%3f", "%Y/%m/%d %H:%M:%S%.f"),
    *("%d.%m.%Y %H:%M:%S%.f", "%d %b %Y %H:%M:%S%.f"),
    *("%a, %d %b %Y %H:%M:%S GMT", "%a, %d %b %Y %H:%M:%S %z", "%a %b %e %H:%M:%S %Y"),
)
_EITHER_WAY = r"^([0-9]{1,2})([/-])([0-9]{1,2})[/-][0-9]{4}(?:[ T]|$)"
_AFTER_A_DAY = (" %H:%M:%S%.f", " %H:%M:%S%.f %#z", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "")
# Dates from 1990 to 2100 have magnitudes that tell these units apart. Windows counts 100 ns from 1601.
_EPOCHS = {**dict.fromkeys((0, 3, 6, 9), (630000000.0, 4100000000.0)), 7: (1.22e10, 1.58e10)}
_UNIT_NAMES = {3: "milliseconds", 6: "microseconds", 7: "ticks of 100 ns", 9: "nanoseconds"}


@dataclass(frozen=True)
class TimeParser:
    """Reads dates if it has `layouts`, and otherwise numbers of 10 ** -`decimals` seconds."""

    layouts: Sequence[str] = ()
    decimals: int = 0
    mark: str = "."

    @property
    def unit(self) -> str | None:
        return _UNIT_NAMES.get(self.decimals)

    def read(self, text: pl.Series) -> list[pl.Series]:
        """`time` and `nanos`; null where the text is unreadable."""
        if self.layouts:
            micros = _dates(text.cast(pl.String), self.layouts).dt.epoch("us")
            return [(micros // 10**6).alias("time"), (micros % 10**6 * 1000).alias("nanos")]
        whole, billionths = _numbers(text, self.mark)
        if not self.decimals:
            return [whole.alias("time"), billionths.alias("nanos")]
        ticks = 10**self.decimals
        return [(whole // ticks).alias("time"), (whole % ticks * (10**9 // ticks) + billionths // ticks).alias("nanos")]


def _dates(text: pl.Series, layouts: Sequence[str]) -> pl.Series:
    """Each layout sees only what the earlier ones could not read."""

    def parsed(some: pl.Series, layout: str) -> pl.Series:
        return some.str.to_datetime(layout, time_unit="us", time_zone="UTC", strict=False)

    dates = parsed(text, layouts[0])
    left = (dates.is_null() & text.is_not_null()).arg_true()
    for layout in layouts:
        if left.is_empty():
            break
        found = parsed(text.gather(left).str.strip_chars("[]"), layout)
        dates, left = dates.scatter(left, found), left.filter(found.is_null())
    return dates


def _numbers(text: pl.Series, mark: str) -> tuple[pl.Series, pl.Series]:
    """The whole part, rounded down, and the billionths, with no rounding through floats."""
    whole = as_int64(text)
    if whole.null_count() == text.null_count():
        return whole, whole * 0
    written, text = pl.first(), text.cast(pl.String)
    if not text.str.contains(r"^[0-9]+(?:\.[0-9]+)?$").all() or mark != ".":
        plain = plain_number(written, mark)
        # JSON writers give a large float an exponent.
        spelled = pl.when(plain.str.contains("[0-9][eE]")).then(plain).cast(pl.Decimal(38, 9), strict=False)
        written = pl.coalesce(spelled.cast(pl.String), plain).str.extract(r"^-?[0-9]+\.?[0-9]*$", 0)
    parts = text.to_frame().lazy().select(written.str.splitn(".", 2).alias("parts")).unnest("parts").collect()
    whole = parts.to_series(0).cast(pl.Int64, strict=False)
    billionths = parts.to_series(1).fill_null("").str.pad_end(9, "0").str.head(9).cast(pl.Int64)
    below = (parts.to_series(0).str.starts_with("-") & (billionths > 0)).cast(pl.Int64)
    return whole - below, billionths + below * (10**9 - 2 * billionths)


def choose_time_parser(
    sample: pl.Series,
    name: str,
    decimals: int | None,
    stamp: str | None,
    options: ReadOptions,
    column: Iterator[pl.Series],
) -> TimeParser | None:
    """None if most of the sample is no known kind of time. The whole `column` is read only if it must be."""
    if stamp:
        return TimeParser([stamp])
    if options.date_format:
        return _given_clock(sample, options.date_format)
    mark = "." if decimals is not None else decimal_mark(sample, options, LineAccounting(), whole=False)
    whole, _ = _numbers(sample, mark)
    if decimals is not None or whole.count() * 2 >= len(sample):
        if options.time_unit:
            decimals = TIME_UNITS[options.time_unit]
        elif decimals is None:
            decimals = _epoch_decimals(whole)
        return TimeParser(decimals=_named_decimals(name) if decimals is None else decimals, mark=mark)
    layouts = _STAMPS if sample.str.contains(_EITHER_WAY).sum() * 2 < len(sample) else _day_or_month(sample, column)
    likeliest = next((layout for layout in layouts if _dates(sample, [layout]).count() * 2 >= len(sample)), None)
    layouts = tuple(sorted(layouts, key=lambda layout: layout != likeliest))
    return TimeParser(layouts) if layouts and _dates(sample, layouts).count() * 2 >= len(sample) else None


def _given_clock(sample: pl.Series, layout: str) -> TimeParser:
    if layout == "%s":
        return TimeParser()
    # In Python, %f is the digits after the point. In Polars it is a number of nanoseconds.
    clock = TimeParser([layout.replace(".%f", "%.f").replace(",%f", ",%3f"), layout.replace("%f", "%6f")])
    try:
        clock.read(sample)
    except pl.exceptions.PolarsError:
        raise ReadOptionError(f"--date-format {layout!r} is not a whole date, as %d/%m/%Y %H:%M:%S is.") from None
    return clock


def _day_or_month(sample: pl.Series, column: Iterator[pl.Series]) -> tuple[str, ...]:
    """The layouts for 01/02/2024, once some date shows which part is the day."""
    gap = sample.str.extract(_EITHER_WAY, 2).drop_nulls()[0]
    for text in chain([sample], column):
        first, second = (int((text.str.extract(_EITHER_WAY, n).cast(pl.Int64) > 12).sum()) for n in (1, 3))
        if first != second:
            day = gap.join(("%d", "%m", "%Y") if first > second else ("%m", "%d", "%Y"))
            return tuple(day + rest for rest in _AFTER_A_DAY)
    return ()


def _epoch_decimals(whole: pl.Series) -> int | None:
    for decimals, (low, high) in _EPOCHS.items():
        if whole.count() and (whole.drop_nulls() / 10**decimals).is_between(low, high).all():
            return decimals
    return None


def _named_decimals(name: str) -> int:
    last = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())[-1:]
    # On its own, nginx's `msec` is seconds.
    ends = (decimals for unit, decimals in UNITS.items() if last and re.fullmatch(f"(?:time|ts)?(?:{unit})", last[0]))
    return 0 if name == "msec" else next(ends, 0)


def is_moment(values: pl.Series, *, numbers: bool = True) -> bool:
    """Whether these are points in time for certain, and not durations or counts."""
    dated = values.str.contains(r"^\[?(?:[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]|[0-9]{1,2}/\w{2,3}/[0-9]{4}[: ])[0-9]{2}:")
    if len(values) and dated.sum() * 2 >= len(values):
        return True
    return numbers and _epoch_decimals(values.cast(pl.Float64, strict=False)) is not None


def is_clock(values: pl.Series) -> bool:
    """Whether these are times of day."""
    return len(values) > 0 and values.str.contains(r"^[0-9]{1,2}:[0-9]{2}").sum() * 2 >= len(values)
