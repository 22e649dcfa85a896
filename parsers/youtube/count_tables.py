"""Tables with a row for each key and date, which hold counts and are no lists of requests."""

import re
from collections.abc import Collection, Sequence

from ...core.errors import ReadOptionError
from ...core.words import excerpt
from ..contract import InputPreview
from ..records.layout import Layout, cells, find_header, is_number, names_a_key, request_layout
from ..schema.names import called, is_usual, named_column, plain_name
from ..schema.spellings import DAY

_A_DATE = rf"{DAY}(?:[ T]00:00(?::00)?Z?)?|[0-9]{{4}}-(?:W[0-9]{{2}}|[01][0-9])"


def _columns(preview: InputPreview, layout: Layout) -> list[Sequence[str]]:
    rows = (cells(line, layout.delimiter) for line in preview.all_lines[layout.header_line :])
    return list(zip(*(row for row in rows if len(row) == len(layout.names)), strict=True))


def date_columns(preview: InputPreview, layout: Layout) -> list[int]:
    """Those with no time of day."""
    return [
        at for at, values in enumerate(_columns(preview, layout)) if all(re.fullmatch(_A_DATE, each) for each in values)
    ]


def snapshot_column(preview: InputPreview, layout: Layout, key: int) -> int | None:
    """The date on which the counts were taken, unlike one that each key has for itself, such as that of its upload."""
    columns = _columns(preview, layout)
    for place in date_columns(preview, layout):
        if (
            len(set(zip(columns[key], columns[place], strict=True))) > len(set(columns[key]))
            or len(set(columns[place])) == 1
        ):
            return place
    return None


def refuse_unnamed_counts(preview: InputPreview, ids: Collection[str], dates: Collection[str]) -> None:
    """A key, a day and a number may be counts under any heading, or requests."""
    options = preview.options
    if (
        options.format
        or options.op_column
        or not (preview.share(_A_DATE) >= 0.5 or preview.share(f"(?i){'|'.join(dates)}"))
    ):
        return
    layout = find_header(preview, lambda row: names_a_key(row, preview) or bool(set(map(plain_name, row)) & set(ids)))
    if layout is None and not options.key_column:
        return
    layout = layout or request_layout(preview)
    names, columns = layout.names, _columns(preview, layout)
    keys = [named_column(names, given, "--key-column", preview.name) for given in options.key_columns]
    keys = keys or [at for at, name in enumerate(names) if plain_name(name) in ids] or called(names, "key")
    days = [at for at, name in enumerate(names) if plain_name(name) in dates] + date_columns(preview, layout)
    if not (keys and days and columns):
        return
    others = (at for at, name in enumerate(names) if at not in keys + days and str(at + 1) != options.size_column)
    counts = [
        at
        for at in others
        if not is_usual(names[at]) and names[at] != options.size_column and all(map(is_number, columns[at]))
    ]
    pairs = list(zip(*(columns[at] for at in (*keys, days[0])), strict=True))
    has_clock = any(
        ":" in value.replace("00:00", "").replace(":00", "")
        for at in (*days, *called(names, "time"))
        for value in columns[at]
    )
    if counts and len(set(pairs)) >= 0.9 * len(pairs) and not has_clock and not called(names, "operation"):
        listed = ", ".join(names[at] or str(at + 1) for at in counts)
        raise ReadOptionError(
            f"{preview.name} may hold view counts, or one request a row. For counts, give --views-column "
            f"({excerpt(listed)}). For requests, give --format csv."
        )
