"""Results: a table, and the facts that a report needs beside it."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from ..arguments import checked
from ..errors import TracekitError
from .manifest import Manifest, verify
from .outputs import AnyPath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLE = "results.parquet"
RESULTS = Manifest(
    "results.json", 2, "results", "Make them with -o of `tracekit size`, `replay` or `regret`.", (_TABLE,)
)


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What `size`, `replay` or `regret` measured. It shows itself as the command would print it."""

    table: pl.DataFrame
    _facts: dict[str, Any]

    @property
    def failures(self) -> list[str]:
        """A line for each policy that failed. What it could not finish is absent from the table."""
        return list(self._facts["failures"])

    def figure(self) -> "Figure":
        """The report's first figure, as a Matplotlib figure."""
        from ..reports import document, figures, outline

        blocks = outline.full_report([(self.table, self._facts)], None).blocks if self.table.height else ()
        if (chart := next((block for block in blocks if isinstance(block, document.Figure)), None)) is None:
            raise TracekitError("These results have nothing to draw. Replay a size other than unlimited.")
        return figures.to_matplotlib(chart)

    def __repr__(self) -> str:
        from ..reports import outline, terminal

        return terminal.to_text(outline.at_a_glance(self.table, self._facts))

    def _repr_html_(self) -> str:
        from ..reports import notebook, outline

        return notebook.to_html(outline.at_a_glance(self.table, self._facts))


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep, with what each of its plans had finished."""

    def __init__(self, finished: list[Results]) -> None:
        self.finished = finished


@checked
def open_results(path: AnyPath) -> Results:
    """Opens a results folder, and refuses one that is damaged or unfinished."""
    folder = Path(path)
    facts = RESULTS.read(folder)
    verify(folder, facts, RESULTS.tables)
    return Results(pl.read_parquet((folder / _TABLE).read_bytes()), facts)


def write_results(results: Results, folder: Path) -> None:
    folder.mkdir(parents=True)
    results.table.write_parquet(table := io.BytesIO())
    (folder / _TABLE).write_bytes(table.getvalue())
    RESULTS.write(folder, results._facts)
