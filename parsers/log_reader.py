"""One pass over a set of inputs, which gives their requests."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import Path

import numpy as np
import polars as pl

from ..core.errors import NoRequestError
from ..core.read_options import ReadOptions
from .accounting import LineAccounting
from .file_survey import FileSurvey
from .idle_options import idle_options
from .io.blocks import Volume
from .io.compression import CHUNK
from .io.read_ahead import ahead
from .io.seams import Seams
from .io.sources import Source, find_sources
from .lone_times import LoneTimes
from .order import OrderWatch
from .preview import Run
from .youtube import snapshots
from .youtube.tables import YOUTUBE

_FEW_ROWS = 1 << 16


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
        output = leave_out.resolve()
        found = [source for source in found if output not in Path(source.name).resolve().parents]
        found = self._with_content(found, inputs)
        self.volume = Volume(sum(source.size or 0 for source in found))
        self.order = OrderWatch()
        self._lone_times = LoneTimes(mend=not options.sort_time)
        self._survey = FileSurvey(found, options, Run(self.volume, len(found) > 1))
        self.format, self.sources, self.envelopes = self._survey.format, self._survey.files, self._survey.envelopes
        self.holds_views = self.format is YOUTUBE
        for source in self._survey.cut_short:
            self._note_skipped(f"Skipped {source.name}, which holds only a line that was cut short.")

    def _note_skipped(self, text: str) -> None:
        self.accounting.note(text, "files")

    @property
    def size(self) -> int | None:
        """The inputs' bytes as stored, unless one is a pipe."""
        sizes = [source.size for source in self.sources if source.size is not None]
        return sum(sizes) if len(sizes) == len(self.sources) else None

    def accesses(self, advance: Callable[[int], object]) -> Generator[pl.DataFrame, None, None]:
        batches = self._batches(advance)
        yield from ahead(batches) if (self.size or 0) > CHUNK else batches

    def views(self, advance: Callable[[int], object]) -> snapshots.Periods:
        counts = [(source.name, rows) for source, _, rows in self._rows(advance)]
        return snapshots.periods(counts, self.options, self.accounting)

    def _batches(self, advance: Callable[[int], object]) -> Iterator[pl.DataFrame]:
        """The rows of small files are gathered, since each batch has a cost of its own."""
        for source, parts in groupby(self._rows(advance), itemgetter(0)):
            held, count, last = list[pl.DataFrame](), 0, None
            for _, file, rows in parts:
                if file != last:
                    self.order.begin_file()
                self.order.see(rows)
                held.append(rows)
                count, last = count + rows.height, file
                if count >= _FEW_ROWS or len(source.seams.files) == 1:
                    yield _together(held)
                    held, count = [], 0
            if held:
                yield _together(held)

    def _rows(self, advance: Callable[[int], object]) -> Iterator[tuple[Source, int, pl.DataFrame]]:
        """Each with its stream, and its file's number in that."""
        for source in self._survey.streams():
            self.accounting.begin(source.seams)
            reported = 0
            for file, parts in groupby(
                _by_file(self._survey.read(source, self.accounting), source.seams), itemgetter(0)
            ):
                for rows in self._lone_times.of_file(map(itemgetter(1), parts), self.accounting):
                    self.accounting.enforce(self.options, self.format.name, finished=False)
                    advance(source.position - reported)
                    reported = source.position
                    if rows.height:
                        yield source, file, rows
        self.accounting.enforce(self.options, self.format.name, finished=True)
        for note in self._lone_times.notes():
            self.accounting.note(note, "times")
        for note in idle_options(self.options, self.format, self.accounting, draws=self.holds_views):
            self.accounting.note(note, "files")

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


def _by_file(batches: Iterator[pl.DataFrame], seams: Seams) -> Iterator[tuple[int, pl.DataFrame]]:
    for rows in batches:
        if len(seams.files) == 1:
            yield 0, rows
        elif rows.height:
            files = seams.files_of(rows["number"].to_numpy())
            for start, end in pairwise([0, *np.flatnonzero(np.diff(files)) + 1, rows.height]):
                yield files[start], rows.slice(start, end - start)


def _together(parts: list[pl.DataFrame]) -> pl.DataFrame:
    return parts[0] if len(parts) == 1 else pl.concat(parts, how="diagonal_relaxed", rechunk=True)
