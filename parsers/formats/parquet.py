"""Any Parquet table."""

from contextlib import ExitStack

import polars as pl

from ..contract import Format, interpreted
from ..errors import ParseError
from ..head import Head
from ..ledger import Ledger
from ..meanings import FIELD_OPTIONS, Records
from ..shapes.typed import table_records


def _records(head: Head, _: Ledger) -> Records:
    with ExitStack() as scratch:
        table = pl.scan_parquet(head.source.as_file(scratch), glob=False, hive_partitioning=False)
        try:
            yield from table_records(table, head.options, head.name)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise ParseError(
                f"{head.name} is truncated, damaged or not Parquet ({str(error).splitlines()[0]}). "
                "Copy it again, or check --format."
            ) from None


FORMAT = Format(
    "parquet",
    lambda head: head.raw.startswith(b"PAR1\x15") or (head.raw.startswith(b"PAR1") and not head.is_text),
    interpreted(_records),
    FIELD_OPTIONS,
    binary=True,
)
