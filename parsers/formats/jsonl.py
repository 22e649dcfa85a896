"""JSON objects: one a line, or in an array, a HAR file or another document."""

import polars as pl

from ..contract import Format, interpreted
from ..head import Head
from ..ledger import Ledger
from ..meanings import FIELD_OPTIONS, Records
from ..shapes.json_lines import OBJECT, Members, read_members
from ..shapes.named import Extract, named_records
from ..wrapping.lines import own_meaning


def _recognises(head: Head) -> bool:
    if head.wrapping.document and not head.wrapping.wrappers:
        return True
    certain = all(wrapper.certain for wrapper in head.wrapping.wrappers[-1:])
    return head.share(OBJECT) >= 0.3 and (certain or own_meaning(head, Members(head.frame, head)) is not None)


def _records(head: Head, ledger: Ledger) -> Records:
    def look(examples: pl.DataFrame) -> tuple[Members, Extract]:
        members = Members(examples, head)

        def extract(lines: pl.DataFrame, places: dict[str, int], ledger: Ledger) -> pl.DataFrame:
            rows = read_members(lines, {role: members.paths[place] for role, place in places.items()}, ledger)
            return ledger.reject(rows.with_columns(lines["number"]), ~pl.col("is_object"), "not a JSON object")

        return members, extract

    return named_records(head, ledger, '":', look)


FORMAT = Format("jsonl", _recognises, interpreted(_records), FIELD_OPTIONS | {"encoding"})
