"""Where a report and its figures are to go. That is checked first, so that a bad name costs no work."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

from ..core.errors import TracekitError, warn
from ..core.experiments import AnyExperiment
from ..core.options import AnyPath
from ..store.outputs import Kind, check_free, check_writable, claim
from .media import MEDIA, SUFFIXES
from .outline import all_rows, full_report
from .presentation import Presentation

CAPTIONS = "captions.csv"


def _starts_with(magic: bytes, path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(magic)) == magic


_OF_FIGURES = Kind("a list of tracekit's figures", partial(_starts_with, b"figure,file,title,caption\n"))


class ReportFiles:
    def __init__(self, output: AnyPath | None, figures: AnyPath | None, force: bool) -> None:
        self._file, self._folder = (None if each is None else Path(each) for each in (output, figures))
        self._force = force
        if self._file:
            if (suffix := self._file.suffix.lower()) not in MEDIA:
                raise TracekitError(f"Cannot tell what kind of report {output} is. End its name in {SUFFIXES}.")
            self._medium = MEDIA[suffix]
            self._kind = Kind(self._medium.name, partial(_starts_with, self._medium.magic))
            check_free(self._file, self._kind, force)
            for path in (self._file, *(self._file.parent / name for name in self._medium.beside)):
                check_writable(path)
        if self._folder:
            if self._file and self._file.resolve() in (self._folder.resolve(), (self._folder / CAPTIONS).resolve()):
                raise TracekitError(f"--figures needs the name {output} too. Choose another for the report.")
            check_free(self._folder / CAPTIONS, _OF_FIGURES, force)
            check_writable(self._folder / CAPTIONS)

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self._file, self._folder) if path]

    @property
    def has_document(self) -> bool:
        """Whether a target and a comparison would show, which they do not in the bare rows."""
        return bool(self._folder or (self._file and self._medium.write))

    def write(self, experiments: Sequence[AnyExperiment], shown: Presentation) -> list[Path]:
        """Returns what it wrote."""
        document = cache(partial(full_report, experiments, shown))
        if self._file:
            with claim(self._file, self._kind, self._force) as claimed:
                if self._medium.write:
                    self._medium.write(document(), claimed)
                else:
                    from .render.spreadsheet import to_csv

                    claimed.commit(to_csv(all_rows(experiments, shown)))
        if self._folder:
            from .render.figure_files import write_figures

            if not document().figures:
                warn(f"These results have nothing to draw, so {self._folder} gets no figure.")
            with claim(self._folder / CAPTIONS, _OF_FIGURES, self._force) as claimed:
                write_figures(document(), claimed)
        return self.paths
