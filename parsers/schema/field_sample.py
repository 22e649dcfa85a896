"""The first records of a table, by which its fields are told apart."""

import re
from collections.abc import Callable, Sequence
from functools import cache

import polars as pl

from ...core.errors import ParseError, ReadOptionError
from ...core.options import flag
from ...core.read_options import ReadOptions
from .names import called, named_column, plain_name, rank
from .values import ABSENT
from .vocabulary import FOREIGN

Test = Callable[[pl.Series], bool]


def mostly(pattern: str, share: float = 0.8) -> Test:
    return lambda values: int(values.str.contains(pattern).sum()) >= share * len(values)


def one_of(words: str) -> str:
    return f"^(?:{'|'.join(words.split())})$"


NUMBERS = mostly(r"^[0-9][0-9.,eE+\s']*$|^-1$", 0.5)
ColumnAt = Callable[[int], pl.Series]


class FieldSample:
    """Gives each field at most one role. `column` has the text of the field at a place."""

    def __init__(self, names: Sequence[str], column: ColumnAt, options: ReadOptions, file: str) -> None:
        self.names, self.options, self.file = names, options, file
        self.column = column
        self.values = cache(self._present)
        self.places: dict[str, int] = {}
        self.notes: list[str] = []

    def _present(self, place: int) -> pl.Series:
        trimmed = (value.strip() for value in self.column(place).drop_nulls().to_list())
        return pl.Series([value for value in trimmed if value not in ABSENT], dtype=pl.String)

    def label(self, place: int) -> str:
        return self.names[place] or f"column {place + 1}"

    def is_off(self, option: str) -> bool:
        return getattr(self.options, option) == "none" and "none" not in self.names

    def given(self, option: str) -> int | None:
        wanted = self.options.column(option.removesuffix("_column"))
        if wanted is None or self.is_off(option):
            return None
        return named_column(self.names, wanted, flag(option), self.file)

    def named(self, role: str, test: Test | None = None, *, filled: bool = False) -> list[int]:
        """Free fields whose names suit a role and whose values do not speak against it. The empty come last."""
        free = [place for place in called(self.names, role) if place not in self.places.values()]
        held = [place for place in free if len(self.values(place))]
        empty = [] if filled else [place for place in free if place not in held]
        return [place for place in held if test is None or test(self.values(place))] + empty

    def holding(self, test: Test) -> list[int]:
        """Free fields, whatever their names, with values that pass a test."""
        return [
            place
            for place, name in enumerate(self.names)
            if place not in self.places.values() and name and not re.search(FOREIGN, plain_name(name))
            if len(values := self.values(place)) and test(values)
        ]

    def take(
        self,
        role: str,
        test: Test | None = None,
        option: str | None = None,
        unnamed: Test | None = None,
        *,
        filled: bool = False,
    ) -> bool:
        """Fills a role from its option, else by name, else with the one field that passes `unnamed`."""
        if option and self.is_off(option):
            return False
        given = self.given(option) if option else None
        found = [given] if given is not None else self.named(role, test, filled=filled)
        if not found and unnamed and option:
            found = self.holding(unnamed)
            if len(found) > 1:
                self.notes.append(f"The {role} could be {self.rivals(found)}, so none is read. Give {flag(option)}.")
                return False
            if found:
                self.note_guess(role, found[0], option)
        if found:
            self.places[role] = found[0]
        return bool(found)

    def note_guess(self, role: str, place: int, option: str) -> None:
        self.notes.append(f"Took {self.label(place)!r} for the {role}, by its values. {flag(option)} changes that.")

    def rivals(self, places: Sequence[int]) -> str:
        return " or ".join(repr(self.label(place)) for place in places)

    def doubt(self, places: Sequence[int]) -> ParseError:
        return ReadOptionError(f"In {self.file}, the key could be {self.rivals(places)}. Choose with --key-column.")


def key_fields(sample: FieldSample) -> list[int]:
    """The fields that could be the key. Nested ones count only where the top level has none."""
    found = sample.named("key") or sample.named("other key")
    outer = [place for place in found if (rank(sample.names[place], "key") or (0, 0))[1] == 0]
    return outer or found
