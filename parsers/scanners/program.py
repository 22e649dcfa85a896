"""A scan's steps, as the arrays that the scanner runs on."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit.compiler import Records
from ..io.blocks import ONCE, Scan
from .bytewise import LANES, RANGE_BYTES, RANGES, Bytes, range_lanes
from .pattern_tree import LINE_END, BeyondTheScannerError, Capture, Chain, Either, Repeat, Tree, members_of, whole_line
from .steps import FORK, Step, ranges_of, steps_of

_NUMBERS = ("kind", "next", "other", "opens", "least", "most", "closes", "length")
_STEP = np.dtype([(name, "i4") for name in _NUMBERS])
RUN_AT, SHAPE_AT, MEMBERS_AT = 0, RANGES * RANGE_BYTES, (RANGES + 1) * RANGE_BYTES
TABLE_BYTES = MEMBERS_AT + 256
TO_NEXT, TO_OTHER = 1, 2
NO_STEP = -1


class Program(NamedTuple):
    steps: Records
    tables: Bytes
    """For each step: the widest ranges of its run, those of its shape, and what each byte means to it."""
    barred_at_edges: NDArray[np.uint8]


class Compiled(NamedTuple):
    program: Program
    roles: tuple[str, ...]
    """By group. The groups that are only to be met once come after these."""
    groups: int


@lru_cache(maxsize=64)
def compiled(scan: Scan) -> Compiled | None:
    try:
        tree = whole_line(scan.pattern)
        names = list(dict.fromkeys(_names(tree)))
        roles = scan.roles_of([name for name in names if not name.startswith(ONCE)])
        groups = [*roles, *(name for name in names if name.startswith(ONCE))]
        steps = steps_of(tree, {name: number for number, name in enumerate(groups)})
    except (BeyondTheScannerError, RecursionError):
        return None
    rows = [
        (s.kind, s.next, NO_STEP if s.other is None else s.other, s.opens, s.least, s.most, s.closes, len(s.shape))
        for s in steps
    ]
    tables = np.frombuffer(b"".join(_table(step, steps) for step in steps), np.uint8)
    program = Program(np.array(rows, _STEP), tables, _by_byte(members_of(scan.trimmed) | LINE_END))
    return Compiled(program, tuple(roles.values()), len(groups))


def _names(tree: Tree) -> list[str]:
    match tree:
        case Chain(parts) | Either(parts):
            return [name for part in parts for name in _names(part)]
        case Capture(name, body):
            return [name, *_names(body)]
        case Repeat(body):
            return _names(body)
    return []


def _table(step: Step, steps: list[Step]) -> bytes:
    meanings = _by_byte(step.members) * TO_NEXT
    if step.kind == FORK and step.other is not None:
        meanings |= _by_byte(steps[step.other].first) * TO_OTHER
    widest = sorted(ranges_of(step.members), key=len, reverse=True) if step.most else []
    run = (range_lanes([each] * LANES) for each in (widest * RANGES)[:RANGES])
    shape = range_lanes([ranges_of(members)[0] for members in step.shape])
    return b"".join(run).ljust(SHAPE_AT, b"\0") + shape + meanings.tobytes()


def _by_byte(members: int) -> NDArray[np.uint8]:
    return np.unpackbits(np.frombuffer(members.to_bytes(32, "little"), np.uint8), bitorder="little")
