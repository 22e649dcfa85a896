"""Times, as numbers in some unit or as dates, to whole seconds and billionths."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from ..io.blocks import Volume
from .spellings import DAY_AND_CLOCK
from .values import as_int64, plain_number

LOG_TIME = "%d/%b/%Y:%H:%M:%S%.f %z"
DAY = 86_400
_DAYS_TO_1970 = 25_569
_LEAP_YEAR, _ITS_LEAP_DAY = 2000, 951_782_400
_UNIT_NAMES = {3: "milliseconds", 6: "microseconds", 7: "ticks of 100 ns", 9: "nanoseconds"}


@dataclass(frozen=True)
class TimeParser:
    """Reads dates if it has `layouts`, and otherwise numbers of 10 ** -`decimals` seconds."""

    layouts: Sequence[str] = ()
    decimals: int = 0
    mark: str = "."
    counts: Literal["seconds", "days", "days of a month", "digits of a date"] = "seconds"
    """A spreadsheet counts days, and keeps `decimals` of a second."""
    may_be_days: bool = False
    lacks_year: bool = False
    step: int | None = None
    """In seconds, where the times are coarser than that."""

    @property
    def unit(self) -> str | None:
        return "a spreadsheet's days" if self.counts == "days" else _UNIT_NAMES.get(self.decimals)

    def read_many(self, text: pl.Series, volume: Volume | None) -> list[pl.Series]:
        """The same as `read`, with compiled code for the usual spellings once the input is large."""
        if volume is None or not volume.is_large:
            return self.read(text)
        from ..scanners.times import read_times

        is_plain = self.counts == "seconds" and not self.lacks_year and text.dtype == pl.String
        layout = self.layouts[0] if self.layouts else "%s%.f" if (self.decimals, self.mark) == (0, ".") else ""
        if not is_plain or (found := read_times(text, layout)) is None:
            return self.read(text)
        if (left := (found[0].is_null() & text.is_not_null()).arg_true()).is_empty():
            return found
        return [most.scatter(left, rest) for most, rest in zip(found, self.read(text.gather(left)), strict=True)]

    def read(self, text: pl.Series) -> list[pl.Series]:
        """`time` and `nanos`; null where the text is unreadable."""
        if self.counts == "days of a month":
            parts = text.cast(pl.String).str.extract_groups(f"^{DAY_AND_CLOCK}$").struct.unnest().cast(pl.Int64)
            seconds = pl.sum_horizontal(
                (pl.nth(n) * unit for n, unit in enumerate((DAY, 3600, 60, 1))), ignore_nulls=False
            )
            return parts.select(time=seconds, nanos=seconds * 0).get_columns()
        if self.counts == "digits of a date":
            text = read_numbers(text, self.mark)[0]
        if self.layouts:
            written = f"{_LEAP_YEAR} " + text.cast(pl.String) if self.lacks_year else text.cast(pl.String)
            micros = read_dates(written, self.layouts).dt.epoch("us")
            return [(micros // 10**6).alias("time"), (micros % 10**6 * 1000).alias("nanos")]
        whole, billionths = read_numbers(text, self.mark)
        if self.counts == "days":
            tick = 10 ** (9 - self.decimals)
            nanos = (billionths * DAY + tick // 2) // tick * tick
            return [((whole - _DAYS_TO_1970) * DAY + nanos // 10**9).alias("time"), (nanos % 10**9).alias("nanos")]
        if not self.decimals:
            return [whole.alias("time"), billionths.alias("nanos")]
        ticks = 10**self.decimals
        return [(whole // ticks).alias("time"), (whole % ticks * (10**9 // ticks) + billionths // ticks).alias("nanos")]


def read_dates(text: pl.Series, layouts: Sequence[str]) -> pl.Series:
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


def read_numbers(text: pl.Series, mark: str) -> tuple[pl.Series, pl.Series]:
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


class YearKeeper:
    """Dates with no year are read in a leap year. This carries them over New Year, and a missing February 29."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._shift = 0

    def carried(self, times: pl.Series) -> pl.Series:
        if not times.count():
            return times
        now = times.forward_fill().backward_fill()
        before = now.shift(1, fill_value=now[0] if self._last is None else self._last)
        years = ((before - now) / (366 * DAY)).round().cast(pl.Int64)

        def side(time: pl.Series) -> pl.Series:
            return (time >= _ITS_LEAP_DAY).cast(pl.Int64) + (time >= _ITS_LEAP_DAY + DAY).cast(pl.Int64)

        skipped = ((side(now) - side(before)) / 2).cast(pl.Int64) * (years == 0).cast(pl.Int64)
        shifts = self._shift + ((366 * years - skipped) * DAY).cum_sum()
        self._last, self._shift = now[-1], shifts[-1]
        return (times + shifts).alias("time")
