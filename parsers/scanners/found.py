"""What the scanner has found in several blocks, and the lines that it has left."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..io.blocks import General, StandAlone
from .columns import column_of, joined
from .fields import Piece
from .lines import RawBlock, ScannedBlock

ROWS = 1 << 18
_MOST_BYTES = 128 << 20
_MOST_LEFT = 8 << 20


class Found:
    def __init__(self) -> None:
        self.rows = self._bytes = 0
        self._pieces: list[dict[str, Piece]] = []
        self._numbers: list[NDArray[np.int64]] = []
        self._left: list[bytes] = []
        self._left_numbers: list[NDArray[np.intp]] = []

    @property
    def is_full(self) -> bool:
        return self.rows >= ROWS or self._bytes >= _MOST_BYTES or sum(map(len, self._left)) >= _MOST_LEFT

    def take(self, block: RawBlock, scanned: ScannedBlock, stand_alone: StandAlone | None) -> bool:
        """False if the block is better left whole to the general reader."""
        sure, left = scanned.places, scanned.left
        if len(sure) < len(left) or (len(left) and stand_alone and not stand_alone(block.pick(left))):
            return False
        if len(left):
            self._left.append(scanned.left_lines)
            self._left_numbers.append(left + block.first)
        self._unwrapped, self._unwrapping = block.unwrapped, block.unwrapping
        self._pieces.append(scanned.columns)
        self._numbers.append(sure + block.first)
        self.rows, self._bytes = self.rows + len(sure), self._bytes + block.size
        return True

    def frame(self, general: General) -> pl.DataFrame:
        numbers = np.concatenate(self._numbers)
        columns = {role: column_of(role, [each[role] for each in self._pieces]) for role in self._pieces[0]}
        left = self._unwrapped(b"".join(self._left), np.concatenate(self._left_numbers)) if self._left else None
        self._unwrapping.note_scanned(numbers)
        others = general(left) if left is not None and left.height else None
        if others is None or others.is_empty():
            return pl.DataFrame({"number": numbers, **columns})
        # A column that only one side has is null on the other.
        merged = {
            role: joined(
                columns[role] if role in columns else pl.Series(role, dtype=pl.String).clear(self.rows),
                others[role] if role in others.columns else pl.Series(dtype=pl.String).clear(others.height),
            )
            for role in dict.fromkeys([*columns, *others.drop("number").columns])
        }
        numbers = np.append(numbers, others["number"].to_numpy())
        return pl.DataFrame({"number": numbers, **merged}).rechunk()[np.argsort(numbers, kind="stable")]
