"""Traces of a few numbers a line, with no header. Only their values tell them apart, so each checks its own sense."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ...core.errors import ReadOptionError
from ...core.words import excerpt, plural
from ..contract import InputPreview
from ..layouts.evidence import SizeEvidence
from ..schema.operations import SECTOR
from ..schema.roles import FieldRoles
from ..schema.spellings import ADDRESS, EPOCH
from .fixed import fixed, headerless, spaced

_NUMBER = r"[0-9]{1,19}(?:\.[0-9]+)?"
_TIME_ID_SIZE = spaced(f"(?P<time>{_NUMBER})", r"(?P<key>[^ \t]+)", r"(?P<size>[0-9]+)(?:[ \t]|$)")
_DISK_ACCESS = spaced(
    *(f"(?P<time>{_NUMBER})", "(?P<volume>[0-9]{1,4})", "(?P<sector>[0-9]+)", "(?P<sectors>[0-9]{1,6})"),
    "(?P<is_read>[01])$",
)
_RATING = "^" + r"(?:::|[\t,; ])".join(("[0-9]+", "(?P<key>[0-9]+)", r"[0-5](?:\.[05])?", "(?P<time>[0-9]+)$"))
_DATED_RATING = _RATING.replace("(?P<time>[0-9]+)", "(?:[6-9]|[12][0-9])[0-9]{8}")
_FEW_IDS, _TINY_SIZE = 10, 16


def _columns(preview: InputPreview, pattern: str) -> list[Sequence[str]]:
    """Of the first lines that fit, if most do."""
    rows = [line.split() for line in preview.lines if re.match(pattern, line)]
    return list(zip(*rows, strict=False)) if len(rows) * 2 >= len(preview.lines) else []


def _rises(times: Sequence[str]) -> bool:
    return sum(float(later) < float(earlier) for earlier, later in pairwise(times)) <= max(
        0.1 * len(times), len(times) > 4
    )


def _is_disksim(preview: InputPreview) -> bool:
    if not (columns := _columns(preview, _DISK_ACCESS)) or not headerless(_DISK_ACCESS)(preview):
        return False
    times, devices, sectors, lengths, _ = columns
    # Read as webcachesim's, the devices would be ids, and the sectors their sizes.
    are_sizes = len(set(zip(devices, sectors, strict=True))) < 2 * len(set(devices))
    return _rises(times) and not are_sizes and any(map(int, lengths))


def _is_webcachesim(preview: InputPreview) -> bool:
    """`13 Mar 2024 ...` fits the layout too, so any further fields must be numbers, and the first a clock."""
    columns = _columns(preview, _TIME_ID_SIZE + r"[-0-9. \t]*$")
    if not columns or not _rises(columns[0]) or not headerless(_TIME_ID_SIZE)(preview):
        return False
    if preview.options.format is None and not preview.options.key_column and (doubt := _against_webcachesim(columns)):
        raise ReadOptionError(
            f"{preview.name} has the shape of webcachesim's time, id and size, but {doubt}. Its first line is\n"
            f"  {excerpt(preview.lines[0])}\n"
            "Name its columns by number, with --key-column, --time-column and --size-column or, for a block trace, "
            "--offset-column and --length-column. --format webcachesim reads it all the same."
        )
    return True


def _against_webcachesim(columns: list[Sequence[str]]) -> str | None:
    times, ids, sizes, *others = columns
    distinct = [len(set(column)) for column in columns]
    if all(re.fullmatch(ADDRESS, each) for each in ids):
        return "its second column holds network addresses"
    dated = [number for number, column in enumerate(columns, 1) if all(re.fullmatch(EPOCH, each) for each in column)]
    if dated and 1 not in dated and (dated[-1] > 3 or (distinct[dated[0] - 1] > 2 and _rises(columns[dated[0] - 1]))):
        return f"column {dated[-1]} looks more like a time than the first"
    counts = SizeEvidence([(each,) for each in ids], list(map(int, sizes)))
    widest = max(range(2, len(columns)), key=distinct.__getitem__)
    is_few = distinct[1] <= _FEW_IDS and distinct[widest] >= 20 * distinct[1]
    if (is_few or (distinct[1] <= 2 and others and len(ids) > 4)) and counts.departs_from_the_object:
        return f"its ids have {plural(distinct[1], 'value')}, beside {distinct[widest]:,} in column {widest + 1}"
    if counts.largest <= _TINY_SIZE and counts.departs_from_the_object and len(ids) > 2 * _FEW_IDS:
        return "its sizes are tiny, and change from one request for an id to the next"
    extents = [*ids, *sizes]
    if distinct[1] > 2 and all(each.isdecimal() and int(each) % SECTOR == 0 for each in extents):
        return "its ids and sizes are all whole sectors, like offsets and lengths"
    if distinct[0] <= 2 and len(times) > 5 * _FEW_IDS and distinct[2] > _FEW_IDS and _rises(sizes):
        return "its first column stands still while its third rises like a time"
    return None


_DISK_FIELDS = {"time": "arrival time", "volume": "device", "sector": "sector", "sectors": "sectors", "is read": "flag"}
_DISK_UNIT = "The times are read as milliseconds, as DiskSim has them. If MQSim wrote them, give --time-unit ns."
DISKSIM = fixed(
    "disksim",
    "a DiskSim access",
    _DISK_ACCESS,
    FieldRoles("block", _DISK_FIELDS, decimals=3, unit_note=_DISK_UNIT),
    _is_disksim,
)
MOVIELENS = fixed(
    "movielens",
    "a user, an item, a rating and a time",
    _RATING,
    FieldRoles("key", {"key": "item", "time": "timestamp"}, decimals=0),
    lambda preview: preview.share(_DATED_RATING) >= 0.8 and headerless(_RATING)(preview),
)
WEBCACHESIM = fixed(
    "webcachesim",
    "time, id and size",
    _TIME_ID_SIZE,
    FieldRoles("key", {"key": "id", "time": "time", "size": "size"}),
    _is_webcachesim,
)
