"""Records that name their own fields, and may leave some out: JSON, and pairs such as logfmt and LTSV."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, pairwise
from typing import Protocol

import numpy as np
import polars as pl

from ...core.errors import ParseError, ReadOptionError
from ..accounting import LineAccounting
from ..io.blocks import Block, General, Scan
from ..io.text import without_blanks
from ..preview import InputPreview
from ..schema.field_choice import choose_fields
from ..schema.interpreter import Records
from ..schema.names import called
from ..schema.roles import HTTP_SIZES, FieldRoles
from .block_reader import BlockReader

_EXAMPLES = 30
_LOOK_EVERY = 8
# Roles that must stay as the first records had them, or equal requests would get different keys.
_SETTLED = frozenset({"key", "ids", "target", "request", "machine", "volume"})

# For each role, those under whose names it may come back.
_RENAMED: dict[str, tuple[str, ...]] = {
    role: (role,) for role in ("time", "size", "host", "status", "method", "query", "ids", "ttl", "operation")
}
_RENAMED |= dict.fromkeys(("key", "target", "request"), ("key", "other key", "target"))
_RENAMED |= {role: (role,) for role in ("cache status", "offset", "length", "volume", *HTTP_SIZES)}


class Fields(Protocol):
    names: list[str]

    def column(self, place: int) -> pl.Series: ...


Extract = Callable[[dict[str, int], LineAccounting], tuple[str, General]]
"""From the places of the roles, to the scanner's pattern and the general reader."""


def named_records(
    preview: InputPreview, accounting: LineAccounting, mark: str, look: Callable[[pl.DataFrame], tuple[Fields, Extract]]
) -> Records:
    """`look` finds the fields of some lines, and how to extract them. Each field has one `mark`.

    A field that the first records lack, such as a query or a cache hit, is taken up where it appears.
    """
    examples = preview.frame
    fields, extract = look(examples)
    plan = _plan(fields, preview)
    _refuse_renamed(plan, fields, preview)
    reader = _Reader(preview, accounting, mark)
    reader.follow(plan, extract)
    widths = np.unique(Block(examples).count(mark))
    for count, (block, following) in enumerate(pairwise(chain(reader.blocks(), [None]))):
        assert block is not None
        width = block.count(mark)
        unseen = np.flatnonzero(~np.isin(width, widths))
        # A new field nearly always shows in the width. The look at a few other lines is for one that replaces another.
        is_due = len(unseen) or count < _LOOK_EVERY or count % _LOOK_EVERY == 0 or following is None
        if is_due and block.last_number > preview.frame["number"][-1]:
            unseen = unseen[np.unique(width[unseen], return_index=True)[1]][:_EXAMPLES]
            spread = np.arange(len(block) - 1, -1, -(len(block) // _EXAMPLES + 1))
            more = block.pick(np.union1d(unseen, spread))
            widths = np.append(widths, width[unseen])
            if len(fields.names) < 1000 and set(look(more)[0].names) - {"", *fields.names}:
                examples = pl.concat([examples, more], how="diagonal")
                fields, extract = look(examples)
                yield from reader.planned(reader.rest())
                plan = _widened(plan, fields, preview)
                _refuse_renamed(plan, fields, preview)
                reader.follow(plan, extract)
        yield from reader.planned(reader.read(block))
    yield from reader.planned(reader.finish())


class _Reader(BlockReader):
    """Reads by one plan at a time. Records with no time of their own take their envelope's."""

    def __init__(self, preview: InputPreview, accounting: LineAccounting, mark: str) -> None:
        super().__init__(preview, accounting, self._rows, None)
        self._mark = mark

    def follow(self, plan: FieldRoles, extract: Extract) -> None:
        lacks_time = "time" not in plan.places and self._preview.options.time_column != "none"
        self._stamped = lacks_time and "stamp" in self._preview.frame.columns
        self._plan = replace(plan, fields=plan.fields | {"time": "the envelope"}) if self._stamped else plan
        pattern, self._fields_of = extract(plan.places, self._accounting)
        self.scan = Scan(pattern, stamped=self._stamped, mark=self._mark)

    def planned(self, batches: Iterator[pl.DataFrame]) -> Records:
        return ((self._plan, rows) for rows in batches)

    def _rows(self, lines: pl.DataFrame) -> pl.DataFrame:
        rows = self._fields_of(without_blanks(lines, self._accounting))
        return (
            rows.join(lines.select("number", time="stamp"), "number", maintain_order="left") if self._stamped else rows
        )


def _plan(fields: Fields, preview: InputPreview) -> FieldRoles:
    if not fields.names:
        raise ReadOptionError(f"{preview.name} does not start with records that name their fields. Check --format.")
    return choose_fields(fields.names, fields.column, preview.options, preview.name)


def _refuse_renamed(plan: FieldRoles, fields: Fields, preview: InputPreview) -> None:
    """A field that gives way to another of the same role would leave that role empty, unseen, in part of the log."""
    for role in plan.places.keys() & _RENAMED.keys():
        ours = fields.column(plan.places[role]).is_not_null()
        if ours.all() or not ours.any():
            continue
        rivals = {place for name in _RENAMED[role] for place in called(fields.names, name)} - set(plan.places.values())
        for place in sorted(rivals):
            theirs = fields.column(place).is_not_null() & _is_record(plan, fields, role)
            ones, others = ours.arg_true(), theirs.arg_true()
            if len(others) and (ones[-1] < others[0] or others[-1] < ones[0]):
                names = sorted(((ones[0], plan.fields[role]), (others[0], fields.names[place])))
                raise ReadOptionError(
                    f"The names of the fields change within {preview.name}: {names[0][1]!r} gives way to "
                    f"{names[1][1]!r}. Split the file there, and give both parts."
                )


def _is_record(plan: FieldRoles, fields: Fields, role: str) -> pl.Series:
    """Unlike a line that a program logs about itself, which has a time but asks for nothing."""
    asking = {
        place
        for name in ("key", "other key", "target", "ids", "offset", "sector")
        for place in called(fields.names, name)
    }
    asking |= {plan.places[name] for name in plan.places.keys() & _SETTLED}
    return pl.select(
        pl.any_horizontal(fields.column(place).is_not_null() for place in {*asking, plan.places[role]})
    ).to_series()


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
