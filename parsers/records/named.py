"""Records that name their own fields, and may leave some out: JSON, and pairs such as logfmt and LTSV."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np
import polars as pl

from ...core.errors import ParseError, ReadOptionError
from ..accounting import LineAccounting
from ..io.blocks import Block, General
from ..io.text import without_blanks
from ..preview import InputPreview
from ..schema.field_choice import choose_fields
from ..schema.interpreter import Records
from ..schema.roles import FieldRoles
from .block_reader import BlockReader, Scan

_EXAMPLES = 30
_LOOK_EVERY = 8
# Roles that must stay as the first records had them, or equal requests would get different keys.
_SETTLED = frozenset({"key", "ids", "target", "request", "machine", "volume"})


class Fields(Protocol):
    names: list[str]

    def column(self, place: int) -> pl.Series: ...


Extract = Callable[[dict[str, int], LineAccounting], tuple[Scan | None, General]]


def named_records(
    preview: InputPreview, accounting: LineAccounting, mark: str, look: Callable[[pl.DataFrame], tuple[Fields, Extract]]
) -> Records:
    """`look` finds the fields of some lines, and how to extract them. Each field has one `mark`.

    A field that the first records lack, such as a query or a cache hit, is taken up where it appears.
    """
    examples = preview.frame
    fields, extract = look(examples)
    plan = _plan(fields, preview)
    reader = _Reader(plan, extract, preview, accounting)
    widths = np.unique(Block(examples).count(mark))
    for count, block in enumerate(preview.blocks(accounting)):
        width = block.count(mark)
        unseen = np.flatnonzero(~np.isin(width, widths))
        # A new field nearly always shows in the width. The look at a few other lines is for one that replaces another.
        is_due = len(unseen) or count < _LOOK_EVERY or count % _LOOK_EVERY == 0
        if is_due and block.last_number > preview.frame["number"][-1]:
            unseen = np.sort(unseen[np.unique(width[unseen], return_index=True)[1]])[:_EXAMPLES]
            more = block.pick(np.append(unseen, np.arange(0, len(block), len(block) // _EXAMPLES + 1)))
            widths = np.append(widths, width[unseen])
            if len(fields.names) < 1000 and set(look(more)[0].names) - {"", *fields.names}:
                examples = pl.concat([examples, more], how="diagonal")
                fields, extract = look(examples)
                yield from reader.rest()
                plan = _widened(plan, fields, preview)
                reader = _Reader(plan, extract, preview, accounting)
        yield from reader.read(block)
    yield from reader.rest()


class _Reader:
    """Reads by one plan. Records with no time of their own take their envelope's."""

    def __init__(self, plan: FieldRoles, extract: Extract, preview: InputPreview, accounting: LineAccounting) -> None:
        lacks_time = "time" not in plan.places and preview.options.time_column != "none"
        self._stamped = lacks_time and "stamp" in preview.frame.columns
        self._plan = replace(plan, fields=plan.fields | {"time": "the envelope"}) if self._stamped else plan
        scan, self._general = extract(plan.places, accounting)
        self._accounting = accounting
        self._blocks = BlockReader(scan, self._rows)

    def _rows(self, lines: pl.DataFrame) -> pl.DataFrame:
        rows = self._general(without_blanks(lines, self._accounting))
        return (
            rows.join(lines.select("number", time="stamp"), "number", maintain_order="left") if self._stamped else rows
        )

    def read(self, block: Block) -> Records:
        return ((self._plan, rows) for rows in self._blocks.read(block))

    def rest(self) -> Records:
        return ((self._plan, rows) for rows in self._blocks.rest())


def _plan(fields: Fields, preview: InputPreview) -> FieldRoles:
    if not fields.names:
        raise ReadOptionError(f"{preview.name} does not start with records that name their fields. Check --format.")
    return choose_fields(fields.names, fields.column, preview.options, preview.name)


def _widened(plan: FieldRoles, fields: Fields, preview: InputPreview) -> FieldRoles:
    places = {role: fields.names.index(name) for role, name in plan.fields.items()}
    try:
        wider = _plan(fields, preview)
    except ParseError:  # A rival that turns up late is no reason to change the key.
        return replace(plan, places=places)
    if wider.meaning != plan.meaning and (plan.meaning, wider.meaning) != ("key", "key-value"):
        return replace(plan, places=places)
    new = {role: place for role, place in wider.places.items() if role not in _SETTLED and place not in places.values()}
    places = new | places
    return replace(plan, meaning=wider.meaning, places=places, fields={r: fields.names[p] for r, p in places.items()})
