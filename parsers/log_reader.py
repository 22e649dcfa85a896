"""One pass over a set of inputs: their format, their order, and their requests."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import polars as pl

from ..core.errors import ParseError, ReadOptionError
from ..core.read_options import ReadOptions
from .accounting import LineAccounting
from .detection import choose_format
from .io.blocks import Volume
from .io.compression import CHUNK
from .io.read_ahead import ahead
from .io.sources import Source, find_sources
from .order import OrderWatch
from .preview import InputPreview
from .youtube import snapshots
from .youtube.tables import YOUTUBE


class LogReader:
    """`scratch` owns whatever has to stay open while the inputs are read.

    Nothing under `leave_out` is read, so that an output may stand in a folder of inputs.
    """

    def __init__(self, inputs: Sequence[str], options: ReadOptions, scratch: ExitStack, leave_out: Path) -> None:
        self.options = options
        self.accounting = LineAccounting()
        found = find_sources(inputs, scratch, self.accounting.note)
        found = [source for source in found if leave_out.resolve() not in Path(source.name).resolve().parents]
        self.sources = self._with_content(found, inputs)
        self.volume = Volume(sum(source.size or 0 for source in self.sources))
        self.order = OrderWatch()
        formats, self._envelopes = {}, {}
        for source in self.sources:
            chosen, preview = choose_format(InputPreview(source, options))
            formats[chosen], self._envelopes[source] = source.name, preview.envelopes
        self.envelopes = list(dict.fromkeys(name for each in self._envelopes.values() for name in each.names()))
        if len(formats) > 1:
            mix = ", ".join(f"{name} is {found.name}" for found, name in formats.items())
            raise ReadOptionError(f"The inputs differ in format: {mix}. Ingest them apart, or give one --format.")
        (self.format,) = formats
        self.holds_views = self.format is YOUTUBE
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

    def views(self, advance: Callable[[int], object]) -> snapshots.Periods:
        counts = [(source.name, rows) for source, rows in self._rows(advance)]
        return snapshots.periods(counts, self.options, self.accounting)

    def _rows(self, advance: Callable[[int], object]) -> Iterator[tuple[Source, pl.DataFrame]]:
        for source in self.sources:
            self.accounting.begin(source.name)
            self.order.begin_file()
            reported = 0
            for rows in self._read(source, self.accounting):
                self.accounting.enforce(self.options, self.format.name, finished=False)
                advance(source.position - reported)
                reported = source.position
                if rows.height:
                    yield source, rows
        self.accounting.enforce(self.options, self.format.name, finished=True)

    def _read(self, source: Source, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
        return self.format.read(InputPreview(source, self.options, self._envelopes[source], self.volume), accounting)

    def _with_content(self, sources: list[Source], inputs: Sequence[str]) -> list[Source]:
        logs = snapshots.crawler_logs([source.name for source in sources])
        kept = []
        for source in sources:
            if source.name in logs:
                self.accounting.note(f"Skipped {source.name}, the crawler's own log.")
            elif source.start(1 << 16).strip(b" \t\r\n\xef\xbb\xbf"):
                kept.append(source)
            else:
                self.accounting.note(f"Skipped {source.name}, which is empty.")
        if not kept:
            names = ", ".join("standard input" if name == "-" else name for name in inputs) or "The input"
            raise ParseError(f"{names} is empty. Give a file that holds requests.")
        return kept

    def _order_by_first_time(self) -> None:
        def first_time(source: Source) -> tuple[int, int] | None:
            """None where the file has no times; a file with no request may stand anywhere."""
            accounting = LineAccounting()
            accounting.begin(source.name)
            for rows in self._read(source, accounting):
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
