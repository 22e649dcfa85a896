"""Columns of few words, and the words that logs have for operations."""

import re
from collections.abc import Callable

import polars as pl

from ...core.errors import ParseError
from .vocabulary import OPERATIONS

_OPERATION_OF = {word: operation for operation, words in OPERATIONS.items() for word in words.split()}


def as_words(words: pl.Series) -> pl.Series:
    return words if isinstance(words.dtype, pl.Enum) else words.cast(pl.Enum(words.drop_nulls().unique()))


def by_word(words: pl.Series, meaning: Callable[[pl.Expr], pl.Expr]) -> pl.Series:
    """Works on each distinct word once, since a column has few."""
    distinct, places = distinct_words(words)
    return spread(distinct.to_frame("word").select(meaning(pl.col("word"))).to_series(), places)


def respelled(words: pl.Series, spelling: Callable[[pl.Expr], pl.Expr]) -> pl.Series:
    """The same for a meaning that is a word again."""
    distinct, places = distinct_words(words)
    return spread(as_words(distinct.to_frame().select(spelling(pl.first())).to_series()), places).alias(words.name)


def spread(values: pl.Series, places: pl.Series) -> pl.Series:
    """As `gather`, which takes several times as long as NumPy."""
    is_enum = isinstance(values.dtype, pl.Enum)
    if places.has_nulls() or not (is_enum or values.dtype == pl.Boolean or values.dtype.is_integer()):
        return values.gather(places)
    if len(values) and values.n_unique() == 1:
        return values.new_from_index(0, len(places))
    numbers, rows = values.to_physical(), places.to_numpy()
    taken = pl.Series(values.name, numbers.fill_null(strategy="zero").to_numpy().take(rows))
    if values.has_nulls() and (lacking := values.is_null().to_numpy().take(rows)).any():
        taken = taken.set(pl.Series(lacking), None)
    return taken.cat.to(values.dtype) if is_enum else taken


def distinct_words(words: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The words, and each row's place among them."""
    words = as_words(words)
    assert isinstance(words.dtype, pl.Enum)
    return words.dtype.categories, words.to_physical()


def operations(words: pl.Series, kind: pl.Enum | None = None) -> pl.Series:
    """read, write, delete or other; null for an unknown word, or one that `kind` lacks."""

    def operation(word: pl.Expr) -> pl.Expr:
        # Flags may follow, as in `read|sync` and `getChunkData.Permanent`.
        lower = word.str.to_lowercase().str.replace_all(r"^rest\.|\.object$|^req_op_", "")
        spellings = (each.str.replace_all(r"[\W_]", "") for each in (lower, lower.str.replace(r"[|.+, ].*", "")))
        known = (each.replace_strict(_OPERATION_OF, default=None, return_dtype=pl.String) for each in spellings)
        return pl.coalesce(known).cast(kind or pl.String, strict=False)

    return by_word(words, operation)


def listed(given: str, form: str, complaint: str) -> list[str] | None:
    """The names that an option lists, in capitals, or None for `all`."""
    names = [name.strip().upper() for name in given.split(",")]
    if names == ["ALL"]:
        return None
    if not all(re.fullmatch(form, name) for name in names):
        raise ParseError(complaint)
    return names


def is_named(words: pl.Series, methods: str) -> pl.Series:
    """Whether `--methods` names each word."""
    wanted = listed(methods, r"[A-Z0-9_.-]+", "--methods takes names such as GET,HEAD, or all.")
    if wanted is None:
        return pl.repeat(True, len(words), eager=True)
    return by_word(words, lambda word: word.str.to_uppercase().is_in(wanted)).fill_null(False)
