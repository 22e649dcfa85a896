"""One pass over a set of inputs: their format, their order, and their requests."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import polars as pl

from ..core.errors import NoRequestError, ParseError, ReadOptionError
from ..core.read_options import ReadOptions
from .accounting import LineAccounting
from .contract import Format
from .detection import FormatChooser, choose_format
from .idle_options import idle_options
from .io.blocks import Volume
from .io.compression import CHUNK
from .io.read_ahead import ahead
from .io.sources import Source, find_sources
from .lone_times import LoneTimes
from .order import OrderWatch
from .preview import Envelopes, InputPreview, Run
from .youtube import snapshots
from .youtube.tables import YOUTUBE

_NO_RECORD = (0, -1)
"""The first time of a file that has none, and so may stand anywhere."""


class LogReader:
    """`scratch` owns whatever has to stay open while the inputs are read.

    Nothing under `leave_out` is read, so that an output may stand in a folder of inputs.
    """

    def __init__(
        self, inputs: Sequence[str | Source], options: ReadOptions, scratch: ExitStack, leave_out: Path
    ) -> None:
        self.options = options
        self.accounting = LineAccounting()
        found = find_sources(inputs, scratch, self._note_skipped)
        found = [source for source in found if leave_out.resolve() not in Path(source.name).resolve().parents]
        self.sources = self._with_content(found, inputs)
        self.volume = Volume(sum(source.size or 0 for source in self.sources))
        self.order = OrderWatch()
        self._lone_times = LoneTimes(mend=not options.sort_time)
        self._run = Run(self.volume, len(self.sources) > 1)
        self._envelopes: dict[Source, Envelopes] = {}
        self.format, cut = self._common_format()
        self.holds_views = self.format is YOUTUBE
        if len(self.sources) > 1 and not self.holds_views:
            self._order_by_first_time(cut)
        self.sources = [source for source in self.sources if source in self._envelopes]
        self.envelopes = list(dict.fromkeys(name for each in self._envelopes.values() for name in each.names()))

    def _note_skipped(self, text: str) -> None:
        self.accounting.note(text, "files")

    def _skip_cut(self, source: Source) -> None:
        self._envelopes.pop(source, None)
        self._note_skipped(f"Skipped {source.name}, which holds only a line that was cut short.")

    def _common_format(self) -> tuple[Format, list[Source]]:
        """Also gives the files that hold one line with no end. Those have no say in it, unless all are such."""
        formats: dict[Format, str] = {}
        cut, chooser = list[Source](), FormatChooser()

        def add(preview: InputPreview) -> None:
            chosen, self._envelopes[preview.source] = chooser.choose(preview)
            formats[chosen] = preview.name

        for source in self.sources:
            preview = InputPreview(source, self.options)
            if len(self.sources) > 1 and preview.is_one_cut_line and preview.is_text:
                cut.append(source)
            else:
                add(preview)
        if not formats:
            for source in cut:
                add(InputPreview(source, self.options))
            cut = []
        if len(formats) > 1:
            mix = ", ".join(f"{name} is {found.name}" for found, name in formats.items())
            raise ReadOptionError(f"The inputs differ in format: {mix}. Ingest them apart, or give one --format.")
        (common,) = formats
        for source in cut:
            with suppress(ParseError):
                chosen, inner = choose_format(InputPreview(source, self.options))
                self._envelopes |= {source: inner.envelopes} if chosen is common else {}
            if source not in self._envelopes:
                self._skip_cut(source)
        return common, cut

    @property
    def size(self) -> int | None:
        """The inputs' bytes as stored, unless one is a pipe."""
        sizes = [source.size for source in self.sources if source.size is not None]
        return sum(sizes) if len(sizes) == len(self.sources) else None

    def accesses(self, advance: Callable[[int], object]) -> Generator[pl.DataFrame, None, None]:
        found = self._rows(advance)
        last = None
        for source, rows in ahead(found) if (self.size or 0) > CHUNK else found:
            if source is not last:
                self.order.begin_file()
            self.order.see(rows)
            last = source
            yield rows

    def views(self, advance: Callable[[int], object]) -> snapshots.Periods:
        counts = [(source.name, rows) for source, rows in self._rows(advance)]
        return snapshots.periods(counts, self.options, self.accounting)

    def _rows(self, advance: Callable[[int], object]) -> Iterator[tuple[Source, pl.DataFrame]]:
        for source in self.sources:
            self.accounting.begin(source.name)
            reported = 0
            for rows in self._lone_times.of_file(self._read(source, self.accounting), self.accounting):
                self.accounting.enforce(self.options, self.format.name, finished=False)
                advance(source.position - reported)
                reported = source.position
                if rows.height:
                    yield source, rows
        self.accounting.enforce(self.options, self.format.name, finished=True)
        for note in self._lone_times.notes():
            self.accounting.note(note, "times")
        for note in idle_options(self.options, self.format, self.accounting, draws=self.holds_views):
            self.accounting.note(note, "files")

    def _read(self, source: Source, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
        return self.format.read(InputPreview(source, self.options, self._envelopes[source], self._run), accounting)

    def _with_content(self, sources: list[Source], inputs: Sequence[str | Source]) -> list[Source]:
        logs = snapshots.crawler_logs([source.name for source in sources])
        kept = []
        for source in sources:
            if source.name in logs:
                self._note_skipped(f"Skipped {source.name}, the crawler's own log.")
            elif source.start(1 << 16).strip(b" \t\r\n\xef\xbb\xbf"):
                kept.append(source)
            else:
                self._note_skipped(f"Skipped {source.name}, which is empty.")
        if not kept:
            names = ", ".join("standard input" if name == "-" else str(name) for name in inputs) or "The input"
            raise NoRequestError(f"{names} is empty. Give a file that holds requests.")
        return kept

    def _order_by_first_time(self, cut: list[Source]) -> None:
        # The largest comes first, since what is learned from it serves the others.
        whole = sorted((each for each in self.sources if each not in cut), key=lambda each: -(each.size or 0))
        times: dict[Source, tuple[int, int] | None] = {}
        for source in whole:
            times[source] = self._first_time(source)
            if times[source] is None:
                break
        for source in filter(self._envelopes.__contains__, cut):
            with suppress(ParseError):
                times[source] = self._first_time(source)
            if times.get(source, _NO_RECORD) == _NO_RECORD:
                self._skip_cut(source)
        if None not in times.values():
            self.sources.sort(key=lambda source: times.get(source) or _NO_RECORD)

    def _first_time(self, source: Source) -> tuple[int, int] | None:
        """None where the file has no times."""
        accounting = LineAccounting()
        accounting.begin(source.name)
        for rows in LoneTimes(mend=True).of_file(self._read(source, accounting), accounting):
            if rows.height:
                timed = rows.drop_nulls("time") if "time" in rows.columns else rows.clear()
                first = timed.row(0, named=True) if timed.height else None
                return (first["time"], first.get("nanos") or 0) if first else None
        return _NO_RECORD if accounting.malformed or not accounting.filtered else (0, 0)
