"""Counts at successive dates, to each video's weight in each period."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from pathlib import PurePath

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...core.errors import ParseError, ReadOptionError
from ...core.read_options import ReadOptions
from ..accounting import LineAccounting
from .dates import rank_dates

_DEPTH = re.compile(r"[0-9]{1,2}\.txt(?:\.\w+)?")
_DATE_IN_NAME = re.compile(r"(?<![0-9])(?:(?:20)?([0-9]{2})[-_]?)?([01][0-9])[-_]?([0-3][0-9])(?![0-9])")


@dataclass(frozen=True)
class Periods:
    keys: pl.Series
    """Every video with a count, sorted, so that the order of the rows changes nothing."""
    weights: list[tuple[NDArray[np.uint32], NDArray[np.float64]]]
    """For each period, the places in `keys` of the videos with views, and their views."""


def crawler_logs(files: Sequence[str]) -> set[str]:
    """The `log.txt` files that stand beside the depths of a crawl."""
    crawls = {path.parent for path in map(PurePath, files) if _DEPTH.fullmatch(path.name)}
    logs = (file for file in files if re.fullmatch(r"log\.txt(?:\.\w+)?", PurePath(file).name))
    return {file for file in logs if PurePath(file).parent in crawls}


def periods(counts: Sequence[tuple[str, pl.DataFrame]], options: ReadOptions, accounting: LineAccounting) -> Periods:
    table = _with_snapshot_numbers(counts, options, accounting)
    keys = table["key"].unique().sort()
    table = table.group_by("snapshot", "key").agg(pl.col("views").max())
    table = table.join(keys.to_frame().with_row_index("item"), on="key").sort("snapshot", "item")
    snapshots = table.select("snapshot", "item", "views").partition_by("snapshot", include_key=False)
    accounting.details["snapshots"] = len(snapshots)
    if len(snapshots) == 1 and options.views != "weekly":
        accounting.note("There is only one snapshot, so its counts are taken as they stand.")
    gains = snapshots if options.views == "weekly" or len(snapshots) == 1 else _rises(snapshots, accounting)
    watched = [rows for period in gains if (rows := period.filter(pl.col("views") > 0)).height]
    if not watched:
        fix = "If the counts are per week and not cumulative, give --views weekly."
        raise ReadOptionError(f"No request is left: no video gained a view between two dates. {fix}")
    if len(watched) < len(gains):
        accounting.note(f"Periods in which no video gained a view give no requests: {len(gains) - len(watched)}.")
    accounting.details["periods"] = len(watched)
    accounting.details["views"] = sum(int(rows["views"].cast(pl.Int128).sum()) for rows in watched)
    return Periods(keys, [(rows["item"].to_numpy(), rows["views"].cast(pl.Float64).to_numpy()) for rows in watched])


def _rises(snapshots: list[pl.DataFrame], accounting: LineAccounting) -> list[pl.DataFrame]:
    rises = []
    tally = {"rose": 0, "fell": 0, "missing_at_one_end": 0}
    for before, after in pairwise(snapshots):
        both = after.join(before, on="item", suffix="_before", maintain_order="left")
        rise = both.select("item", pl.col("views") - pl.col("views_before"))
        tally["rose"] += int((rise["views"] > 0).sum())
        tally["fell"] += int((rise["views"] < 0).sum())
        tally["missing_at_one_end"] += before.height + after.height - 2 * both.height
        rises.append(rise)
    accounting.details |= tally
    return rises


def _with_snapshot_numbers(
    counts: Sequence[tuple[str, pl.DataFrame]], options: ReadOptions, accounting: LineAccounting
) -> pl.DataFrame:
    dated = {"date" in rows.columns for _, rows in counts}
    if len(dated) > 1:
        raise ParseError("Some inputs hold their dates and others do not. Give inputs of one layout.")
    if dated == {True}:
        table = pl.concat(rows.select("key", "date", "views") for _, rows in counts)
        ranks = rank_dates(table["date"].unique(maintain_order=True).to_list(), options.date_format, accounting)
        return table.with_columns(snapshot=pl.col("date").replace_strict(ranks, return_dtype=pl.Int64))
    names = list(dict.fromkeys(_snapshot_of(file) for file, _ in counts))
    days = [day for name in names if (day := _date_in(name))]
    if len(set(days)) == len(names):
        names = [name for _, name in sorted(zip(days, names, strict=True))]
    elif len(names) > 1:
        accounting.note("The snapshots' names do not give each a date, so they are taken in the order given.")
    return pl.concat(rows.with_columns(snapshot=names.index(_snapshot_of(file))) for file, rows in counts)


def _snapshot_of(file: str) -> PurePath:
    """0.txt, 1.txt and so on are the depths of the one crawl that their folder holds."""
    path = PurePath(file)
    return path.parent if _DEPTH.fullmatch(path.name) else path


def _date_in(path: PurePath) -> date | None:
    """The crawls' names are MMDD in 2007 and YYMMDD from 2008."""
    for part in reversed(path.parts[-2:]):
        if found := _DATE_IN_NAME.search(part):
            try:
                return date(2000 + int(found[1] or 7), int(found[2]), int(found[3]))
            except ValueError:
                continue
    return None
