"""Which meaning a table has, and which of its fields play which role."""

import re
from collections.abc import Callable, Sequence
from functools import cache

import polars as pl

from ...core.errors import ReadOptionError
from ...core.read_options import ReadOptions
from ...core.words import excerpt
from . import http_fields
from . import word_lookup as words
from .field_sample import ColumnAt, FieldSample, mostly
from .names import listing, plain_name, rank
from .roles import FieldRoles
from .times import is_clock, is_moment
from .vocabulary import CACHE_WORD, MAYBE_DURATION

_NUMBERS = mostly(r"^[0-9][0-9.,eE+ ']*$", 0.5)


def _lists(values: pl.Series) -> bool:
    return mostly(r'^\[\s*(?:[-"\w][^\[{]*)?\]$')(values) and bool(values.str.contains(r"\w").any())


def choose_fields(names: Sequence[str], column: ColumnAt, options: ReadOptions, file: str) -> FieldRoles:
    """`column` gives the first values of the field at a place, as text."""
    column = cache(column)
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
    raise ReadOptionError(f"--meaning {options.meaning} needs {needs}, and {file} has only: {listing(names)}.")


def _plan(sample: FieldSample, meaning: str) -> FieldRoles:
    _take_time(sample, meaning)
    if meaning != "prompt":
        _take_cache_status(sample)
    places = sample.places
    if meaning == "key" and "operation" in places:
        meaning = "key-value"
    decimals = None
    if "time" in places and "ids" in places and plain_name(sample.names[places["ids"]]) == "hashids":
        # Mooncake counts whole milliseconds from 0. Others who borrow its names give fractions of seconds.
        times = sample.values(places["time"])
        decimals = 3 if mostly(r"^[0-9]+(?:\.0)?$", 1)(times) and not is_moment(times) else None
    fields = {role: sample.label(place) for role, place in places.items()}
    return FieldRoles(meaning, fields, places, decimals, notes=tuple(sample.notes))


def _prompt(sample: FieldSample) -> bool:
    given = sample.given("key_column")
    if given is not None:
        found = [given] if len(sample.values(given)) and _lists(sample.values(given)) else []
    else:
        found = sample.named("ids", _lists, filled=True)[:1]
        if found and "key" in map(plain_name, sample.names) and not sample.options.meaning:
            raise sample.doubt([sample.named("key")[0], *found])
        if not found and (sample.options.meaning or not _keys(sample)):
            found = sample.holding(_lists)
            if len(found) > 1:
                raise sample.doubt(found)
    if found:
        sample.places["ids"] = found[0]
    return bool(found)


def _block(sample: FieldSample) -> bool:
    options = sample.options
    keys = [given] if (given := sample.given("key_column")) is not None else _keys(sample)
    if (keys and not options.meaning) or not _take_extent(sample):
        return False
    if keys:
        sample.places["volume"] = keys[0]
    else:
        sample.take("machine")
        sample.take("volume")
    _take_operation(sample)
    return True


def _take_extent(sample: FieldSample) -> bool:
    if "size" in sample.places:
        sample.places["length"] = sample.places.pop("size")
    has_start = sample.take("offset", _NUMBERS) or sample.take("sector", _NUMBERS)
    return has_start and ("length" in sample.places or sample.take("length", _NUMBERS) or sample.take("sectors"))


def _keys(sample: FieldSample) -> list[int]:
    """The fields that could be the key. Nested ones count only where the top level has none."""
    found = sample.named("key") or sample.named("other key")
    outer = [place for place in found if (rank(sample.names[place], "key") or (0, 0))[1] == 0]
    return outer or found


def _key(sample: FieldSample) -> bool:
    given = sample.given("key_column")
    found = [given] if given is not None else _keys(sample)
    # Beside a `url`, an `id` is as likely to number the rows as to name the objects.
    if len(found) > 1 and [plain_name(sample.names[place].split(".")[-1]) for place in found].count("key") != 1:
        raise sample.doubt(sorted(found))
    if not found and (len(sample.names) != 1 or sample.values(0).str.starts_with("[{").any()):
        names = listing(sample.names)
        raise ReadOptionError(f"Cannot tell the key column of {sample.file}. Give --key-column one of: {names}.")
    sample.places["key"] = found[0] if found else 0
    if given is None:
        if sample.named("offset", _NUMBERS, filled=True):
            sample.notes.append("Each row asks for its whole key, at any offset. For pages, give --meaning block.")
        if lists := sample.holding(mostly(r"^\[[0-9, ]*\]$")):
            sample.notes.append(f"{sample.rivals(lists)} holds lists. For prompts, give it as --key-column.")
    if "size" not in sample.places and not sample.is_off("size_column"):
        sample.take("key size", _NUMBERS)
        if not sample.take("value size", _NUMBERS) and not sample.take("size"):
            sample.places.pop("key size", None)
    if sample.options.meaning != "key" and _take_operation(sample):
        sample.take("ttl", mostly("^-?[0-9]"))
        sample.take("count", _NUMBERS)
    return True


def _take_operation(sample: FieldSample) -> bool:
    def known(values: pl.Series) -> bool:
        return words.operations(values).count() >= 0.8 * len(values) or sample.options.methods is not None

    def reads_and_writes(values: pl.Series) -> bool:
        operations = words.operations(values.filter(values.str.len_chars() > 1))
        return operations.count() >= 0.95 * len(values) and {"read", "write"} <= set(operations)

    if sample.is_off("op_column"):
        return False
    given = sample.given("op_column")
    if given is not None and len(values := sample.values(given)) and not known(values):
        raise ReadOptionError(
            f"The operations in {sample.label(given)!r}, such as {excerpt(values[0], 30)}, are no words that tracekit "
            "knows (get, set, delete, read, write, ...). Name the reads with --methods, or give --op-column none."
        )
    if sample.take("operation", known, "op_column", reads_and_writes):
        return True
    for place in sample.named("operation", filled=True)[:1]:
        if (rank(sample.names[place], "operation") or (1,))[0] == 0:
            sample.notes.append(
                f"{sample.label(place)!r} holds no known operations, so every row is a request. "
                "--methods names the values that are reads."
            )
    for place, name in enumerate(sample.names):
        if not name and place not in sample.places.values() and len(values := sample.values(place)):  # noqa: SIM102
            if reads_and_writes(values):
                sample.notes.append(f"Every row is a request, writes too. If not, give --op-column {place + 1}.")
    return False


def _take_time(sample: FieldSample, meaning: str) -> None:
    def could_be(place: int) -> bool:
        name = plain_name(sample.names[place])
        if re.fullmatch(MAYBE_DURATION, name):
            return meaning != "http" and _rises(sample.values(place))
        return meaning != "http" or name != "time" or _rises(sample.values(place))

    if sample.is_off("time_column"):
        return
    named = sample.named("time")
    if "time" not in sample.places:
        moments = [place for place in named if is_moment(sample.values(place))]
        found = [place for place in named if place in moments or could_be(place)]
        found = (moments or found) if meaning == "http" else found
        if not found and (found := sample.holding(lambda values: is_moment(values, numbers=False))):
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
        return words.cache_statuses(values).count() * 2 >= len(values)

    def hits_or_misses(values: pl.Series) -> bool:
        return mostly(f"^{CACHE_WORD}$")(values) and bool(values.str.contains("(?i)hit|miss").any())

    if sample.is_off("cache_status_column") or sample.take("cache status", known, "cache_status_column"):
        return
    flags = [sample.take(role, known) for role in ("cache hit", "cache lookup", "cache validated")]
    if not any(flags):
        sample.take("cache status", known, "cache_status_column", hits_or_misses)


_Chooser = Callable[[FieldSample], bool]
_MEANINGS: dict[str, _Chooser] = {"http": http_fields.choose, "prompt": _prompt, "block": _block, "key": _key}
