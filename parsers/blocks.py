"""Lines, a block at a time, and the choice between reading them with Polars or with compiled code."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .compiled.found import Found
    from .compiled.lines import Lines, RawBlock

# Below this, loading the compiled code takes longer than it saves, and compiling it far longer.
LARGE = 16 << 20

Scan = Callable[["Lines"], Mapping[str, NDArray[np.int64]] | None]
General = Callable[[pl.DataFrame], pl.DataFrame]


def scanner(shape: str, *arguments: object) -> Scan:
    """The `scan` of a module in `compiled`, which is loaded only if it is called."""
    return lambda lines: cast(Scan, partial(import_module(f".compiled.{shape}", __package__).scan, *arguments))(lines)


class Volume:
    """How much input there is, as far as is known. A pipe or an archive shows that only as it is read."""

    def __init__(self, stored: int = 0) -> None:
        self._stored = stored
        self._read = 0

    @property
    def is_large(self) -> bool:
        return max(self._stored, self._read) >= LARGE

    def grows_large(self, read: int) -> bool:
        self._read += read
        return self.is_large


class Block:
    """Lines as a frame of `number` and `line`, blank ones included."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __len__(self) -> int:
        return self._frame.height

    @property
    def frame(self) -> pl.DataFrame:
        return self._frame

    @property
    def last_number(self) -> int:
        return int(self._frame["number"][-1])

    def pick(self, places: NDArray[np.intp]) -> pl.DataFrame:
        return self._frame[places]

    def count(self, text: str) -> NDArray[np.uint32]:
        """How often each line has the text, which is one character or two."""
        return self._frame["line"].str.count_matches(text, literal=True).to_numpy()


class BlockReader:
    """Gives frames of `number` and a column for each role, as `general` does from lines.

    Blocks of bytes go to `scan`, and only the lines that it leaves to `general`, if those `stand_alone`. Its finds
    are held until they are many, since each step of Polars has a cost of its own.
    """

    def __init__(
        self, scan: Scan | None, general: General, stand_alone: Callable[[pl.DataFrame], bool] | None = None
    ) -> None:
        self._scan, self._general, self._stand_alone = scan, general, stand_alone
        self._found: Found | None = None

    def read(self, block: Block, *, scannable: bool = True) -> Iterator[pl.DataFrame]:
        if self._scan and scannable and type(block) is not Block:
            from .compiled.found import Found

            self._found = self._found or Found()
            if self._found.take(cast("RawBlock", block), self._scan, self._stand_alone):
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
