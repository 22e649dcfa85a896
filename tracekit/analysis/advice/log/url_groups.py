"""Groups of URLs that are likely to be cached alike: by host, first path segment, extension and status."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .logged_objects import LoggedObjects

OTHERS = "other URLs"
_MOST_GROUPS = 200
_PARTS = r"^(?:[A-Za-z]+://)?(?<host>[^/?]*)(?:/(?<folder>[^/?]*)/)?"
_EXTENSION = r"^[^?]*/[^/?]*(\.[A-Za-z][A-Za-z0-9]{0,7})(?:\?|$)"
_ID = r"^(?:[0-9]+|[0-9a-fA-F-]{16,})$"


class UrlGroups(NamedTuple):
    of_item: NDArray[np.uint32]
    names: list[str]
    statuses: list[int]


def url_groups(objects: LoggedObjects) -> UrlGroups:
    kinds, start = [], 0
    for keys in objects.slices():
        span = slice(start, start := start + len(keys))
        parts = keys.str.extract_groups(_PARTS).struct.unnest().with_row_index("item", span.start)
        parts = parts.with_columns(
            extension=keys.str.extract(_EXTENSION), status=objects.statuses[span], requests=objects.requests[span]
        )
        kinds.append(parts.group_by("host", "folder", "extension", "status").agg("item", pl.sum("requests")))
    found = pl.concat(kinds)
    # Keys that are no URLs would each be a host.
    host = pl.col("host") if 1 < found["host"].n_unique() <= _MOST_GROUPS else pl.lit("")
    folder = ("/" + pl.col("folder").str.replace(_ID, "*")).fill_null("")
    found = found.with_columns(name=pl.concat_str(host, folder, pl.lit("/*"), "extension", ignore_nulls=True))
    for wider in (pl.concat_str(pl.lit("/*/*"), "extension", ignore_nulls=True), pl.lit(OTHERS)):
        rank = pl.struct(-pl.sum("requests").over("name", "status"), "name", "status").rank("dense")
        found = found.with_columns(name=pl.when(rank <= _MOST_GROUPS).then("name").otherwise(wider))
    found = found.with_columns(status=pl.when(pl.col("name") != OTHERS).then("status").otherwise(0))
    found = found.with_columns(group=pl.struct("name", "status").rank("dense") - 1)
    members, of_item = found.select("item", "group").explode("item"), np.zeros(len(objects.keys), np.uint32)
    of_item[members["item"].to_numpy()] = members["group"].to_numpy()
    groups = found.unique("group").sort("group")
    return UrlGroups(of_item, groups["name"].to_list(), groups["status"].to_list())
