"""The commands that make a report again, from the raw files on."""

import shlex
from collections.abc import Iterator, Sequence

from ..analysis.commands import command_line
from ..core.experiments import AnyExperiment, Comparison
from ..core.words import joined, percent
from .document import Block, Bullets, Code, Heading, Paragraph
from .presentation import Presentation


def how_to_repeat(experiments: Sequence[AnyExperiment], shown: Presentation) -> Iterator[Block]:
    """A trace that several experiments share is made once."""
    commands, stored = list[str](), list[str]()
    for each in experiments:
        *earlier, last = each.commands or [each.command]
        if isinstance(each, Comparison):  # It is never stored.
            ending = ["--report", "comparison.pdf"]
        else:
            stored.append(f"part-{len(stored) + 1}.results" if experiments[1:] else "again.results")
            ending = ["-o", stored[-1]]
        commands += [*(command for command in earlier if command not in commands), f"{last} {shlex.join(ending)}"]
    if stored:
        commands.append(_report_command(stored, shown))
    yield from (Heading("How to repeat this"), Code(tuple(commands)))
    versions = joined(list(dict.fromkeys(each.tracekit_version for each in experiments)))
    gaps = dict.fromkeys(gap for each in experiments for gap in each.cannot_repeat)
    yield Paragraph(f"Run with tracekit {versions}.")
    yield from [Bullets(list(gaps))] if gaps else []


def _report_command(stored: Sequence[str], shown: Presentation) -> str:
    return command_line(
        ["report", *stored, "-o", "report.pdf", *(f"--trace={name}" for name in shown.traces)],
        target=percent(shown.target) if shown.target else None,
        metric=None if shown.metric == "hit-rate" else shown.metric,
        baseline=shown.baseline,
        policies=list(shown.policies) or None,
    )
