"""The scanner: one pass over a block, which matches each line and adds its fields to their columns."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit.compiler import kernels_using
from ..io.blocks import LINE_LIMIT
from . import fields
from .bytewise import HELPERS, NOWHERE, Bytes, byte_at, find
from .characters import NEWLINE, RETURN
from .matching import Trail, match_line, new_trail
from .program import Compiled, Program

_SOURCES = (Path(__file__).with_name(f"{name}.py") for name in ("fields", "matching", "program", "steps"))
kernel = kernels_using(*HELPERS, *_SOURCES)


class Matches(NamedTuple):
    starts: NDArray[np.int64]
    """Of every line, and then the block's end."""
    places: NDArray[np.int64]
    """The lines that were matched."""
    columns: dict[str, fields.Piece]


def scan_lines(data: Bytes, count: int, scan: Compiled) -> Matches:
    """`data` is `count` whole lines."""
    starts, places = np.empty(count + 1, np.int64), np.empty(count, np.int64)
    kinds = np.array([fields.kind_of(role) for role in scan.roles], np.int64)
    while True:
        columns = fields.new_columns(kinds, count, len(data))
        rows = _scan(data, scan.program, new_trail(scan.groups), columns, starts, places, LINE_LIMIT)
        if rows >= 0:
            pieces = {role: fields.piece_of(columns, place, rows) for place, role in enumerate(scan.roles)}
            return Matches(starts, places[:rows], pieces)
        kinds[~rows] = fields.kind_of(scan.roles[~rows], numeric=False)


@kernel
def _scan(
    data: Bytes,
    program: Program,
    trail: Trail,
    columns: fields.Columns,
    starts: NDArray[np.int64],
    places: NDArray[np.int64],
    limit: int,
) -> int:
    """Returns how many lines it matched, or the complement of a column that has turned out not to be numbers."""
    rows = line = at = moment = 0
    while line < len(places):
        taken = 0
        while taken < len(trail.began) and line < len(places):
            starts[np.uint64(line)] = at
            end, moment = match_line(data, at, program, trail, taken, moment)
            if end == NOWHERE:
                end = find(data, at, NEWLINE)
            elif end - at <= limit:
                edges = program.barred_at_edges
                places[np.uint64(rows + taken)] = line
                taken += not edges[np.uint64(byte_at(data, at))] | edges[np.uint64(byte_at(data, end - 1))]
            line, at = line + 1, end + 1 + (byte_at(data, end) == RETURN)
        for column in range(len(columns.kinds)):
            if not fields.add(columns, column, rows, data, trail, taken):
                return ~column
        rows += taken
    starts[len(places)] = at
    return rows
