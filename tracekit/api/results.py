"""Opens, shows, compares and reports results."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast, get_args

import polars as pl

from ..analysis.commands import after_replays, command_line
from ..analysis.comparison import comparison_of
from ..analysis.sweeps.merge import MergedReplays
from ..core.errors import TracekitError
from ..core.experiments import AnyAdvice, AnyExperiment, KeyValueAdvice, Replay, ServerAdvice
from ..core.options import AnyPath, listed, several
from ..core.quantities import parse_report_target
from ..core.replay_options import Metric, Names
from ..reports.advice.record import advice_record
from ..reports.outline import at_a_glance, full_report
from ..reports.presentation import Presentation
from ..reports.render.html_blocks import for_a_notebook
from ..reports.report_file import ReportFiles
from ..store.results import StoredResults, read_results, stored_form, typed_form
from .arguments import checked

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What `size`, `replay`, `regret`, `analyze` or `compare` found. It shows itself as the command would print it."""

    table: pl.DataFrame
    _manifest: dict[str, Any]

    @property
    def failures(self) -> list[str]:
        """A line for each policy that failed. What it could not finish is absent from the table."""
        return list(self._manifest["failures"])

    @property
    def commands(self) -> list[str]:
        """Those that repeat these results, from the raw files on."""
        return list(self._manifest.get("commands") or [self._manifest["command"]])

    def figure(self) -> "Figure":
        """The report's first figure, as a Matplotlib figure."""
        from ..reports.render.figures import to_matplotlib

        if not (charts := full_report([experiment_in(self)]).figures if self.table.height else []):
            fix = "The size is not modelled." if isinstance(self, Advice) else "Replay a size other than unlimited."
            raise TracekitError(f"These results have nothing to draw. {fix}")
        return to_matplotlib(charts[0])

    def __repr__(self) -> str:
        from ..reports.render.terminal import to_text

        return to_text(at_a_glance(experiment_in(self)))

    def _repr_html_(self) -> str:
        return for_a_notebook(at_a_glance(experiment_in(self)))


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
def compare(results: _Given | Sequence[_Given], *, baseline: str = "fifo", policies: Names = None) -> Results:
    """Joins replays, and gives each policy's miss-ratio reduction from the baseline over their traces, at each size.

    Where a policy is missing on some traces, all are compared on those that they share. With `policies`, only those
    are.
    """
    given = _listed(results, "compare")
    experiments = _opened(given)
    replays = [each for each in experiments if isinstance(each, Replay)]
    if odd := next((each for each in experiments if not isinstance(each, Replay)), None):
        raise TracekitError(f"Results of the kind {odd.kind!r} cannot be compared. Give those of `tracekit replay`.")
    paths = [f"replay-{n}.results" if isinstance(each, Results) else os.fspath(each) for n, each in enumerate(given, 1)]
    comparison = comparison_of(MergedReplays(replays, only=_labels(policies), baseline=baseline), baseline)
    if not comparison.rows:
        fix = "Replay the same policies on every trace, or choose fewer with --policies."
        raise TracekitError(" ".join(["There is nothing to compare.", *comparison.left_out, fix]))
    command = command_line(["compare", *paths], baseline=baseline, policies=policies)
    return as_results(stored_form(after_replays(comparison, command, list(zip(paths, replays, strict=True)))))


@checked
def report(
    results: _Given | Sequence[_Given],
    output: AnyPath | None = None,
    *,
    target: str | float | None = None,
    metric: Metric | None = None,
    baseline: str | None = None,
    policies: Names = None,
    traces: Names = None,
    figures: AnyPath | None = None,
    force: bool = False,
) -> Path:
    """Writes one report of all the results; the output's suffix chooses the format.

    With `target` ("80%" or 0.8), it gives the smallest measured cache that reaches that hit rate, or why none does.
    Replays of several traces are compared: to `baseline`, or else to fifo, lru or the first policy.
    The folder `figures` gets each figure as PDF, SVG and CSV. It is returned if there is no `output`.
    """
    if not (files := ReportFiles(output, figures, force)).paths:
        raise TracekitError("There is nothing to write. Give -o FILE, --figures FOLDER or both.")
    if metric not in (None, *get_args(Metric)):
        raise TracekitError(f"--metric cannot be {metric!r}. Give hit-rate or miss-ratio.")
    share = None if target is None else parse_report_target(target)
    experiments = _opened(_listed(results, "report"))
    has_replay = any(isinstance(each, Replay) for each in experiments)
    given = {"target": share, "baseline": baseline, "metric": metric, "policies": policies, "trace": traces}
    for name in (name for name, value in given.items() if value is not None):
        if not has_replay:
            raise TracekitError(f"--{name} applies to the report of a replay. Leave it out.")
        if name in ("target", "baseline") and not files.has_document:
            raise TracekitError(f"--{name} does not apply to a CSV report, which has only the rows. Leave it out.")
    shown = Presentation(share, metric or "hit-rate", baseline, _labels(policies), several(traces))
    return files.write(experiments, shown)[0]


def _listed(results: _Given | Sequence[_Given], verb: str) -> Sequence[_Given]:
    if not (given := [results] if isinstance(results, Results | str | os.PathLike) else results):
        raise TracekitError(f"There are no results to {verb}. Give at least one.")
    return given


def _opened(given: Sequence[_Given]) -> list[AnyExperiment]:
    return [experiment_in(each if isinstance(each, Results) else open_results(each)) for each in given]


def _labels(policies: Names) -> list[str]:
    return [] if policies is None else [label.strip() for label in listed(policies).split(",")]
