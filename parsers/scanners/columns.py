"""The fields of several blocks, to the columns that the general reader would give, in a cheaper type.

Numbers are UInt64 where the text of each is the number's own, and a column of few words is an Enum.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..schema.roles import TIMES
from .fields import Piece, WordList

_ROWS_PER_WORD = 2


def column_of(role: str, pieces: Sequence[Piece]) -> pl.Series:
    lists = [piece for piece in pieces if isinstance(piece, WordList)]
    # Times are too many for an Enum, whose every word has a cost.
    if len(lists) == len(pieces) and role not in TIMES:
        return _of_words(lists).alias(role)
    parts = [as_series(piece) for piece in pieces]
    if len({part.dtype for part in parts}) > 1:
        parts = [part.cast(pl.String) for part in parts]
    return pl.concat(parts, rechunk=True).alias(role)


def as_series(piece: Piece) -> pl.Series:
    return piece.words.gather(piece.places) if isinstance(piece, WordList) else pl.Series(piece)


def _of_words(lists: Sequence[WordList]) -> pl.Series:
    words = pl.concat([each.words for each in lists], rechunk=True)
    distinct = words.drop_nulls().unique(maintain_order=True)
    if not 0 < len(distinct) * _ROWS_PER_WORD <= sum(len(each.places) for each in lists):
        return pl.concat(map(as_series, lists), rechunk=True)
    numbers = words.cast(kind := pl.Enum(distinct)).to_physical().fill_null(0).to_numpy()
    parts = np.split(numbers, np.cumsum([len(each.words) for each in lists[:-1]], dtype=np.int64))
    taken = pl.Series(np.concatenate([part.take(each.places) for part, each in zip(parts, lists, strict=True)]))
    if not all(each.places.all() for each in lists):
        taken = taken.set(pl.Series(np.concatenate([each.places == 0 for each in lists])), None)
    return taken.cat.to(kind)


def joined(found: pl.Series, others: pl.Series) -> pl.Series:
    """A column, then the general reader's text for the same role, in the first one's type if that loses nothing."""
    others = others.cast(pl.String)
    if isinstance(found.dtype, pl.Enum):
        categories = pl.concat([found.dtype.categories, others.drop_nulls().rename("category")])
        words = pl.Enum(categories.unique(maintain_order=True))
        return found.to_physical().cast(pl.UInt32).cat.to(words).append(others.cast(words))
    if found.dtype == pl.UInt64:
        written = others if found.name == "key" else others.replace(["", "-"], None)
        numbers = written.cast(pl.UInt64, strict=False)
        if numbers.cast(pl.String).equals(written):
            return pl.concat([found, numbers])
    return pl.concat([found.cast(pl.String), others])
