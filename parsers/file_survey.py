"""The format that the files of one ingest share, and the order in which they are read."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby

import polars as pl

from ..core.errors import ParseError, ReadOptionError
from ..core.read_options import ReadOptions
from . import alike_files
from .accounting import LineAccounting
from .alike_files import FirstTime
from .contract import Format
from .detection import FormatChooser, choose_format
from .io.joined import JoinedSource, head_of
from .io.sources import Source
from .lone_times import LoneTimes
from .preview import Envelopes, InputPreview, Run
from .youtube.tables import YOUTUBE

_NO_RECORD = (0, -1)
"""The first time of a file that has none, and so may stand anywhere."""


class FileSurvey:
    """`files` are those to be read, in their order. `cut_short` are the others, which hold only a line with no end."""

    def __init__(self, sources: Sequence[Source], options: ReadOptions, run: Run) -> None:
        self._options, self._run, self._chooser = options, run, FormatChooser()
        self._formats: dict[Format, str] = {}
        self._envelopes: dict[Source, Envelopes] = {}
        self._times: dict[Source, FirstTime] = {}
        self._leaders: dict[Source, Source] = {}
        """For each file that may be joined to others: the largest of them."""
        groups = alike_files.alike(sources) if options.encoding is None else []
        followers = {file for group in groups for file in group[1:]}
        cut = self._examine([source for source in sources if source not in followers])
        for group in groups:
            self._join(group)
        cut += self._examine([source for source in sources if source in followers and source not in self._leaders])
        if not self._formats:  # Files that were cut short have no say in the format, unless all are such.
            self._examine(cut, even_if_cut=True)
            cut = []
        for source in cut:
            self._try_cut(source)
        self.files = [source for source in sources if source in self._envelopes]
        self.cut_short = [source for source in cut if source not in self._envelopes]
        if self._times and None not in self._times.values():
            self.files.sort(key=lambda source: self._times.get(source) or _NO_RECORD)

    @property
    def format(self) -> Format:
        return next(iter(self._formats))

    @property
    def envelopes(self) -> list[str]:
        return list(dict.fromkeys(name for each in self._envelopes.values() for name in each.names()))

    def streams(self) -> Iterator[Source]:
        """The files, with those that are alike and follow each other joined."""
        for _, run in groupby(self.files, lambda file: self._leaders.get(file, file)):
            first, *others = run
            yield JoinedSource([first, *others]) if others else first

    def read(self, source: Source, accounting: LineAccounting, like: Source | None = None) -> Iterator[pl.DataFrame]:
        like = like or (source.files[0] if isinstance(source, JoinedSource) else source)
        return self.format.read(InputPreview(source, self._options, self._envelopes[like], self._run), accounting)

    def _examine(self, sources: Sequence[Source], *, even_if_cut: bool = False) -> list[Source]:
        """Tells each one's format and first time. Returns those that hold one line with no end."""
        cut, whole = list[Source](), list[Source]()
        for source in sources:
            preview = InputPreview(source, self._options)
            if not even_if_cut and self._run.has_several_files and preview.is_one_cut_line and preview.is_text:
                cut.append(source)
            else:
                chosen, self._envelopes[source] = self._chooser.choose(preview)
                self._formats[chosen] = preview.name
                whole.append(source)
        if len(self._formats) > 1:
            mix = ", ".join(f"{name} is {found.name}" for found, name in self._formats.items())
            raise ReadOptionError(f"The inputs differ in format: {mix}. Ingest them apart, or give one --format.")
        # The largest comes first, since what is learned from it serves the others.
        for source in sorted(whole, key=lambda each: -(each.size or 0)):
            if not self._run.has_several_files or self.format is YOUTUBE or None in self._times.values():
                break
            self._times[source] = self._first_time(source)
        return cut

    def _join(self, group: list[Source]) -> None:
        leader = group[0]
        if self.format.binary or not self.format.joins or self.format is YOUTUBE or self._envelopes[leader].document:
            return
        if not self.format.distinct:  # Nearly any text would pass, so only the same header shows the same table.
            header = alike_files.first_line(head_of(leader))
            group = [file for file in group if alike_files.first_line(head_of(file)) == header]
        for file, time in alike_files.first_times(group, partial(self.read, like=leader)).items():
            self._leaders[file], self._envelopes[file] = leader, self._envelopes[leader]
            self._times.setdefault(file, time)

    def _try_cut(self, source: Source) -> None:
        with suppress(ParseError):
            chosen, inner = choose_format(InputPreview(source, self._options))
            if chosen is self.format:
                self._envelopes[source] = inner.envelopes
                if chosen is YOUTUBE:
                    return
                self._times[source] = self._first_time(source)
        if self._times.get(source, _NO_RECORD) == _NO_RECORD:
            self._envelopes.pop(source, None)

    def _first_time(self, source: Source) -> FirstTime:
        accounting = LineAccounting()
        accounting.begin(source.name)
        for rows in LoneTimes(mend=True).of_file(self.read(source, accounting), accounting):
            if rows.height:
                timed = rows.drop_nulls("time") if "time" in rows.columns else rows.clear()
                first = timed.row(0, named=True) if timed.height else None
                return (first["time"], first.get("nanos") or 0) if first else None
        return _NO_RECORD if accounting.malformed or not accounting.filtered else (0, 0)
