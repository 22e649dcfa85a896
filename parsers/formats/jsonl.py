"""JSON objects: one a line, or in an array, a HAR file or another document."""

from functools import partial

import polars as pl

from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..envelopes.lines import own_meaning
from ..io.blocks import General
from ..records import json_patterns
from ..records.json_lines import OBJECT, Members, Path, read_members
from ..records.named import Extract, named_records
from ..schema.http import split_request
from ..schema.notices import reject_lines
from ..schema.roles import FIELD_OPTIONS, roles_at


def _recognises(preview: InputPreview) -> bool:
    if preview.envelopes.document and not preview.envelopes.per_line:
        return True
    certain = all(envelope.certain for envelope in preview.envelopes.per_line[-1:])
    return preview.share(OBJECT) >= 0.3 and (
        certain or own_meaning(preview, Members(preview.frame, preview)) is not None
    )


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    def look(examples: pl.DataFrame) -> tuple[Members, Extract]:
        members = Members(examples, preview)

        def extract(places: dict[str, int], accounting: LineAccounting) -> tuple[str, General]:
            paths = {role: members.paths[place] for role, place in places.items()}
            values = {path: json_patterns.value_of(roles_at(paths, path), paths) for path in paths.values()}
            return json_patterns.in_any_order(values, examples), partial(_general, paths, accounting)

        return members, extract

    return named_records(preview, accounting, '":', look)


def _general(paths: dict[str, Path], accounting: LineAccounting, lines: pl.DataFrame) -> pl.DataFrame:
    rows = read_members(lines, paths, accounting).with_columns(lines["number"])
    if not rows["is_object"].all():
        reject_lines(lines.filter(~rows["is_object"]), accounting, "not a JSON object")
    return split_request(rows.filter("is_object").drop("is_object"))


FORMAT = Format("jsonl", _recognises, interpreted(_records), FIELD_OPTIONS | {"encoding"})
