"""Any table delimited by commas, semicolons, tabs or bars."""

from ..contract import Format, interpreted
from ..head import Head
from ..ledger import Ledger
from ..meanings import FIELD_OPTIONS, Records, choose_fields
from ..names import is_usual
from ..shapes.delimited import DELIMITED_OPTIONS, first_rows, read_table
from ..shapes.layout import cells, find_header, header_doubt, is_number, names_a_key, request_layout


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


def _records(head: Head, ledger: Ledger) -> Records:
    layout = request_layout(head)
    plan = choose_fields(layout.names, first_rows(head, layout).list.get, head.options, head.name)
    return ((plan, rows) for rows in read_table(head, layout, plan.places, ledger, typed=True))


FORMAT = Format("csv", _recognises, interpreted(_records), FIELD_OPTIONS | DELIMITED_OPTIONS, distinct=False)
