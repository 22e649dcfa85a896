"""Results: a table, and the facts that a report needs beside it."""

import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from .manifest import Manifest, verify
from .outputs import AnyPath

_TABLE = "results.parquet"
RESULTS = Manifest(
    "results.json", 2, "results", "Make them with `tracekit replay -o` or `tracekit regret -o`.", (_TABLE,)
)


@dataclass(frozen=True, eq=False)
class Results:
    """What `replay` or `regret` measured."""

    table: pl.DataFrame
    _facts: dict[str, Any] = field(repr=False)

    @property
    def failures(self) -> list[str]:
        """A line for each policy that failed. What it could not finish is absent from the table."""
        return list(self._facts["failures"])


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep, with what each of its plans had finished."""

    def __init__(self, finished: list[Results]) -> None:
        self.finished = finished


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
