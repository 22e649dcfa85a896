"""Which meaning a table has, and which of its fields play which role."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import polars as pl

from ...core.errors import ReadOptionError
from ...core.read_options import ReadOptions
from . import block_fields, http_fields
from .cache_status import cache_statuses
from .field_sample import NUMBERS, ColumnAt, FieldSample, key_fields, mostly
from .names import listing, named_column, plain_name
from .operation_fields import take_operation
from .roles import BLOCK_COLUMNS, PART, FieldRoles
from .spellings import ADDRESS, CACHE_STATUS, whole
from .time_choice import is_clock, is_moment
from .vocabulary import MAYBE_DURATION

_LONG_COUNT = 20


def _lists(values: pl.Series) -> bool:
    return mostly(r'^\[\s*(?:[-"\w][^\[{]*)?\]$')(values) and bool(values.str.contains(r"\w").any())


def choose_fields(names: Sequence[str], column: ColumnAt, options: ReadOptions, file: str) -> FieldRoles:
    """`column` gives the first values of the field at a place, as text."""
    column = cache(column)
    if options.meaning is None and options.needing(BLOCK_COLUMNS):
        options = replace(options, meaning="block")
    for meaning, choose in _MEANINGS.items():
        if options.meaning not in (None, meaning) and (options.meaning, meaning) != ("key-value", "key"):
            continue
        sample = FieldSample(names, column, options, file)
        for role in ("time", "size"):
            if (place := sample.given(f"{role}_column")) is not None:
                sample.places[role] = place
        if choose(sample):
            return _plan(sample, meaning)
    needs = {"block": "an offset and a length", "prompt": "a list of ids", "http": "a URL"}[options.meaning or ""]
    fix = " Name them with --offset-column and --length-column." if options.meaning == "block" else ""
    raise ReadOptionError(f"--meaning {options.meaning} needs {needs}, and {file} has only: {listing(names)}.{fix}")


def _plan(sample: FieldSample, meaning: str) -> FieldRoles:
    places = sample.places
    for number, given in enumerate(sample.options.key_columns[1:], 2):
        role = next((role for role in ("key", "volume") if role in places), None)
        if role is None:
            raise ReadOptionError(f"The first --key-column of {sample.file} is a whole key by itself. Give only that.")
        places[f"{role}{PART}{number}"] = named_column(sample.names, given, "--key-column", sample.file)
    _take_time(sample, meaning)
    if meaning != "prompt":
        _take_cache_status(sample)
    if meaning == "http":
        sample.take("ending", filled=True)
        sample.take("completion", mostly("^OK$"), filled=True)
    if meaning == "key" and places.keys() & {"operation", "is read", "is write"}:
        meaning = "key-value"
    decimals = None
    if "time" in places and "ids" in places and plain_name(sample.names[places["ids"]]) == "hashids":
        # Mooncake counts whole milliseconds from 0. Others who borrow its names give fractions of seconds.
        times = sample.values(places["time"])
        decimals = 3 if mostly(r"^[0-9]+(?:\.0)?$", 1)(times) and not is_moment(times) else None
    fields = {role: sample.label(place) for role, place in places.items()}
    guessed = sample.options.host_column is None and plain_name(fields.get("host", "")) in ("host", "site", "sn")
    return FieldRoles(meaning, fields, places, decimals, host_guessed=guessed, notes=tuple(sample.notes))


def _prompt(sample: FieldSample) -> bool:
    given = sample.given("key_column")
    if given is not None:
        found = [given] if len(sample.values(given)) and _lists(sample.values(given)) else []
    else:
        found = sample.named("ids", _lists, filled=True)[:1]
        if found and "key" in map(plain_name, sample.names) and not sample.options.meaning:
            raise sample.doubt([sample.named("key")[0], *found])
        if not found and (sample.options.meaning or not key_fields(sample)):
            found = sample.holding(_lists)
            if len(found) > 1:
                raise sample.doubt(found)
    if found:
        sample.places["ids"] = found[0]
    return bool(found)


def _key(sample: FieldSample) -> bool:
    given = sample.given("key_column")
    found = [given] if given is not None else key_fields(sample)
    # Beside a `url`, an `id` is as likely to number the rows as to name the objects.
    if len(found) > 1 and [plain_name(sample.names[place].split(".")[-1]) for place in found].count("key") != 1:
        raise sample.doubt(sorted(found))
    if not found and (len(sample.names) != 1 or sample.values(0).str.starts_with("[{").any()):
        names = listing(sample.names)
        raise ReadOptionError(f"Cannot tell the key column of {sample.file}. Give --key-column one of: {names}.")
    sample.places["key"] = found[0] if found else 0
    if given is None:
        _check_key(sample)
        if sample.named("offset", NUMBERS, filled=True):
            sample.notes.append("Each row asks for its whole key, at any offset. For pages, give --meaning block.")
        if lists := sample.holding(mostly(r"^\[[0-9, ]*\]$")):
            sample.notes.append(f"{sample.rivals(lists)} holds lists. For prompts, give it as --key-column.")
    if "size" not in sample.places and not sample.is_off("size_column"):
        sample.take("key size", NUMBERS)
        if not sample.take("value size", NUMBERS) and not sample.take("size"):
            sample.places.pop("key size", None)
    if sample.options.meaning != "key" and take_operation(sample):
        sample.take("ttl", mostly("^-?[0-9]"))
        sample.take("count", NUMBERS)
    return True


def _check_key(sample: FieldSample) -> None:
    place, others = sample.places["key"], listing(sample.names)
    keys, name = sample.values(place), sample.label(place)
    if len(keys) and mostly(whole(ADDRESS))(keys) and plain_name(name) not in ("key", "cachekey"):
        raise ReadOptionError(
            f"{name!r} in {sample.file} holds network addresses, which are stored only if you name their column. "
            f"Give --key-column one of: {others}."
        )
    counts_rows = (keys.cast(pl.Int64, strict=False).diff().slice(1) == 1).fill_null(False).all()
    if plain_name(name) == "id" and len(keys) >= _LONG_COUNT and counts_rows and len(sample.names) > 1:
        sample.notes.append(f"The key is {name!r}, which seems to number the rows. If so, give another --key-column.")


def _take_time(sample: FieldSample, meaning: str) -> None:
    def could_be(place: int) -> bool:
        name = plain_name(sample.names[place])
        if re.fullmatch(MAYBE_DURATION, name):
            return meaning != "http" and _rises(sample.values(place))
        return meaning != "http" or name != "time" or _rises(sample.values(place))

    if sample.is_off("time_column"):
        return
    # A header's date may be that of an older answer, which a cache has kept.
    headers = {place for place, name in enumerate(sample.names) if re.search(r"(?i)headers?\.|modified|expires", name)}
    named = [place for place in sample.named("time") if place not in headers]
    if "time" not in sample.places:
        moments = [place for place in named if is_moment(sample.values(place))]
        found = [place for place in named if place in moments or could_be(place)]
        found = (moments or found) if meaning == "http" else found
        dated = [] if found else sample.holding(lambda values: is_moment(values, numbers=False))
        if not found and (found := [place for place in dated if place not in headers]):
            sample.note_guess("time", found[0], "time_column")
        if not found:
            return
        sample.places["time"] = found[0]
    # A date and a time of day may stand in two columns.
    chosen = sample.places["time"]
    clocks = [place for place in (chosen, *named) if is_clock(sample.values(place))]
    days = [place for place in (chosen, *named) if "date" in plain_name(sample.names[place]) and place not in clocks]
    days = [place for place in days if not sample.values(place).str.contains(":").any()]
    if clocks and days and chosen in (clocks[0], days[0]):
        sample.places |= {"time": days[0], "clock": clocks[0]}


def _rises(values: pl.Series) -> bool:
    steps = values.cast(pl.Float64, strict=False).diff().drop_nulls()
    return int((steps >= 0).sum()) >= 0.8 * len(steps)


def _take_cache_status(sample: FieldSample) -> None:
    def known(values: pl.Series) -> bool:
        return cache_statuses(values).count() * 2 >= len(values)

    def hits_or_misses(values: pl.Series) -> bool:
        return mostly(whole(CACHE_STATUS))(values) and bool(values.str.contains("(?i)hit|miss").any())

    if sample.is_off("cache_status_column") or sample.take("cache status", known, "cache_status_column"):
        return
    flags = [sample.take(role, known) for role in ("cache hit", "cache lookup", "cache validated")]
    if not any(flags):
        sample.take("cache status", known, "cache_status_column", hits_or_misses)


_Chooser = Callable[[FieldSample], bool]
_MEANINGS: dict[str, _Chooser] = {
    "http": http_fields.choose,
    "prompt": _prompt,
    "block": block_fields.choose,
    "key": _key,
}
