"""Any table delimited by commas, semicolons, tabs or bars."""

from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..records.delimited import DELIMITED_OPTIONS, first_rows, read_table
from ..records.layout import find_header, header_doubt, names_a_key, request_layout, starts_with_usual_names
from ..schema.field_choice import choose_fields
from ..schema.roles import FIELD_OPTIONS


def _recognises(preview: InputPreview) -> bool:
    options = preview.options
    if options.key_column or options.offset_column or options.delimiter:
        return True
    if options.header is False:
        return False
    found = find_header(preview, lambda row: names_a_key(row, preview))
    if found and len(found.names) == 1 and not options.header and preview.lines.count(found.names[0]) > 1:
        raise header_doubt(preview, found.names[0])
    # Any other row of names gets further here, to a message that lists them.
    return found is not None or starts_with_usual_names(preview)


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    layout = request_layout(preview)
    plan = choose_fields(layout.names, first_rows(preview, layout).list.get, preview.options, preview.name)
    return ((plan, rows) for rows in read_table(preview, layout, plan.places, accounting, typed=True))


FORMAT = Format("csv", _recognises, interpreted(_records), FIELD_OPTIONS | DELIMITED_OPTIONS, distinct=False)
