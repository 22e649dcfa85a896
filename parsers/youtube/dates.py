"""Puts dates and week numbers in order, by the one reading that fits all of them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from ...core.errors import ReadOptionError
from ...core.words import excerpt
from ..accounting import LineAccounting

_LEAP_YEAR = 2000
_WEEK = re.compile(r"(?:views?[ _]?)?(?:week|wk|w|day|d|period|t)?[ _-]?([0-9]{1,18})(?:[ _]?views?)?", re.IGNORECASE)
_YEAR_AND_WEEK = re.compile(r"([0-9]{4})-?W([0-9]{1,2})", re.IGNORECASE)
_DATE_SHAPED = re.compile(r"^(?:[A-Za-z]{3,9}|[0-9]{1,4})[-./ ]\w")
"""Spares most names the hundreds of layouts below."""
_ORDERS = ("Y m d", "d m Y", "m d Y", "d m y", "m d y", "y m d", "y d m", "d m", "m d")
_WITH_NAMES = ("d b Y", "d B Y", "d b y", "b d Y", "B d Y", "d b", "b d")
_DAYS = [gap.join(f"%{part}" for part in order.split()) for order in _ORDERS + _WITH_NAMES for gap in "-./ "]
_CLOCKS = ("", " %H:%M", " %H:%M:%S")
_LAYOUTS = [day + clock for day in (*_DAYS, "%b %d, %Y", "%B %d, %Y", "%d.%m.") for clock in _CLOCKS]


def looks_like_date(name: str) -> bool:
    name = _bare(name)
    if _WEEK.fullmatch(name) or _YEAR_AND_WEEK.fullmatch(name):
        return True
    return _DATE_SHAPED.search(name) is not None and any(_parse([name], layout) for layout in ("iso", *_LAYOUTS))


def rank_dates(labels: Sequence[str], layout: str | None, accounting: LineAccounting) -> dict[str, int]:
    """Each label's place in time, from 0. Two spellings of one date share a place."""
    bare = [_bare(label) for label in labels]
    if layout is None:
        for form in (_WEEK, _YEAR_AND_WEEK):
            found = [match for label in bare if (match := form.fullmatch(label))]
            if len(found) == len(labels):
                return dict(zip(labels, _ranks([tuple(map(int, each.groups())) for each in found]), strict=True))
    readings = {each: days for each in ([layout] if layout else ("iso", *_LAYOUTS)) if (days := _parse(bare, each))}
    if not readings:
        tried = [layout] if layout else ("iso", *_LAYOUTS)
        fits = max(tried, key=lambda each: sum(bool(_parse([label], each)) for label in bare[:50]))
        odd = next(label for label in bare if not _parse([label], fits))
        fix = "Fix it, or give the layout with --date-format, such as %d.%m.%Y."
        raise ReadOptionError(f"Cannot read {excerpt(odd, 40)} as a date like the others. {fix}")
    orders = {each: _ranks([(day,) for day in _over_new_year(days, each)]) for each, days in readings.items()}
    first, order = next(iter(orders.items()))
    if rival := next((each for each, other in orders.items() if other != order), None):
        raise ReadOptionError(
            f"Dates such as {excerpt(labels[0], 40)} can be read as {first} or as {rival}, which orders them "
            f"differently. Settle it with --date-format '{first}' or --date-format '{rival}'."
        )
    if _over_new_year(readings[first], first) != readings[first]:
        accounting.note("The dates have no year, and were read as running over New Year.")
    return dict(zip(labels, order, strict=True))


def _bare(label: str) -> str:
    return re.sub(r"(?i)^views?[ _:-]+", "", label)


def _has_year(layout: str) -> bool:
    return layout == "iso" or re.search("%[yYGcx]", layout) is not None


def _parse(labels: Sequence[str], layout: str) -> list[datetime] | None:
    try:
        if layout == "iso":
            days = [datetime.fromisoformat(label) for label in labels]
        elif _has_year(layout):
            days = [datetime.strptime(label, layout) for label in labels]
        else:
            days = [datetime.strptime(f"{_LEAP_YEAR} {label}", f"%Y {layout}") for label in labels]
    except (ValueError, re.error):
        return None
    return [day if day.tzinfo else day.replace(tzinfo=UTC) for day in days]


def _over_new_year(days: list[datetime], layout: str) -> list[datetime]:
    """Without years, a gap of over half a year means that the dates after it came first."""
    if not _has_year(layout):
        for earlier, later in pairwise(sorted(days)):
            if later - earlier > timedelta(days=183):
                return [day + timedelta(days=366) if day <= earlier else day for day in days]
    return days


def _ranks(values: Sequence[tuple[int | datetime, ...]]) -> list[int]:
    places = {value: place for place, value in enumerate(sorted(set(values)))}
    return [places[value] for value in values]
