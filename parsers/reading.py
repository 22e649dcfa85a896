"""One pass over a set of inputs: their format, their order, and their requests."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from . import youtube
from .ahead import ahead
from .blocks import Volume
from .detection import choose_format
from .errors import ParseError
from .head import Head
from .ledger import Ledger
from .options import Options
from .order import OrderWatch
from .sources import Source, find_sources
from .wrapping.compression import CHUNK


class Reading:
    """`scratch` owns whatever has to stay open while the inputs are read.

    Nothing under `leave_out` is read, so that an output may stand in a folder of inputs.
    """

    def __init__(self, inputs: Sequence[str], options: Options, scratch: ExitStack, leave_out: Path) -> None:
        self.options = options
        self.ledger = Ledger()
        found = find_sources(inputs, scratch, self.ledger.note)
        found = [source for source in found if leave_out.resolve() not in Path(source.name).resolve().parents]
        self.sources = self._with_content(found, inputs)
        self.volume = Volume(sum(source.size or 0 for source in self.sources))
        self.order = OrderWatch()
        formats, self._wrappings = {}, {}
        for source in self.sources:
            chosen, head = choose_format(Head(source, options))
            formats[chosen], self._wrappings[source] = source.name, head.wrapping
        self.wrapping = list(dict.fromkeys(name for each in self._wrappings.values() for name in each.names()))
        if len(formats) > 1:
            mix = ", ".join(f"{name} is {found.name}" for found, name in formats.items())
            raise ParseError(f"The inputs differ in format: {mix}. Ingest them apart, or give one --format.")
        (self.format,) = formats
        self.holds_views = self.format is youtube.FORMAT
        if len(self.sources) > 1 and not self.holds_views:
            self._order_by_first_time()

    @property
    def size(self) -> int | None:
        """The inputs' bytes as stored, unless one is a pipe."""
        sizes = [source.size for source in self.sources if source.size is not None]
        return sum(sizes) if len(sizes) == len(self.sources) else None

    def accesses(self, advance: Callable[[int], object]) -> Generator[pl.DataFrame, None, None]:
        found = self._rows(advance)
        for _, rows in ahead(found) if (self.size or 0) > CHUNK else found:
            self.order.see(rows)
            yield rows

    def views(self, advance: Callable[[int], object]) -> youtube.Periods:
        counts = [(source.name, rows) for source, rows in self._rows(advance)]
        return youtube.periods(counts, self.options, self.ledger)

    def _rows(self, advance: Callable[[int], object]) -> Iterator[tuple[Source, pl.DataFrame]]:
        for source in self.sources:
            self.ledger.begin(source.name)
            self.order.begin_file()
            reported = 0
            for rows in self._read(source, self.ledger):
                self.ledger.enforce(self.options, self.format.name, finished=False)
                advance(source.position - reported)
                reported = source.position
                if rows.height:
                    yield source, rows
        self.ledger.enforce(self.options, self.format.name, finished=True)

    def _read(self, source: Source, ledger: Ledger) -> Iterator[pl.DataFrame]:
        return self.format.read(Head(source, self.options, self._wrappings[source], self.volume), ledger)

    def _with_content(self, sources: list[Source], inputs: Sequence[str]) -> list[Source]:
        logs = youtube.crawler_logs([source.name for source in sources])
        kept = []
        for source in sources:
            if source.name in logs:
                self.ledger.note(f"Skipped {source.name}, the crawler's own log.")
            elif source.start(1 << 16).strip(b" \t\r\n\xef\xbb\xbf"):
                kept.append(source)
            else:
                self.ledger.note(f"Skipped {source.name}, which is empty.")
        if not kept:
            names = ", ".join("standard input" if name == "-" else name for name in inputs) or "The input"
            raise ParseError(f"{names} is empty. Give a file that holds requests.")
        return kept

    def _order_by_first_time(self) -> None:
        def first_time(source: Source) -> tuple[int, int] | None:
            """None where the file has no times; a file with no request may stand anywhere."""
            ledger = Ledger()
            ledger.begin(source.name)
            for rows in self._read(source, ledger):
                if rows.height:
                    timed = rows.drop_nulls("time") if "time" in rows.columns else rows.clear()
                    first = timed.row(0, named=True) if timed.height else None
                    return (first["time"], first.get("nanos") or 0) if first else None
            return (0, 0)

        times = {}
        for source in self.sources:
            if (time := first_time(source)) is None:
                return
            times[source] = time
        self.sources.sort(key=times.__getitem__)
