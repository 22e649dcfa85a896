"""How a column spells its times, told from its first values."""

import re
from collections.abc import Iterator
from itertools import chain
from math import ceil

import polars as pl

from ...core.errors import ReadOptionError
from ...core.read_options import TIME_UNITS, ReadOptions
from ...core.words import excerpt
from ..accounting import LineAccounting
from .spellings import COMPACT_MOMENT, DAY_AND_CLOCK, whole
from .times import DAY, LOG_TIME, TimeParser, read_dates, read_numbers
from .values import decimal_mark
from .vocabulary import UNITS

_STAMPS = (
    *(f"%Y-%m-%d{gap}%H:%M:%S%.f{zone}" for gap in "T " for zone in ("%#z", "", " %#z", " UTC")),
    *(LOG_TIME, "%d/%b/%Y:%H:%M:%S%.f", "%d/%b/%Y %H:%M:%S%.f", "%d/%b/%Y %H:%M:%S%.f %z", "%d-%b-%Y %H:%M:%S%.f"),
    *("%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%d", "%Y-%m-%d %H:%M:%S,%3f", "%Y/%m/%d %H:%M:%S%.f"),
    *("%Y/%m/%d %H:%M:%S%.f %z", "%Y/%m/%d %H:%M", "%Y/%m/%d", "%Y%m%dT%H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%d %H%M%S"),
    *("%d.%m.%Y %H:%M:%S%.f", "%d.%m.%Y %H:%M", "%d.%m.%Y", "%d %b %Y %H:%M:%S%.f", "%d %b %Y %H:%M:%S%.f %z"),
    *("%a, %d %b %Y %H:%M:%S GMT", "%a, %d %b %Y %H:%M:%S %z", "%a %b %e %H:%M:%S %Y"),
)
_SYSLOG = "%b %d %H:%M:%S%.f"
_EITHER_WAY = r"^([0-9]{1,2})([/-])([0-9]{1,2})[/-][0-9]{4}(?:[ T:]|$)"
_AFTER_A_DAY = (
    " %H:%M:%S%.f",
    " %H:%M:%S%.f %#z",
    ":%H:%M:%S%.f %z",
    ":%H:%M:%S%.f",
    " %H:%M",
    " %I:%M:%S %p",
    " %I:%M %p",
    "",
)
_COMPACT = {COMPACT_MOMENT: "%Y%m%d%H%M%S", COMPACT_MOMENT + "[0-9]{3}": "%Y%m%d%H%M%S%3f"}
# Shorter ones could as well be counts, so they need a heading that says date.
_COMPACT_DATES = {r"(?:199|20[0-9])[0-9]{9}": "%Y%m%d%H%M", r"(?:199|20[0-9])[0-9]{5}": "%Y%m%d"}
# Dates from 1990 to 2100 have magnitudes that tell these units apart. Windows counts 100 ns from 1601.
_EPOCHS = {**dict.fromkeys((0, 3, 6, 9), (630000000.0, 4100000000.0)), 7: (1.22e10, 1.58e10)}
_SPREADSHEET_DAYS = (32_874, 73_051)
# One wrong time must not change how all the others are read.
_NEARLY_ALL = 0.8


def choose_time_parser(
    sample: pl.Series,
    name: str,
    decimals: int | None,
    stamp: str | None,
    options: ReadOptions,
    column: Iterator[pl.Series],
) -> TimeParser | None:
    """None if most of the sample is no known kind of time. The whole `column` is read only if it must be."""
    if layout := stamp or options.date_format:
        return _given(sample, layout)
    if decimals is not None:
        return _in_unit(sample, options.time_unit, ".") if options.time_unit else TimeParser(decimals=decimals)
    mark = decimal_mark(sample, options, LineAccounting(), whole=False)
    numbers, _ = read_numbers(sample, mark)
    if numbers.count() * 2 >= len(sample):
        return _in_unit(sample, options.time_unit, mark) if options.time_unit else _of_numbers(sample, name, mark)
    if _most(sample, whole(DAY_AND_CLOCK)):
        return TimeParser(counts="days of a month")
    if _most(sample, r"^[A-Z][a-z]{2} +[0-9]{1,2} [0-9:.]+$"):
        return _given(sample, _SYSLOG)
    if not _most(sample, "[0-9]{4}"):  # Nothing tells the year in 03/04/05 from the day.
        return None
    layouts = _day_or_month(sample, column) if _most(sample, _EITHER_WAY) else _STAMPS
    likeliest = next((layout for layout in layouts if read_dates(sample, [layout]).count() * 2 >= len(sample)), None)
    layouts = tuple(sorted(layouts, key=lambda layout: layout != likeliest))
    if not layouts or read_dates(sample, layouts).count() * 2 < len(sample):
        return None
    return TimeParser(layouts, step=_step(layouts[0]))


def _most(sample: pl.Series, pattern: str, share: float = 0.5) -> bool:
    return int(sample.str.contains(pattern).sum()) >= share * len(sample)


def _step(layout: str) -> int | None:
    return None if re.search("%[-_0]?[STXcrs+]", layout) else 60 if re.search("%[MR]", layout) else DAY


def _given(sample: pl.Series, layout: str) -> TimeParser:
    if layout in ("%s", LOG_TIME):
        return TimeParser([] if layout == "%s" else [layout])
    lacks_year = not re.search("%[-_0]?[YyFDGcxs+]", layout) and bool(re.search("%[-_0]?[mbBh]", layout))
    dated = "%Y " + layout if lacks_year else layout
    # In Python, %f is the digits after the point. In Polars it is a number of nanoseconds.
    spellings = [dated.replace(".%f", "%.f").replace(",%f", ",%3f"), dated.replace("%f", "%6f")]
    clock = TimeParser(list(dict.fromkeys(spellings)), lacks_year=lacks_year, step=_step(layout))
    try:
        clock.read(sample)
    except pl.exceptions.PolarsError:
        raise ReadOptionError(f"--date-format {layout!r} is not a whole date, as %d/%m/%Y %H:%M:%S is.") from None
    return clock


def _in_unit(sample: pl.Series, unit: str, mark: str) -> TimeParser:
    if unit != "days":
        return TimeParser(decimals=TIME_UNITS[unit], mark=mark)
    places = _decimal_places(sample)
    return TimeParser(
        decimals=3 if places >= 8 else 0, mark=mark, counts="days", step=None if places >= 5 else ceil(DAY / 10**places)
    )


def _decimal_places(sample: pl.Series) -> int:
    return int(sample.str.extract("[.,]([0-9]+)$").str.len_bytes().fill_null(0).to_numpy().max())


def _of_numbers(sample: pl.Series, name: str, mark: str) -> TimeParser | None:
    if _most(sample, r"^[0-9][.,][0-9]{1,5}E\+(?:09|1[0-9])$", 1):  # A spreadsheet has rounded them to hours or years.
        return None
    says_date = re.search("(?i)date|day", name) is not None
    numbers, billionths = read_numbers(sample, mark)
    digits = numbers.cast(pl.String).fill_null("")
    for pattern, layout in (_COMPACT | (_COMPACT_DATES if says_date else {})).items():
        if _most(digits, whole(pattern), _NEARLY_ALL) and read_dates(digits, [layout]).count() * 2 > len(sample):
            return TimeParser([layout], mark=mark, counts="digits of a date", step=_step(layout))
    named = _named_decimals(name)
    if named is not None or _share_between(numbers, *_SPREADSHEET_DAYS) < _NEARLY_ALL:
        by_magnitude = _epoch_decimals(numbers)
        return TimeParser(mark=mark, decimals=(named or 0) if by_magnitude is None else by_magnitude)
    # A time of day, in seconds, has a spreadsheet's magnitude. But the fractions of its days are whole seconds.
    places, seconds = _decimal_places(sample), billionths.drop_nulls() * DAY / 10**9
    are_whole = ((seconds - seconds.round()).abs() <= 0.51 * DAY / 10 ** min(places, 8)).all()
    if says_date or (places >= 5 and are_whole):
        return _in_unit(sample, "days", mark)
    if places >= 5:
        raise ReadOptionError(
            f"The time {excerpt(sample[0])} may count seconds, or days as a spreadsheet does. "
            "Settle it with --time-unit s or --time-unit days."
        )
    return TimeParser(mark=mark, may_be_days=True)


def _share_between(numbers: pl.Series, low: float, high: float) -> float:
    return int(numbers.is_between(low, high).sum()) / max(1, numbers.count())


def _day_or_month(sample: pl.Series, column: Iterator[pl.Series]) -> tuple[str, ...]:
    """The layouts for 01/02/2024, once some date shows which part is the day."""
    gap = sample.str.extract(_EITHER_WAY, 2).drop_nulls()[0]
    # With a colon after the year it is Common Log Format's, which has the day first.
    is_common = _most(sample, "^[0-9/]{10}:")
    for text in chain([sample], () if is_common else column):
        first, second = (int((text.str.extract(_EITHER_WAY, n).cast(pl.Int64) > 12).sum()) for n in (1, 3))
        if first != second or is_common:
            day = gap.join(("%d", "%m", "%Y") if first >= second else ("%m", "%d", "%Y"))
            return tuple(day + rest for rest in _AFTER_A_DAY)
    return ()


def _epoch_decimals(numbers: pl.Series) -> int | None:
    fitting = (n for n, (low, high) in _EPOCHS.items() if _share_between(numbers / 10**n, low, high) >= _NEARLY_ALL)
    return next(fitting, None)


def _named_decimals(name: str) -> int | None:
    last = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())[-1:]
    units = UNITS | {"s|secs?|seconds": 0}
    ends = (decimals for unit, decimals in units.items() if last and re.fullmatch(f"(?:time|ts)?(?:{unit})", last[0]))
    # On its own, nginx's `msec` is seconds.
    return 0 if name in ("msec", "$msec") else next(ends, None)


def is_moment(values: pl.Series, *, numbers: bool = True) -> bool:
    """Whether these are points in time for certain, and not durations or counts."""
    dated = values.str.contains(r"^\[?(?:[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]|[0-9]{1,2}/\w{2,3}/[0-9]{4}[: ])[0-9]{2}:")
    if len(values) and dated.sum() * 2 >= len(values):
        return True
    return numbers and _epoch_decimals(values.cast(pl.Float64, strict=False)) is not None


def is_clock(values: pl.Series) -> bool:
    """Whether these are times of day."""
    return len(values) > 0 and values.str.contains(r"^[0-9]{1,2}:[0-9]{2}").sum() * 2 >= len(values)
