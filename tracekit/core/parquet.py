"""Polars takes only paths in UTF-8, and treats some characters in them as patterns."""

from pathlib import Path

import polars as pl

from .words import storable


def scan_table(file: Path) -> pl.LazyFrame:
    if storable(name := str(file.absolute())) == name:
        return pl.scan_parquet(name, glob=False, hive_partitioning=False)
    with file.open("rb") as opened:  # Polars keeps a handle of its own.
        return pl.scan_parquet(opened, hive_partitioning=False)
