"""Takes lines out of their envelopes, and joins those that were cut into pieces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...core.errors import ParseError
from ..accounting import LineAccounting
from ..io.blocks import LINE_LIMIT, Scan


@dataclass(frozen=True)
class Envelope:
    name: str
    opened: Callable[[pl.DataFrame, LineAccounting], pl.DataFrame]
    """Gives the inner `line`, and may add its time as `stamp`, its `stream`, and whether it is `partial`."""
    certain: bool
    """False where the same text could as well be a record's own first field."""
    pattern: str
    """For the scanner: whole lines of one stream, with the groups `line` and `stamp`."""
    escaped: bool = False
    in_pieces: bool = False
    on_standard_error: bool = False
    """Whether that is the stream of `pattern`."""

    def scan(self, *, stamped: bool) -> Scan:
        return Scan(self.pattern, "", tuple((name, name) for name in (("line", "stamp") if stamped else ("line",))))


class Unwrapping:
    """For the lines of one file, which must come in their order."""

    def __init__(self, envelopes: Sequence[Envelope], accounting: LineAccounting) -> None:
        self.envelopes, self._accounting = envelopes, accounting
        self._held: list[pl.DataFrame | None] = [None] * len(envelopes)

    def take(self, lines: pl.DataFrame) -> pl.DataFrame:
        for depth, envelope in enumerate(self.envelopes):
            lines = envelope.opened(lines, self._accounting)
            if "partial" in lines.columns and (self._held[depth] is not None or lines["partial"].any()):
                lines = self._rejoined(lines, depth)
            if "stream" in lines.columns:
                self._accounting.excuse(lines.filter(stream="stderr")["number"])
            lines = lines.drop("stream", "partial", "whole", strict=False)
        return lines

    def look(self, lines: pl.DataFrame) -> pl.DataFrame:
        """The same for any lines, with nothing held or counted."""
        return Unwrapping(self.envelopes, self._accounting.aside()).take(lines)

    def note_scanned(self, numbers: NDArray[np.int64]) -> None:
        if any(envelope.on_standard_error for envelope in self.envelopes):
            self._accounting.excuse(pl.Series(numbers))

    def finish(self) -> None:
        for held in self._held:
            if held is not None:
                self._accounting.cut_lines.add(last := held["number"][-1])
                rest = self._accounting.skip(held, pl.col("number") != last, "continued")
                self._accounting.reject(rest, pl.lit(True), "cut short")

    def _rejoined(self, lines: pl.DataFrame, depth: int) -> pl.DataFrame:
        """Joins each `partial` line to the next of its stream."""
        earlier = self._held[depth]
        lines = lines if earlier is None else pl.concat([earlier, lines])
        lines = lines.with_columns(whole=(~pl.col("partial")).cum_sum(reverse=True).over("stream"))
        held = lines.filter(whole=0).drop("whole")
        lines = lines.filter(pl.col("whole") > 0).with_columns(pl.col("line").str.join("").over("stream", "whole"))
        lines = self._accounting.skip(lines, pl.col("partial"), "continued")
        lengths = pl.col("line").str.len_bytes()
        for some, length in ((held, lengths.cum_sum()), (lines, lengths)):
            if (over := some.filter(length > LINE_LIMIT)).height:
                raise ParseError(f"{self._accounting.place(over['number'][0])}: longer than the limit of 1 MiB.")
        self._held[depth] = held if held.height else None
        return lines
