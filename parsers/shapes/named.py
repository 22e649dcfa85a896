"""Records that name their own fields, and may leave some out: JSON, and pairs such as logfmt and LTSV."""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import polars as pl

from ..errors import ParseError
from ..head import Head
from ..ledger import Ledger
from ..meanings import Plan, Records, choose_fields
from ..text import without_blanks

_EXAMPLES = 30
# Roles that must stay as the first records had them, or equal requests would get different keys.
_SETTLED = frozenset({"key", "ids", "target", "request", "machine", "volume"})


class Fields(Protocol):
    names: list[str]

    def column(self, place: int) -> pl.Series: ...


Extract = Callable[[pl.DataFrame, dict[str, int], Ledger], pl.DataFrame]


def named_records(
    head: Head, ledger: Ledger, mark: str, look: Callable[[pl.DataFrame], tuple[Fields, Extract]]
) -> Records:
    """`look` finds the fields of some lines, and how to extract them. Each field has one `mark`.

    A field that the first records lack, such as a query or a cache hit, is taken up where it appears.
    """
    examples = head.frame
    fields, extract = look(examples)
    plan = _plan(fields, head)
    widths = _widths(examples, mark).unique()
    for lines in head.read(ledger):
        lines = without_blanks(lines, ledger)
        if lines.height and lines["number"][-1] > head.frame["number"][-1]:
            width = _widths(lines, mark)
            unseen = lines.filter(width.is_first_distinct() & ~width.is_in(widths.implode())).head(_EXAMPLES)
            more = pl.concat([unseen, lines.gather_every(lines.height // _EXAMPLES + 1)])
            widths = widths.append(_widths(unseen, mark))
            if len(fields.names) < 1000 and set(look(more)[0].names) - {"", *fields.names}:
                examples = pl.concat([examples, more], how="diagonal")
                fields, extract = look(examples)
                plan = _widened(plan, fields, head)
        rows = extract(lines, plan.places, ledger)
        if "time" in plan.places or "stamp" not in lines.columns or head.options.time_column == "none":
            yield plan, rows
        else:
            stamped = rows.join(lines.select("number", time="stamp"), "number", maintain_order="left")
            yield replace(plan, fields=plan.fields | {"time": "the wrapping"}), stamped


def _widths(lines: pl.DataFrame, mark: str) -> pl.Series:
    return lines["line"].str.count_matches(mark, literal=True)


def _plan(fields: Fields, head: Head) -> Plan:
    if not fields.names:
        raise ParseError(f"{head.name} does not start with records that name their fields. Check --format.")
    return choose_fields(fields.names, fields.column, head.options, head.name)


def _widened(plan: Plan, fields: Fields, head: Head) -> Plan:
    places = {role: fields.names.index(name) for role, name in plan.fields.items()}
    try:
        wider = _plan(fields, head)
    except ParseError:  # A rival that turns up late is no reason to change the key.
        return replace(plan, places=places)
    if wider.meaning != plan.meaning and (plan.meaning, wider.meaning) != ("key", "key-value"):
        return replace(plan, places=places)
    new = {role: place for role, place in wider.places.items() if role not in _SETTLED and place not in places.values()}
    places = new | places
    return replace(plan, meaning=wider.meaning, places=places, fields={r: fields.names[p] for r, p in places.items()})
