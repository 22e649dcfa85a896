"""Runs a program on one line."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit.compiler import Records, inlined
from .bytewise import NOWHERE, Bytes, byte_at, has_shape, past_cells, past_run
from .characters import NEWLINE, RETURN
from .program import MEMBERS_AT, NO_STEP, RUN_AT, SHAPE_AT, TABLE_BYTES, TO_NEXT, TO_OTHER, Program
from .steps import ACCEPT, FORK, MATCH, SKIP

_GROUP = np.dtype([("start", "i8"), ("end", "i8"), ("moment", "i8")])
_CHOICE = np.dtype([("step", "i8"), ("at", "i8"), ("moment", "i8")])
_LINES = 64
# A line that needs more is left to Polars, whose time is linear whatever the pattern.
_MOST_CHOICES, _MOST_RETREATS = 1024, 256


class Trail(NamedTuple):
    """Each line and each open choice starts a new moment. A group counts if it was opened in the line's or later."""

    groups: Records
    """A row for each of a few lines, which are still in the processor's cache when their fields are taken."""
    began: NDArray[np.int64]
    choices: Records


def new_trail(groups: int) -> Trail:
    return Trail(np.zeros((_LINES, groups), _GROUP), np.zeros(_LINES, np.int64), np.zeros(_MOST_CHOICES, _CHOICE))


@inlined
def field_of(trail: Trail, row: int, group: int) -> tuple[bool, int, int]:
    """Whether the line has it, its start and its end."""
    found = trail.groups[np.uint64(row), np.uint64(group)]
    is_there = found.moment >= trail.began[np.uint64(row)]
    return is_there, found.start, found.end if is_there else found.start


@inlined
def match_line(data: Bytes, at: int, program: Program, trail: Trail, row: int, moment: int) -> tuple[int, int]:
    """Where the line's text ends, or NOWHERE; and the last moment. Steps take only printable ASCII and tabs."""
    steps, tables, groups, choices = program.steps, program.tables, trail.groups[np.uint64(row)], trail.choices
    began = moment = trail.began[np.uint64(row)] = moment + 1
    number: Any = 0
    depth = retreats = 0
    while True:
        step, table = steps[np.uint64(number)], number * TABLE_BYTES
        if step.kind == MATCH:
            end = past_run(data, at, step.most, tables, table + RUN_AT, table + MEMBERS_AT) if step.most else at
            if end - at >= step.least and has_shape(data, end, tables, table + SHAPE_AT):
                if step.opens >= 0 and not _open(groups[np.uint64(step.opens)], at, moment, began):
                    return NOWHERE, moment
                if step.closes >= 0:
                    groups[np.uint64(step.closes)].end = end
                number, at = np.int64(step.next), end + step.length
                continue
            if step.other != NO_STEP:
                number = np.int64(step.other)
                continue
        elif step.kind == FORK:
            if step.opens >= 0 and not _open(groups[np.uint64(step.opens)], at, moment, began):
                return NOWHERE, moment
            ways = tables[np.uint64(table + MEMBERS_AT + byte_at(data, at))]
            if ways == TO_NEXT:
                number = np.int64(step.next)
                continue
            if ways == TO_OTHER:
                number = np.int64(step.other)
                continue
            if ways:
                if depth == _MOST_CHOICES:
                    return NOWHERE, moment
                choice, moment, depth = choices[np.uint64(depth)], moment + 1, depth + 1
                choice.step, choice.at, choice.moment = step.other, at, moment
                number = np.int64(step.next)
                continue
        elif step.kind == SKIP:
            at = past_cells(data, at, step.least, step.most, tables, table + RUN_AT, table + MEMBERS_AT)
            if at != NOWHERE:
                number = np.int64(step.next)
                continue
        elif step.kind != ACCEPT:
            return NOWHERE, moment
        elif byte_at(data, at + (byte_at(data, at) == RETURN)) == NEWLINE:
            return at, moment
        if depth == 0 or retreats == _MOST_RETREATS:
            return NOWHERE, moment
        depth, retreats = depth - 1, retreats + 1
        choice = choices[np.uint64(depth)]
        number, at = choice.step, choice.at
        for each in range(len(groups)):
            if groups[each].moment >= choice.moment:
                groups[each].moment = 0


@inlined
def _open(group: Any, at: int, moment: int, began: int) -> bool:
    """False if the line has had this group already. Engines differ on which of the two counts."""
    is_new: bool = group.moment < began
    group.start, group.moment = at, moment
    return is_new
