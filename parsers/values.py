"""Counts and times, as programs write them and as spreadsheets save them."""

import polars as pl

from .errors import ParseError, excerpt
from .ledger import Ledger
from .options import Options

LOG_TIME = "%d/%b/%Y:%H:%M:%S %z"
_STAMPS = (
    *(f"%Y-%m-%d{gap}%H:%M:%S%.f{zone}" for gap in "T " for zone in ("%#z", "", " %#z", " UTC")),
    "%Y-%m-%dT%H:%M",
    "%Y-%m-%d %H:%M",
    "%Y-%m-%d",
    "%Y/%m/%d %H:%M:%S%.f",
    "%d.%m.%Y %H:%M:%S%.f",
    "%d %b %Y %H:%M:%S%.f",
    LOG_TIME,
)


def decimal_mark(sample: pl.Series, options: Options, ledger: Ledger, *, whole: bool) -> str:
    """Whether a column's decimals follow a point or a comma. The other may group thousands."""
    if options.decimal_mark:
        return options.decimal_mark

    def seen(pattern: str) -> pl.Series:
        return sample.filter(sample.str.contains(pattern))

    for mark, other in ((r"\.", ","), (",", r"\.")):
        proof = rf"^-?(?:(?:0|\d{{4,}}){mark}\d+|[\d{other}]+{mark}(?:\d\d?|\d{{4,}})|\d+(?:{other}\d{{3}}){{2,}})$"
        if len(seen(proof)):
            return mark[-1]
    dotted = seen(r"^\d{1,3}\.\d{3}$")
    if not whole or dotted.is_empty():
        return "."
    if dotted.str.ends_with(".000").all():
        raise ParseError(
            f"The count {excerpt(dotted[0])} may have decimals or a thousands separator. "
            "Settle it with --decimal-mark . or --decimal-mark ,"
        )
    ledger.note(f"Read the point in counts such as {dotted[0]} as a thousands separator (see --decimal-mark).")
    return ","


def _plain(text: pl.Expr, mark: str) -> pl.Expr:
    """Without thousands separators, and with a decimal point."""
    separators = f"[{',' if mark == '.' else '.'} '’_\u00a0\u202f\u2009]"
    grouped = text.str.contains(
        rf"^-?[0-9]{{1,3}}(?:(?:{separators}[0-9]{{2,3}})*{separators}[0-9]{{3}})(?:[{mark}]|$)"
    )
    bare = pl.when(grouped).then(text.str.replace_all(separators, ""))
    ungrouped = pl.when(~text.str.contains(separators)).then(text)
    return pl.coalesce(bare, ungrouped).str.replace(mark, ".", literal=True)


def count(text: pl.Expr, mark: str) -> pl.Expr:
    """A whole number from 0 up, or null."""
    quick = text.cast(pl.Int64, strict=False)
    dressed = _plain(pl.when(quick.is_null()).then(text), mark).str.replace(r"\.0*$", "")
    # R writes 100000 as 1e+05.
    scientific = pl.when(dressed.str.contains("[0-9][eE]")).then(dressed).cast(pl.Float64, strict=False)
    whole = pl.when((scientific == scientific.floor()) & (scientific < 2**53)).then(scientific)
    number = pl.coalesce(quick, dressed.cast(pl.Int64, strict=False), whole.cast(pl.Int64, strict=False))
    return pl.when(number >= 0).then(number)


def size_reader(sample: pl.Series, options: Options, ledger: Ledger) -> dict[str, pl.Expr] | None:
    """How to read the text column `size`, or None if nothing in the sample is a count."""
    size = count(pl.col("size"), decimal_mark(sample, options, ledger, whole=True))
    return {"size": size} if sample.to_frame("size").select(size.count()).item() else None


def decimal_time(text: pl.Expr, mark: str = ".") -> dict[str, pl.Expr]:
    """`time` and `nanos` from a decimal number, with no rounding through floats."""
    quick = text.cast(pl.Int64, strict=False)
    parts = _plain(pl.when(quick.is_null()).then(text), mark).str.extract_groups(r"^(-?)([0-9]+)\.?([0-9]*)$")
    sign = pl.when(parts.struct[0] == "-").then(-1).otherwise(1)
    nanos = parts.struct[2].str.pad_end(9, "0").str.head(9).cast(pl.Int64, strict=False)
    return {
        "time": pl.coalesce(quick, sign * parts.struct[1].cast(pl.Int64, strict=False)),
        "nanos": sign * nanos,
    }


def moment(stamp: pl.Expr) -> dict[str, pl.Expr]:
    """`time` and `nanos` from a date and time."""
    return {"time": stamp.dt.epoch("us") // 1_000_000, "nanos": stamp.dt.nanosecond().cast(pl.Int64)}


def parse_stamp(text: pl.Expr, layout: str) -> pl.Expr:
    return text.str.to_datetime(layout, time_unit="us", time_zone="UTC", strict=False)


def time_reader(sample: pl.Series, options: Options, ledger: Ledger) -> dict[str, pl.Expr] | None:
    """How to read the text column `time`, or None if most of the sample is no known kind of time."""
    text = pl.col("time")
    frame = sample.to_frame("time")

    def readable(reader: pl.Expr) -> int:
        try:
            return int(frame.select(reader.count()).item())
        except pl.exceptions.PolarsError:
            raise ParseError(
                f"--date-format {options.date_format!r} is not a whole date. Write it like %d/%m/%Y %H:%M:%S."
            ) from None

    if options.date_format:
        stamp = parse_stamp(text, options.date_format)
        readable(stamp)
        return moment(stamp)
    number = decimal_time(text, decimal_mark(sample, options, ledger, whole=False))
    if readable(number["time"]) * 2 >= len(sample):
        return number
    # Each layout sees only what the earlier ones could not read, the likeliest first.
    layouts = sorted(_STAMPS, key=lambda layout: -readable(parse_stamp(text, layout)))
    likeliest = parse_stamp(text, layouts[0])
    rest = pl.when(likeliest.is_null()).then(text)
    stamp = pl.coalesce(likeliest, *(parse_stamp(rest, layout) for layout in layouts[1:]))
    return moment(stamp) if readable(stamp) * 2 >= len(sample) else None
