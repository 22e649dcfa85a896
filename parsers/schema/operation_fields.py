"""Which field of a table says whether a record reads or writes."""

import polars as pl

from ...core.errors import ReadOptionError
from ...core.words import excerpt
from . import word_lookup as words
from .field_sample import FieldSample, mostly
from .names import rank
from .operations import FALSE, TRUE

_FLAGS = mostly(f"{TRUE}|{FALSE}", 1)


def take_operation(sample: FieldSample) -> bool:
    def known(values: pl.Series) -> bool:
        return _has_known_words(values) or sample.options.methods is not None

    def reads_and_writes(values: pl.Series) -> bool:
        operations = words.operations(values.filter(values.str.len_chars() > 1))
        return operations.count() >= 0.95 * len(values) and {"read", "write"} <= set(operations)

    if sample.is_off("op_column"):
        return False
    given = sample.given("op_column")
    if _take_flags(sample, given):
        return True
    if given is not None and len(values := sample.values(given)) and not known(values):
        raise ReadOptionError(
            f"The operations in {sample.label(given)!r}, such as {excerpt(values[0], 30)}, are no words that tracekit "
            "knows (get, set, delete, read, write, ...). Name the reads with --methods, or give --op-column none."
        )
    if sample.take("operation", known, "op_column", reads_and_writes, filled=True):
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


def _take_flags(sample: FieldSample, given: int | None) -> bool:
    """Columns of true and false, under names such as `is_write`."""
    if sample.options.methods is not None or (
        given is None and sample.named("operation", _has_known_words, filled=True)
    ):
        return False
    flags = {role: place for role in ("is read", "is write") for place in sample.named(role, _FLAGS, filled=True)[:1]}
    flags = {role: place for role, place in flags.items() if given in (None, place)}
    sample.places |= flags
    return bool(flags)


def _has_known_words(values: pl.Series) -> bool:
    return words.operations(values).count() >= 0.8 * len(values)
