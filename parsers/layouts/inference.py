"""Which column of a web log plays which role. A column gets one only if its values fit, and no rival would differ."""

import re
from itertools import pairwise

import polars as pl

from ...core.read_options import ReadOptions
from ..schema import spellings as written
from ..schema.cache_status import cache_statuses
from ..schema.roles import HTTP_SIZES
from ..schema.vocabulary import STATUS_CODES
from .assignment import Assignment
from .host_choice import note_machine_names, take_host
from .size_choice import take_sizes
from .splitting import FieldColumn, SplitLines

_STATUS = f"{STATUS_CODES}|0+"
# Junk from scanners takes the place of a method or a request line, but never of a status.
_REQUESTS = 0.5
_MOSTLY = 0.8


def infer_roles(table: SplitLines, options: ReadOptions, settled: dict[str, int]) -> Assignment:
    """`settled` has the places of the roles that other lines have shown. Raises `Doubt`."""
    found = Assignment(table, options, settled)
    for take in (_take_request, _take_time, _take_status, _take_cache_status, _take_query, take_host, take_sizes):
        take(found)
    note_machine_names(found)
    _check_values_within_fields(found)
    return found


def _check_values_within_fields(found: Assignment) -> None:
    """One field may hold several values, as HAProxy's captured headers do."""

    def within(value: str) -> list[int]:
        pattern = f"(?:.*[ |,;=])?({value})(?:[ |,;].*)?"
        return [
            at
            for at in found.holding(pattern, _MOSTLY)
            if at not in found.client_headers and not found.columns[at].has(value)
            if len({each[1] for text in found.columns[at].present if (each := re.fullmatch(pattern, text))}) > 1
        ]

    for place in found.table.free:
        lacking = {"time": written.EPOCH, "host": written.HOST_NAME, "body size": "[0-9]+"}
        if found.places.keys() & HTTP_SIZES:
            del lacking["body size"]
        for role, value in lacking.items():
            hides = (any(re.fullmatch(value, word) for word in text.split()) for text in found.columns[place].values)
            if found.wants(role) and all(hides):
                found.stop(f"{found.rivals([place])} is text with no quotes, and may run over other fields")
    if found.wants("host") and not found.has_whole_urls and (places := within(written.HOST_NAME)):
        found.stop(f"{found.rivals(places)} holds host names among other text", fix="--host-column none")
    if found.wants("cache status") and (places := within("HIT|MISS")):
        found.notes.append(f"A cache status stands among other text in {found.rivals(places)}; --log-format reads it.")


def _take_request(found: Assignment) -> None:
    columns = found.columns
    if not {"request", "target"} & found.places.keys():
        lines = found.holding(written.REQUEST_LINE, _REQUESTS) or [
            place
            for place in range(1, len(columns) - 2)
            if (columns[place - 1].frame.opening, columns[place].frame.opening) == ("[", '"')
            if columns[place - 1].kind == "time" and columns[place + 1].holds("[0-9]{3}") and not found.holding("/.*")
        ]
        if lines:
            after_time = [at for at in lines if columns[at - 1].kind == "time" and columns[at - 1].frame.opening == "["]
            found.take("request", found.only(after_time or lines, "the request"))
        else:
            found.take("target", _target(found))
    if "target" in found.places and found.wants("method"):
        methods = found.holding(written.METHOD, _MOSTLY)
        if methods:
            found.take("method", found.only(methods, "the method", "method"))
    asked = found.places.get("target")
    if asked is not None and any(column.free for column in columns[asked + 1 :][:1]) and found.table.delimiter != " ":
        found.stop("the URL may run on into the next field")


def _target(found: Assignment) -> int:
    columns = found.columns
    shaped = found.holding(written.any_of(written.PATH, written.URL), _MOSTLY)
    # Some requests have no referrer, but all have a target.
    places = found.named("target", shaped) or [at for at in shaped if columns[at].present.total() * 2 > found.height]
    places = [at for at in places if columns[at].is_full] or places
    if not places:
        found.stop("no field holds a request line or a URL")
    asked = [at for at in places if at and columns[at - 1].kind == "method"]
    if before_protocol := [at for at in asked if any(each.kind == "protocol" for each in columns[at + 1 :][:1])]:
        return before_protocol[0]
    places = [at for at in places if columns[at].holds(written.PATH, _REQUESTS) or at in asked] or places

    def paths(column: FieldColumn) -> list[str]:
        return [re.sub(rf"^(?:{written.SCHEME})?[^/]*|\?.*", "", value) for value in column.values]

    found.only(places, "the URL", same=lambda one, other: paths(one) == paths(other))
    return max(places, key=lambda at: (columns[at].has(r".*\?.*"), columns[at].has(written.URL)))


def _take_time(found: Assignment) -> None:
    if not found.wants("time"):
        return
    columns = found.columns
    dated = found.holding(written.MOMENT, _MOSTLY)
    if bracketed := [at for at in dated if columns[at].frame.opening == "[" and columns[at].is_full]:
        dated = bracketed[:1]
    days, clocks = found.holding(written.DAY), found.holding(written.CLOCK)
    if len(days) == len(clocks) == 1 and not bracketed:
        found.take("time", days[0])
        found.take("clock", clocks[0])
        return
    numbers = found.holding(written.any_of(written.EPOCH, written.COMPACT_MOMENT))
    numbers = [at for at in numbers if columns[at].is_full and _keeps_time(columns[at])]
    # A header's date, such as Last-Modified, is missing from some lines.
    places = [at for at in dated if columns[at].present.total() >= _MOSTLY * found.height] or numbers
    if places:
        found.take("time", found.only(found.named("time", places)[:1] or places, "the time", "time", _run_together))


def _seconds(column: FieldColumn) -> list[float]:
    """On no common scale with a date's, of which only the minutes and seconds are taken."""
    if column.kind == "time":
        clocks = (re.search(r"([0-9]{2}):([0-9]{2})(?![0-9:])", value) for value in column.values)
        return [60 * int(clock[1]) + int(clock[2]) if clock else 0 for clock in clocks]
    numbers = [
        value.replace(",", ".") if re.fullmatch(r"[0-9]+(?:[.,][0-9]+)?", value) else "0" for value in column.values
    ]
    return [float(value) / 1000 ** max(0, (len(value.partition(".")[0]) - 8) // 3) for value in numbers]


def _keeps_time(column: FieldColumn) -> bool:
    """An id may have a time's magnitude, but it leaps about by years."""
    steps = [abs(later - earlier) for earlier, later in pairwise(_seconds(column))]
    return column.holds(written.COMPACT_MOMENT) or sum(step < 30 * 86_400 for step in steps) >= _MOSTLY * len(steps)


def _run_together(one: FieldColumn, other: FieldColumn) -> bool:
    """As a request's start and end do."""
    apart = [abs(first - second) % 900 for first, second in zip(_seconds(one), _seconds(other), strict=True)]
    return sum(min(gap, 900 - gap) <= 2 for gap in apart) >= _MOSTLY * len(apart)


def _take_status(found: Assignment) -> None:
    if not found.wants("status"):
        return
    columns, usual = found.columns, found.after_request
    if found.is_common and usual < len(columns) and columns[usual].holds("[0-9]{3}", _MOSTLY):
        others = found.holding(_STATUS)
        if not others or (
            usual in others and (columns[usual].is_full or not any(columns[at].is_full for at in others))
        ):
            found.take("status", usual)
            return
    places = [at for at in found.holding(_STATUS) if columns[at].has(STATUS_CODES)]
    places = found.named("status", places)[:1] or found.unnamed(places)
    # The upstream's is missing where the cache answered.
    places = [at for at in places if columns[at].is_full] or places
    if places:
        found.take("status", found.only(places, "the status", "status"), places)
    elif (
        sum(bool(re.search(r"(?<![\w.])200(?:\.0+)?(?![\w.])", line)) for line in found.table.lines) * 2 > found.height
    ):
        found.stop("the status is not a field of its own", "status")


def _take_cache_status(found: Assignment) -> None:
    if not found.wants("cache status"):
        return
    columns = found.columns
    places = found.named("cache status", range(len(columns)))[:1]
    places = [at for at in places if not columns[at].present or _statuses(columns[at]).count()]
    # CloudFront has words such as Error beside its hits and misses.
    places = places or [
        at
        for at in found.holding(written.CACHE_STATUS, _REQUESTS)
        if columns[at].holds(written.any_of(written.CACHE_STATUS, "[A-Za-z_-]+"))
        if at not in found.client_headers or len(columns[at].present) > 1
    ]
    if len(places) > 1:
        # The word for an answer that was cut short hides what the cache did.
        places = [at for at in places if not columns[at].has("Error|ClientCommError")] or places

    def hit_alike(one: FieldColumn, other: FieldColumn) -> bool:
        return (_statuses(one) == "hit").fill_null(False).equals((_statuses(other) == "hit").fill_null(False))

    if places:
        found.take("cache status", found.only(places, "the cache status", "cache status", hit_alike))


def _statuses(column: FieldColumn) -> pl.Series:
    return cache_statuses(pl.Series(column.values))


def _take_query(found: Assignment) -> None:
    """Beside a path that never has one."""
    asked, columns = found.places.get("target"), found.columns
    if asked is None or "query" in found.places or found.options.strip_query or columns[asked].has(r".*\?.*"):
        return
    places = found.holding(written.QUERY, _MOSTLY)
    sure = found.named("query", range(len(columns))) or [at for at in places if columns[at].holds(r"\?.*")]
    if sure or asked + 1 in places:
        found.take("query", sure[0] if sure else asked + 1)
    elif places := found.unnamed(places):
        found.stop(f"{found.rivals(places)} may be the URL's query, or a cookie", fix="--strip-query if it is no query")
