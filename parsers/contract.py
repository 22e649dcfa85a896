"""What a format is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import polars as pl

from .accounting import LineAccounting
from .preview import InputPreview
from .schema.interpreter import Records, interpret

__all__ = ["Format", "InputPreview", "LineAccounting", "Recogniser", "Records", "fields", "interpreted", "looks_like"]

Recogniser = Callable[[InputPreview], bool]
Reader = Callable[[InputPreview, LineAccounting], Iterator[pl.DataFrame]]


@dataclass(frozen=True)
class Format:
    """`read` accounts for every line, and yields frames of accesses."""

    name: str
    recognises: Recogniser
    read: Reader
    options: frozenset[str] = frozenset()
    binary: bool = False
    distinct: bool = True
    """False for a layout that nearly any text fits."""
    joins: bool = True
    """False where text files cannot be read as one stream, since each numbers its connections afresh."""


def interpreted(records: Callable[[InputPreview, LineAccounting], Records]) -> Reader:
    """The reader of a format that finds the records' fields, and leaves their meaning to the rules for all."""
    return lambda preview, accounting: interpret(
        partial(records, preview), preview.options, accounting, preview.run.volume
    )


def looks_like(pattern: str) -> Recogniser:
    """For a layout so distinct that a few lines prove it; the malformed limit judges the rest."""
    return lambda preview: preview.share(pattern) >= 0.3


def fields(lines: pl.DataFrame, pattern: str) -> pl.DataFrame:
    """A column for each named group, with spaces for underscores; null where a line does not match."""
    groups = pl.col("line").str.extract_groups(pattern).alias("groups")
    return lines.lazy().select("number", groups).unnest("groups").collect().rename(lambda name: name.replace("_", " "))
