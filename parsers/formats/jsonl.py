"""JSON objects: one a line, or in an array, a HAR file or another document."""

from functools import partial

import polars as pl

from ..blocks import General, Scan, scanner
from ..contract import Format, interpreted
from ..head import Head
from ..ledger import Ledger
from ..meanings import FIELD_OPTIONS, Records
from ..meanings.http import split_request
from ..shapes.json_lines import AS_WRITTEN, OBJECT, Members, Path, read_members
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

        def extract(places: dict[str, int], ledger: Ledger) -> tuple[Scan, General]:
            paths = {role: members.paths[place] for role, place in places.items()}
            return scanner("json_members", paths, AS_WRITTEN), partial(_general, paths, ledger)

        return members, extract

    return named_records(head, ledger, '":', look)


def _general(paths: dict[str, Path], ledger: Ledger, lines: pl.DataFrame) -> pl.DataFrame:
    rows = read_members(lines, paths, ledger).with_columns(lines["number"])
    return split_request(ledger.reject(rows, ~pl.col("is_object"), "not a JSON object").drop("is_object"))


FORMAT = Format("jsonl", _recognises, interpreted(_records), FIELD_OPTIONS | {"encoding"})
