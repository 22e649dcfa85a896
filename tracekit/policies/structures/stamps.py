"""An order without a list: each entry takes the next stamp, and the stamp that it had before is superseded.

Invariant: between two cursors, the stamps that are not superseded are a queue's members, oldest first. So a queue
needs no array of its items: an item is in it if its stamp is. When stamps run out, the members are numbered again.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...jit.intrinsics import count_ones, lowest_one
from ..batches import ABSENT
from .machine import inlined, kernel, zeros

SPARE_STAMPS = 1 << 16


class Stamps(NamedTuple):
    of: NDArray[Any]
    """By item; 0 if it has none."""
    superseded: NDArray[np.int64]
    """A bit for each stamp."""
    totals: NDArray[np.int64]
    """Room for a count for each word of those."""


def new(library: int, ranges: int = 1, per_item: int = 16) -> Stamps:
    """The stamps fall into so many equal `ranges`, each of whole words."""
    words = ((library * per_item + SPARE_STAMPS) // 64 // ranges + 1) * ranges
    of = zeros(library, np.uint32 if words * 64 <= ABSENT else np.int64)
    return Stamps(of, zeros(words, np.int64), zeros(words + 1, np.int64))


@inlined
def word(stamp: Any) -> Any:
    """Unsigned, which spares the check for an index from the end."""
    return np.uint64(stamp >> 6)


@inlined
def bits_from(stamp: Any) -> Any:
    """The bits of its word from this stamp on."""
    return -1 << (stamp & 63)


@inlined
def supersede(stamps: Stamps, stamp: Any) -> None:
    stamps.superseded[word(stamp)] |= 1 << (stamp & 63)


@inlined
def past_oldest(stamps: Stamps, cursor: Any) -> Any:
    """Where a cursor stands once the first member from it on has left. There must be one."""
    members = ~stamps.superseded[word(cursor)] & bits_from(cursor)
    while members == 0:
        cursor += 64
        members = ~stamps.superseded[word(cursor)]
    return (cursor & ~63) + lowest_one(members) + 1


@kernel
def renumber(stamps: Stamps, begin: int, end: int, cursors: NDArray[np.int64]) -> None:
    """Numbers a range's members from `begin` + 1. The `cursors` rise, from its oldest member to its next stamp."""
    oldest, members = cursors[0], 0
    if oldest < end:
        stamps.superseded[word(oldest)] |= ~bits_from(oldest)
    for each in range(oldest >> 6, end >> 6):
        stamps.totals[each] = members
        members += count_ones(~stamps.superseded[each])
    for item in range(len(stamps.of)):
        stamp = np.int64(stamps.of[item])
        if begin <= stamp < end:
            stamps.of[item] = begin + 1 + _members_before(stamps, stamp) if stamp >= oldest else 0
    for place in range(len(cursors)):
        cursors[place] = begin + 1 + (_members_before(stamps, cursors[place]) if cursors[place] < end else members)
    for each in range(begin >> 6, end >> 6):
        stamps.superseded[each] = stamps.totals[each] = 0
    stamps.totals[-1] = 0


@inlined
def _members_before(stamps: Stamps, stamp: Any) -> Any:
    return stamps.totals[word(stamp)] + count_ones(~stamps.superseded[word(stamp)] & ~bits_from(stamp))
