"""Any Parquet table."""

from contextlib import ExitStack

import polars as pl

from ...core.errors import ReadOptionError
from ...core.parquet import scan_table
from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..records.typed import table_records
from ..schema.roles import FIELD_OPTIONS


def _records(preview: InputPreview, _: LineAccounting) -> Records:
    with ExitStack() as scratch:
        table = scan_table(preview.source.as_file(scratch))
        try:
            yield from table_records(table, preview.options, preview.name)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise ReadOptionError(
                f"{preview.name} is truncated, damaged or not Parquet ({str(error).splitlines()[0]}). "
                "Copy it again, or check --format."
            ) from None


def _recognises(preview: InputPreview) -> bool:
    return preview.raw.startswith(b"PAR1\x15") or (preview.raw.startswith(b"PAR1") and not preview.is_text)


FORMAT = Format("parquet", _recognises, interpreted(_records), FIELD_OPTIONS, binary=True)
