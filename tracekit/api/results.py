"""Opens, shows and reports results."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import polars as pl

from ..core.errors import TracekitError
from ..core.experiments import AnyAdvice, AnyExperiment, KeyValueAdvice, Replay, ServerAdvice
from ..core.options import AnyPath
from ..core.quantities import parse_report_target
from ..reports.advice.record import advice_record
from ..reports.outline import at_a_glance, full_report
from ..reports.render.notebook import to_html
from ..reports.report_file import ReportFile
from ..store.results import StoredResults, read_results, typed_form
from .arguments import checked

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What `size`, `replay` or `regret` measured. It shows itself as the command would print it."""

    table: pl.DataFrame
    _manifest: dict[str, Any]

    @property
    def failures(self) -> list[str]:
        """A line for each policy that failed. What it could not finish is absent from the table."""
        return list(self._manifest["failures"])

    def figure(self) -> "Figure":
        """The report's first figure, as a Matplotlib figure."""
        from ..reports import document
        from ..reports.render.figures import to_matplotlib

        blocks = full_report([experiment_in(self)], None).blocks if self.table.height else ()
        if (chart := next((block for block in blocks if isinstance(block, document.Figure)), None)) is None:
            fix = "The size is not modelled." if isinstance(self, Advice) else "Replay a size other than unlimited."
            raise TracekitError(f"These results have nothing to draw. {fix}")
        return to_matplotlib(chart)

    def __repr__(self) -> str:
        from ..reports.render.terminal import to_text

        return to_text(at_a_glance(experiment_in(self)))

    def _repr_html_(self) -> str:
        return to_html(at_a_glance(experiment_in(self)))


class Advice(Results):
    """What `advise` found. Its `table` has a row for each prediction, whose `role` tells why it was made."""

    @property
    def server(self) -> str:
        return self._advice().server

    @property
    def requests(self) -> int:
        return self._advice().requests

    @property
    def hit_rate(self) -> float:
        """At the present settings, as the log or the server's statistics show it."""
        return self._advice().hit_rate

    @property
    def groups(self) -> pl.DataFrame:
        return pl.DataFrame(self._manifest["groups"], infer_schema_length=None)

    @property
    def changes(self) -> pl.DataFrame:
        """Those that it proposes, best first."""
        return self.table.filter(role="proposed")

    @property
    def what_if(self) -> pl.DataFrame:
        return self.table.filter(role="what_if")

    def to_dict(self) -> dict[str, Any]:
        """What `advise --json` prints."""
        return advice_record(self._advice())

    def _advice(self) -> AnyAdvice:
        return cast(AnyAdvice, experiment_in(self))


_Given = Results | AnyPath


def as_results(stored: StoredResults) -> Results:
    table, manifest = stored
    return (Advice if manifest["kind"] in (ServerAdvice.kind, KeyValueAdvice.kind) else Results)(table, manifest)


def experiment_in(results: Results) -> AnyExperiment:
    return typed_form(results.table, results._manifest)


@checked
def open_results(path: AnyPath) -> Results:
    """Opens a results folder, and refuses one that is damaged or unfinished."""
    return as_results(read_results(Path(path)))


@checked
def report(
    results: _Given | Sequence[_Given], output: AnyPath, *, target: str | float | None = None, force: bool = False
) -> Path:
    """Writes one report of all the results; the output's suffix chooses the format.

    With `target` ("80%" or 0.8), it gives the smallest measured cache that reaches that hit rate, or why none does.
    """
    file = ReportFile(output, force)
    share = None if target is None else parse_report_target(target)
    given = [results] if isinstance(results, Results | str | os.PathLike) else results
    experiments = [experiment_in(each if isinstance(each, Results) else open_results(each)) for each in given]
    if not experiments:
        raise TracekitError("There are no results to report. Give at least one.")
    if share is not None and not (file.medium.shows_target and any(isinstance(each, Replay) for each in experiments)):
        raise TracekitError("--target applies to a Markdown or PDF report of a replay. Leave it out.")
    return file.write(experiments, share)
