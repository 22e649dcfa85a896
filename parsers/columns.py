"""Which columns of a table hold the key, the time and the size, and what their cells mean."""

import re
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from .errors import ParseError, excerpt
from .ledger import Ledger
from .options import Options
from .text import as_text
from .values import moment, size_reader, time_reader

COLUMN_OPTIONS = frozenset({"key_column", "time_column", "size_column", "date_format", "decimal_mark"})
USUAL_NAMES = {
    "key": "key cachekey id objid objectid obj object objectkey url uri path item itemid videoid contentid",
    "time": "time timestamp ts clocktime datetime timems requesttime date",
    "size": "size objsize objectsize bytes sizebytes contentlength",
}
_SAMPLE = 1000


def plain_name(name: str) -> str:
    """`Obj ID`, `obj_id` and `#objId` are one name."""
    return re.sub(r"[\W_]", "", name.casefold())


def is_usual(name: str, *roles: str) -> bool:
    return any(plain_name(name) in USUAL_NAMES[role].split() for role in roles or USUAL_NAMES)


def named_column(names: Sequence[str], wanted: str, flag: str, file: str) -> int:
    """The place of a column that the user gave by name, or by number from 1."""
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    for same in (lambda name: name, str.casefold, plain_name):
        places = [place for place, name in enumerate(names) if same(name) == same(wanted) != ""]
        if len(places) > 1:
            raise ParseError(f"{file} has {len(places)} columns named {wanted!r}. Give {flag} a number from 1.")
        if places:
            return places[0]
    raise ParseError(f"{file} has no column {wanted!r}. Give {flag} one of: {_listing(names)}.")


def choose_columns(names: Sequence[str], options: Options, file: str, ledger: Ledger) -> dict[str, int]:
    """The place of the `key` column, and of `time` and `size` where there are such."""
    given = {"key": options.key_column, "time": options.time_column, "size": options.size_column}
    chosen = {
        role: named_column(names, wanted, f"--{role}-column", file)
        for role, wanted in given.items()
        if wanted is not None
    }
    for role, usual in USUAL_NAMES.items():
        places = [place for place, name in enumerate(names) if is_usual(name, role)]
        places = [place for place in places if place not in chosen.values()]
        places.sort(key=lambda place: usual.split().index(plain_name(names[place])))
        if role in chosen or not places:
            continue
        # Beside a `url`, an `id` is as likely to number the rows as to name the objects.
        if role == "key" and len(places) > 1 and [plain_name(names[p]) for p in places].count("key") != 1:
            rivals = " or ".join(repr(names[place]) for place in places)
            raise ParseError(f"In {file}, the key could be {rivals}. Choose with --key-column.")
        chosen[role] = places[0]
    if "key" not in chosen and len(names) > 1:
        raise ParseError(f"Cannot tell the key column of {file}. Give --key-column one of: {_listing(names)}.")
    chosen.setdefault("key", 0)
    ledger.facts.setdefault("columns", {role: names[place] or place + 1 for role, place in chosen.items()})
    return chosen


def _listing(names: Sequence[str]) -> str:
    shown = [f"{place} {excerpt(name, 30)}" if name else str(place) for place, name in enumerate(names[:30], 1)]
    return ", ".join(shown) + (", ..." if len(names) > 30 else "")


def text_requests(tables: Iterable[pl.DataFrame], options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    """Requests from text columns `key`, `time` and `size`. The first values show how a column is written."""
    readers: dict[str, dict[str, pl.Expr] | None] = {}
    for rows in tables:
        rows = ledger.reject(rows, pl.col("key").fill_null("") == "", "no key")
        for role in ("time", "size"):
            if role not in rows.columns:
                continue
            text = pl.col(role).str.strip_chars()
            rows = rows.with_columns(pl.when(~text.is_in(["", "-"])).then(text).alias(role))
            sample = rows[role].drop_nulls().head(_SAMPLE)
            if role not in readers and len(sample):
                readers[role] = _reader(role, sample, options, ledger)
            if reader := readers.get(role):
                rows = rows.lazy().with_columns(written=pl.col(role).is_not_null(), **reader).collect()
                rows = ledger.reject(rows, pl.col("written") & pl.col(role).is_null(), f"unreadable {role}")
            else:
                rows = rows.drop(role)
        yield ledger.keep(rows)


def _reader(role: str, sample: pl.Series, options: Options, ledger: Ledger) -> dict[str, pl.Expr] | None:
    """None for a column that was found only by its name, and turns out to hold something else."""
    reader = (time_reader if role == "time" else size_reader)(sample, options, ledger)
    if reader is None:
        cure = "Give its layout with --date-format" if role == "time" else "Give a --size-column of whole bytes"
        problem = f"Cannot read {excerpt(sample[0], 40)} as a {role}. {cure}"
        if options.pattern or getattr(options, f"{role}_column"):
            raise ParseError(f"{problem}.")
        ledger.note(f"{problem}; without that the trace has no {role}s.")
    return reader


def typed_requests(tables: Iterable[pl.DataFrame], options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    """Requests from the slices of a table whose `key`, `time` and `size` have types."""

    def as_texts() -> Iterator[pl.DataFrame]:
        done = 0
        for table in tables:
            texts = pl.DataFrame([_text(column).alias(column.name) for column in table])
            yield texts.with_columns(number=pl.int_range(done + 1, done + 1 + table.height))
            done += table.height

    return text_requests(as_texts(), options, ledger)


def _text(column: pl.Series) -> pl.Series:
    role = column.name
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise ParseError(f"The {role} column holds {column.dtype}. Choose another --{role}-column.")
    if column.dtype == pl.Binary:
        distinct = column.drop_nulls().unique()
        return column.replace_strict(distinct, list(map(as_text, distinct)), return_dtype=pl.String)
    if role == "time" and column.dtype in (pl.Datetime, pl.Date):
        parts = moment(pl.first().cast(pl.Datetime) if column.dtype == pl.Date else pl.first())
        decimal = pl.format("{}.{}", parts["time"], parts["nanos"].cast(pl.String).str.zfill(9))
        return column.to_frame().select(decimal).to_series()
    if column.dtype == pl.Duration:
        column = column.dt.total_nanoseconds() / 1e9
    return (column.fill_nan(None) if column.dtype.is_float() else column).cast(pl.String)
