"""Reads a file's lines with the compiled scanner where it can, and with Polars where it cannot."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import polars as pl

from ..accounting import LineAccounting
from ..envelopes.unwrapping import Unwrapping
from ..io.blocks import Block, General, Scan, StandAlone
from ..preview import InputPreview

if TYPE_CHECKING:
    from ..scanners.found import Found
    from ..scanners.lines import RawBlock


class BlockReader:
    """Gives frames of `number` and a column for each role, as `general` does from lines.

    Blocks of bytes are scanned, and only the lines that are left go to `general`, if those `stand_alone`. The finds
    are held until they are many, since each step of Polars has a cost of its own.

    `scan` may change once the `rest` has been taken, or from within `general`. Coming blocks are scanned on other
    cores by the scan of the moment, and again if that has changed by their turn, so no result depends on the threads.
    """

    def __init__(
        self,
        preview: InputPreview,
        accounting: LineAccounting,
        general: General,
        scan: Scan | None,
        stand_alone: StandAlone | None = None,
    ) -> None:
        self._general, self.scan = general, scan
        self._preview, self._accounting, self._stand_alone = preview, accounting, stand_alone
        self._unwrapping = Unwrapping(preview.envelopes.per_line, accounting)
        self._found: Found | None = None
        self._after_a_gap = self._has_given = False
        self.has_missed = False
        """Whether `general` is reading a whole block that the scanner could make little of."""

    def read_all(self, may_be_long: str | None = None) -> Iterator[pl.DataFrame]:
        for block in self.blocks(may_be_long):
            yield from self.read(block)
        yield from self.finish()

    def blocks(self, may_be_long: str | None = None) -> Iterator[Block]:
        return self._preview.blocks(self._accounting, self._unwrapping, self._prepare, may_be_long)

    def _prepare(self, block: Block) -> None:
        if scan := self.scan:
            cast("RawBlock", block).scanned(scan)

    def read(self, block: Block, *, scannable: bool = True) -> Iterator[pl.DataFrame]:
        is_taken = self.take(block, scannable=scannable)
        yield from self.due(is_taken)
        if not is_taken:
            self.has_missed = type(block) is not Block
            if block.frame.height:
                yield self._general(block.frame)
            self.has_missed = False

    def take(self, block: Block, *, scannable: bool = True) -> bool:
        """Whether the scanner has read the block. If not, its `frame` is to be read after what is `due`."""
        after_a_gap, self._after_a_gap = self._after_a_gap, True
        if not self.scan or not scannable or type(block) is Block:
            return False
        from ..scanners.found import Found

        raw, self._found = cast("RawBlock", block), self._found or Found()
        scanned = raw.scanned(self.scan, after_a_gap=after_a_gap)
        if not scanned or not self._found.take(raw, scanned, self._stand_alone):
            return False
        self._after_a_gap = not scanned.opened[-1]
        return True

    def due(self, is_taken: bool) -> Iterator[pl.DataFrame]:
        # The first finds come at once, since they may be all that is wanted.
        if not is_taken or not self._has_given or (self._found and self._found.is_full):
            yield from self.rest()

    def rest(self) -> Iterator[pl.DataFrame]:
        found, self._found = self._found, None
        if found and found.rows:
            self._has_given = True
            yield found.frame(self._general)

    def finish(self) -> Iterator[pl.DataFrame]:
        yield from self.rest()
        self._unwrapping.finish()
