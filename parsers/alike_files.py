"""Finds the small files that can be read as one stream, and their first times, without a look at each on its own.

Files whose first lines look alike form a group. The heads of all of them are then read at once, in the format of the
largest. A file stays in its group only if its head has a request and no malformed line, and its first time is plain.
"""

import re
from collections.abc import Callable, Hashable, Iterator, Sequence

import polars as pl

from ..core.errors import ParseError
from .accounting import LineAccounting
from .io.joined import JoinedSource, head_of
from .io.sources import Source
from .io.text import wide_encoding
from .lone_times import AHEAD, BEYOND_AN_END, MOST_RECORDS

FirstTime = tuple[int, int] | None
"""Seconds and billionths; None where the file has no times."""
Read = Callable[[Source, LineAccounting], Iterator[pl.DataFrame]]

FEWEST_FILES = 8
_LARGEST = 8 << 20
# A time that is further than this from the others may be in another unit.
_TEN_YEARS = 3650 * 86_400


def alike(sources: Sequence[Source]) -> list[list[Source]]:
    """The largest of each group is its first."""
    groups: dict[Hashable, list[Source]] = {}
    small = [source for source in sources if source.size is not None and source.size <= _LARGEST]
    for source in sorted(small, key=lambda source: -(source.size or 0)) if len(small) >= FEWEST_FILES else ():
        if (head := head_of(source)).strip() and not wide_encoding(head):
            groups.setdefault(_likeness(head), []).append(source)
    return [group for group in groups.values() if len(group) >= FEWEST_FILES]


def _likeness(head: bytes) -> Hashable:
    """The names of the fields where the file gives them, and else its punctuation."""
    if head.startswith(b"#") and (fields := re.search(rb"(?im)^#fields.*", head)):
        return fields[0]
    line = first_line(head)
    if names := re.findall(rb'"([^"\\]*)\\?": ?', line):
        return frozenset(names)
    if not re.search(rb'(?:^|[\s,;|"=:\[])[0-9]', line):
        return line
    return line.count(b"\t"), line.count(b'"'), line.count(b"|"), len(re.split(rb'["\[]', line)[0].split())


def first_line(head: bytes) -> bytes:
    return head.lstrip().partition(b"\n")[0]


def first_times(group: Sequence[Source], read: Read) -> dict[Source, FirstTime]:
    """Of those files that stay in the group."""
    heads, accounting = JoinedSource(group, heads_only=True), LineAccounting(keeps_malformed=True)
    accounting.begin(heads.seams)
    try:
        batches = [rows.select(pl.col("^(?:number|time|nanos)$")) for rows in read(heads, accounting) if rows.height]
        if not batches or "number" not in batches[0].columns or accounting.lacks_year or not _repeats(group[0], read):
            return {}
    except ParseError:  # The files have their say one by one.
        return {}
    rows = pl.concat(batches, how="diagonal")
    rows = rows.with_columns(file=heads.seams.files_of(rows["number"].to_numpy()))
    rows = rows.filter(~pl.col("file").is_in(heads.seams.files_of(accounting.malformed_lines).tolist()))
    if "time" not in rows.columns:
        return {group[file]: None for file in rows["file"].unique()}
    time, number = pl.col("time"), pl.col("number")
    step = time.filter(time != time.first()).first() - time.first()
    firsts = rows.drop_nulls("time").group_by("file", maintain_order=True)
    plain = firsts.agg(
        time.first(),
        nanos=pl.col("nanos").first().fill_null(0) if "nanos" in rows.columns else pl.lit(0),
        is_not_lone=step.is_between(-AHEAD, BEYOND_AN_END).fill_null(number.last() - number.first() >= MOST_RECORDS),
    ).filter("is_not_lone", (time - time.first()).abs() <= _TEN_YEARS)
    return {group[file]: (seconds, nanos) for file, seconds, nanos, _ in plain.iter_rows()}


def _repeats(file: Source, read: Read) -> bool:
    """Whether a file reads the same after another, as it does not if its header would pass for a request."""
    counts = []
    for copies in (1, 2):
        accounting = LineAccounting()
        requests = sum(rows.height for rows in read(JoinedSource([file] * copies, heads_only=True), accounting))
        counts.append({"": requests / copies} | {why: count / copies for why, count in accounting.filtered.items()})
    return counts[0] == counts[1]
