"""Reads a block of lines with a compiled scanner where it can, and with Polars where it cannot."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, cast

import polars as pl

from ..io.blocks import Block, FieldSpans, General, StandAlone

if TYPE_CHECKING:
    from ..scanners.found import Found
    from ..scanners.lines import Lines, RawBlock

Scan = Callable[["Lines"], FieldSpans | None]


def scanner(syntax: str, *arguments: object) -> Scan:
    """The `scan` of a module in `scanners`, which is loaded only if it is called."""
    return lambda lines: cast(Scan, partial(import_module(f"..scanners.{syntax}", __package__).scan, *arguments))(lines)


class BlockReader:
    """Gives frames of `number` and a column for each role, as `general` does from lines.

    Blocks of bytes go to `scan`, and only the lines that it leaves to `general`, if those `stand_alone`. Its finds
    are held until they are many, since each step of Polars has a cost of its own.
    """

    def __init__(self, scan: Scan | None, general: General, stand_alone: StandAlone | None = None) -> None:
        self._scan, self._general, self._stand_alone = scan, general, stand_alone
        self._found: Found | None = None

    def read(self, block: Block, *, scannable: bool = True) -> Iterator[pl.DataFrame]:
        if self._scan and scannable and type(block) is not Block:
            from ..scanners.found import Found

            raw, self._found = cast("RawBlock", block), self._found or Found()
            if self._found.take(raw, self._scan(raw.lines), self._stand_alone):
                if self._found.is_full:
                    yield from self.rest()
                return
        yield from self.rest()
        yield self._general(block.frame)

    def rest(self) -> Iterator[pl.DataFrame]:
        found, self._found = self._found, None
        if found and found.rows:
            yield found.frame(self._general)

    def read_all(self, blocks: Iterable[Block]) -> Iterator[pl.DataFrame]:
        for block in blocks:
            yield from self.read(block)
        yield from self.rest()
