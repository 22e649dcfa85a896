"""What a format is."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import polars as pl

from .head import Head
from .ledger import Ledger
from .meanings import Records, interpret

Reader = Callable[[Head, Ledger], Iterator[pl.DataFrame]]


@dataclass(frozen=True)
class Format:
    """`read` enters every line in the ledger, and yields frames of accesses."""

    name: str
    recognises: Callable[[Head], bool]
    read: Reader
    options: frozenset[str] = frozenset()
    binary: bool = False
    distinct: bool = True
    """False for a layout that nearly any text fits."""


def interpreted(records: Callable[[Head, Ledger], Records]) -> Reader:
    """The reader of a format that finds the records' fields, and leaves their meaning to the rules for all."""
    return lambda head, ledger: interpret(partial(records, head), head.options, ledger)


def looks_like(pattern: str) -> Callable[[Head], bool]:
    """For a layout so distinct that a few lines prove it; the malformed limit judges the rest."""
    return lambda head: head.share(pattern) >= 0.3


def fields(lines: pl.DataFrame, pattern: str) -> pl.DataFrame:
    """A column for each named group, with spaces for underscores; null where a line does not match."""
    groups = pl.col("line").str.extract_groups(pattern).alias("groups")
    return lines.lazy().select("number", groups).unnest("groups").collect().rename(lambda name: name.replace("_", " "))
