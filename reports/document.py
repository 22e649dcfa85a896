"""One description of a report, for every renderer. All strings are plain text, never markup."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ..core.words import MISSING


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    number: str = ""
    """In a long report: 2 or 2.1, and in its appendix A or A.1."""

    @property
    def is_of_appendix(self) -> bool:
        return self.level == 1 and self.number.isalpha()

    @property
    def in_full(self) -> str:
        return f"Appendix {self.number}: {self.text}" if self.is_of_appendix else f"{self.number} {self.text}".lstrip()


@dataclass(frozen=True)
class Contents:
    headings: Sequence[Heading]


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Code:
    commands: tuple[str, ...]
    """As a shell reads them."""


@dataclass(frozen=True)
class Snippet:
    """Lines of a configuration, shown as they are."""

    caption: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Cell:
    text: str
    aside: str = ""
    """Follows the text without upsetting its alignment: an interval, say."""
    best: bool = False
    value: float | None = None
    """What it is sorted by, if it is a quantity."""


NO_CELL = Cell(MISSING)


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text_columns: Sequence[int] = (0,)
    """Aligned left; the others hold numbers."""
    heading_width: int = 18
    """A longer heading wraps, unless its column is wider anyway."""
    number: str = ""

    @property
    def label(self) -> str:
        return f"Table {self.number}." if self.number else ""


@dataclass(frozen=True)
class Look:
    colour: str
    marker: str
    dashes: tuple[float, ...] = ()
    hollow: bool = False


@dataclass(frozen=True)
class Series:
    label: str
    look: Look
    x: Sequence[float]
    y: Sequence[float]
    half_width: Sequence[float] | None = None
    band: tuple[Sequence[float], Sequence[float]] | None = None
    """The low and the high end at each point."""
    policy: str = ""
    """The label of the policy that it is switched on and off with."""
    group: str | None = None
    """An entry of the legend that it shares with others, in place of its label. Empty for no entry."""

    @property
    def entry(self) -> str:
        return self.label if self.group is None else self.group

    @property
    def ends(self) -> tuple[Sequence[float], Sequence[float]] | None:
        if self.half_width is None:
            return self.band
        pairs = list(zip(self.y, self.half_width, strict=True))
        return [y - half for y, half in pairs], [y + half for y, half in pairs]


@dataclass(frozen=True)
class Box:
    label: str
    look: Look
    percentiles: Sequence[float]
    """The 10th, 25th, 50th, 75th and 90th."""
    mean: float
    values: Sequence[float]
    traces: Sequence[str]
    """The name of each value's."""
    policy: str


@dataclass(frozen=True)
class Figure:
    caption: str
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False
    x_unit: Literal["count", "bytes", "seconds", "time span"] = "count"
    """Seconds are marked where they were measured, and a time span at round durations."""
    y_range: tuple[float, float] | None = None
    no_limit_at: float | None = None
    """The place on an axis of seconds that stands for none."""
    counts_up: bool = True
    """Whether a log scale of y is of counts, and so ends near 1."""
    boxes: Sequence[Box] = ()
    """A box plot has these, from the top down, in place of series."""
    panels: Sequence["Figure"] = ()
    """A grid has these small figures, which share its labels and a legend, in place of series."""
    number: str = ""

    @property
    def label(self) -> str:
        return f"Figure {self.number}." if self.number else ""


Block = Heading | Contents | Paragraph | Bullets | Code | Snippet | Table | Figure


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]

    @property
    def figures(self) -> list[Figure]:
        return [block for block in self.blocks if isinstance(block, Figure)]


def quantity(value: float | None, layout: str | Callable[[float], str] = ",", aside: str = "") -> Cell:
    """`layout` is a format specification, or a function that words the value."""
    if value is None:
        return NO_CELL
    return Cell(format(value, layout) if isinstance(layout, str) else layout(value), aside, value=value)


def percentage(share: float | None, decimals: int = 2) -> Cell:
    """Without its sign, which stands in the heading."""
    return quantity(None if share is None else 100 * share, f".{decimals}f")


def text_table(
    caption: str, header: Sequence[str], rows: Sequence[Sequence[str | Cell]], text_columns: Sequence[int] = (0,)
) -> Table:
    cells = [[Cell(each) if isinstance(each, str) else each for each in row] for row in rows]
    return Table(caption, header, cells, text_columns)
