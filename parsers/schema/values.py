"""Numbers, as programs write them and as spreadsheets save them."""

import polars as pl

from ...core.errors import ReadOptionError
from ...core.read_options import ReadOptions
from ...core.words import excerpt
from ..accounting import LineAccounting

# What stands for a time, a size or a status that is not there. A key is never one of these: it is text.
ABSENT = ["", "-", "NA", "N/A", "n/a", "NaN", "nan", "null", "NULL", "None", "\\N", "#N/A"]


def decimal_mark(sample: pl.Series, options: ReadOptions, accounting: LineAccounting, *, whole: bool) -> str:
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
        fix = "Settle it with --decimal-mark . or --decimal-mark ,"
        raise ReadOptionError(f"The count {excerpt(dotted[0])} may have decimals or a thousands separator. {fix}")
    accounting.note(f"Read the point in counts such as {dotted[0]} as a thousands separator (see --decimal-mark).")
    return ","


def plain_number(text: pl.Expr, mark: str) -> pl.Expr:
    """Without thousands separators, and with a decimal point."""
    separators = f"[{',' if mark == '.' else '.'} '’_\u00a0\u202f\u2009]"
    in_groups = rf"^-?[0-9]{{1,3}}(?:(?:{separators}[0-9]{{2,3}})*{separators}[0-9]{{3}})(?:[{mark}]|$)"
    grouped = text.str.contains(in_groups)
    bare = pl.when(grouped).then(text.str.replace_all(separators, ""))
    ungrouped = pl.when(~text.str.contains(separators)).then(text)
    return pl.coalesce(bare, ungrouped).str.replace(mark, ".", literal=True)


def as_int64(column: pl.Series) -> pl.Series:
    """Null where the text, or the unsigned number, is no such number."""
    if column.dtype == pl.UInt64 and not (signed := column.reinterpret(signed=True)).lt(0).any():
        return signed
    return column.cast(pl.Int64, strict=False)


def count(text: pl.Expr, mark: str) -> pl.Expr:
    """A whole number from 0 up, or null."""
    quick = text.cast(pl.Int64, strict=False)
    dressed = plain_number(pl.when(quick.is_null()).then(text), mark).str.replace(r"\.0*$", "")
    # R writes 100000 as 1e+05.
    scientific = pl.when(dressed.str.contains("[0-9][eE]")).then(dressed).cast(pl.Float64, strict=False)
    whole = pl.when((scientific == scientific.floor()) & (scientific < 2**53)).then(scientific)
    number = pl.coalesce(quick, dressed.cast(pl.Int64, strict=False), whole.cast(pl.Int64, strict=False))
    return pl.when(number >= 0).then(number)
