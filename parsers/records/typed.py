"""Tables whose columns have types: Parquet, and frames from Python."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from ...core.errors import ReadOptionError
from ...core.parquet import scan_table
from ...core.read_options import ReadOptions
from ..io.text import as_text
from ..schema.field_choice import choose_fields
from ..schema.interpreter import Records
from ..schema.roles import FieldRoles

ROWS = 1 << 19
_SAMPLE = 500


def table_records(table: pl.LazyFrame, options: ReadOptions, file: str, copy: Path | None = None) -> Records:
    """Members of structs have dots in their names.

    Each slice runs the table's query again, perhaps in another order. So a user's query runs once, into a `copy`.
    """
    schema = enumerate(table.collect_schema().items())
    members = {name: member for n, column in schema for name, member in _members(*column, pl.nth(n))}
    columns, first = list(members.values()), table.head(_SAMPLE).collect()
    plan = choose_fields(list(members), lambda place: _text(first.select(columns[place]).to_series()), options, file)
    table = table.select(columns[place].alias(role) for role, place in plan.places.items())
    if copy:
        with copy.open("wb") as written:
            table.sink_parquet(written, compression="lz4")
        table = scan_table(copy)
    starts = range(0, table.select(pl.len()).collect().item(), ROWS)
    return typed_records(plan, (table.slice(start, ROWS).collect() for start in starts))


def _members(name: str, kind: object, column: pl.Expr) -> Iterator[tuple[str, pl.Expr]]:
    if isinstance(kind, pl.Struct):
        for place, (inner, inner_kind) in enumerate(kind.to_schema().items()):
            yield from _members(f"{name}.{inner}", inner_kind, column.struct[place])
    else:
        yield name, column


def typed_records(plan: FieldRoles, tables: Iterable[pl.DataFrame]) -> Records:
    done = 0
    for table in tables:
        for column in table:
            if (column.dtype.is_nested() and column.name != "ids") or column.dtype == pl.Object:
                role = column.name
                raise ReadOptionError(f"The {role} column holds {column.dtype}. Choose another --{role}-column.")
        texts = pl.DataFrame([_text(column).alias(column.name) for column in table])
        yield plan, texts.with_columns(number=pl.int_range(done + 1, done + 1 + table.height))
        done += table.height


def _text(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if isinstance(kind, pl.List | pl.Array) and (kind.inner.is_integer() or kind.inner == pl.String):
        ids = column.cast(pl.List(pl.String))
        if kind.inner == pl.String:
            ids = ids.list.eval('"' + pl.element().str.replace_all(r'["\\]', r"\$0") + '"')
        return "[" + ids.list.join(", ") + "]"
    if kind.is_nested() or kind == pl.Object:
        return pl.repeat("{}", len(column), eager=True)
    if kind == pl.Binary:
        distinct = column.drop_nulls().unique()
        return column.replace_strict(distinct, list(map(as_text, distinct)), return_dtype=pl.String)
    if kind == pl.Datetime and column.name == "time":
        seconds, nanos = column.dt.epoch("us") // 10**6, column.dt.nanosecond()
        return (seconds.cast(pl.Decimal(38, 9)) + nanos.cast(pl.Decimal(38, 9)) / 10**9).cast(pl.String)
    if kind == pl.Duration:
        column = column.dt.total_nanoseconds() / 1e9
    return (column.fill_nan(None) if column.dtype.is_float() else column).cast(pl.String)
