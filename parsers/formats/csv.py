"""Any table delimited by commas, semicolons, tabs or bars."""

from collections.abc import Iterator

import polars as pl

from ..columns import COLUMN_OPTIONS, choose_columns, is_usual, text_requests
from ..contract import Format, Head
from ..delimited import DELIMITED_OPTIONS, read_table
from ..layout import cells, find_header, header_doubt, is_number, names_a_key, request_layout
from ..ledger import Ledger
from ..options import Options
from ..sources import Source


def _recognises(head: Head) -> bool:
    options = head.options
    if options.key_column or options.delimiter:
        return True
    if options.header is False:
        return False
    found = find_header(head, lambda row: names_a_key(row, head))
    if found and len(found.names) == 1 and not options.header and head.lines.count(found.names[0]) > 1:
        raise header_doubt(head, found.names[0])
    # Any other row of names gets further here, to a message that lists them.
    rows = [cells(head.lines[0], delimiter) for delimiter in ",;\t"]
    named = any(len(row) > 1 and any(map(is_usual, row)) and not any(map(is_number, row)) for row in rows)
    return found is not None or named


def _read(source: Source, options: Options, ledger: Ledger) -> Iterator[pl.DataFrame]:
    layout = request_layout(Head(source, options))
    columns = choose_columns(layout.names, options, source.name, ledger)
    return text_requests(read_table(source, layout, columns, options, ledger), options, ledger)


FORMAT = Format("csv", _recognises, _read, COLUMN_OPTIONS | DELIMITED_OPTIONS)
