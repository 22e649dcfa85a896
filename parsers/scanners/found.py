"""What a scanner has found in several blocks, and the lines that it has left."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..io.blocks import FieldSpans, General, StandAlone
from .columns import Column, column_for, joined
from .lines import RawBlock

ROWS = 1 << 18
_MOST_BYTES = 64 << 20
_MOST_LEFT = 8 << 20


class Found:
    def __init__(self) -> None:
        self.rows = self._bytes = 0
        self._columns: dict[str, Column] = {}
        self._numbers: list[NDArray[np.intp]] = []
        self._left: list[bytes] = []
        self._left_numbers: list[NDArray[np.intp]] = []

    @property
    def is_full(self) -> bool:
        return self.rows >= ROWS or self._bytes >= _MOST_BYTES or sum(map(len, self._left)) >= _MOST_LEFT

    def take(self, block: RawBlock, fields: FieldSpans | None, stand_alone: StandAlone | None) -> bool:
        """False if the block is better left whole to the general reader."""
        lines = block.lines
        sure = np.flatnonzero(lines.sure)
        if fields is None or 2 * len(sure) < len(block):
            return False
        if len(sure) < len(block):
            left = np.flatnonzero(~lines.sure)
            if stand_alone and not stand_alone(block.pick(left)):
                return False
            self._left.append(block.copy(left))
            self._left_numbers.append(left + block.first)
            self._decoded = block.decoded
            fields = {role: spans.take(sure, axis=0) for role, spans in fields.items()}
        self._columns = self._columns or {role: column_for(role) for role in fields}
        for role, spans in fields.items():
            self._columns[role].add(lines.data, spans)
        self._numbers.append(sure + block.first)
        self.rows, self._bytes = self.rows + len(sure), self._bytes + len(lines.data)
        return True

    def frame(self, general: General) -> pl.DataFrame:
        numbers = np.concatenate(self._numbers)
        columns = {role: column.series().alias(role) for role, column in self._columns.items()}
        left = b"".join(self._left)
        others = general(self._decoded(left, np.concatenate(self._left_numbers))) if self._left else None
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
