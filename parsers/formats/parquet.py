"""Any Parquet table."""

from collections.abc import Iterator
from contextlib import ExitStack

import polars as pl

from ..columns import COLUMN_OPTIONS, choose_columns, typed_requests
from ..contract import Format
from ..errors import ParseError
from ..ledger import Ledger
from ..options import Options
from ..sources import Source

ROWS = 1 << 20


def _read(source: Source, options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    with ExitStack() as scratch:
        table = pl.scan_parquet(source.as_file(scratch), glob=False, hive_partitioning=False)
        try:
            chosen = choose_columns(table.collect_schema().names(), options, source.name, ledger)
            table = table.select(pl.nth(place).alias(role) for role, place in chosen.items())
            starts = range(0, table.select(pl.len()).collect().item(), ROWS)
            slices = (table.slice(start, ROWS).collect() for start in starts)
            yield from typed_requests(slices, options, ledger)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise ParseError(
                f"{source.name} is truncated, damaged or not Parquet ({str(error).splitlines()[0]}). "
                "Copy it again, or check --format."
            ) from None


FORMAT = Format(
    "parquet",
    lambda head: head.raw.startswith(b"PAR1\x15") or (head.raw.startswith(b"PAR1") and not head.is_text),
    _read,
    COLUMN_OPTIONS,
    binary=True,
)
