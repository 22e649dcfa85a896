"""A comma parts the values of a list, but people also write it inside a number."""

import re

from .errors import TracekitError, notice

_THOUSANDS = re.compile(r"(?<![\w.])(?<!:)[1-9][0-9]{0,2}(?:,[0-9]{3})+(?![0-9])")
_DECIMAL = re.compile(r"(?<![\w.:])([0-9]+),([0-9]{1,2})(?= ?(?:%|[A-Za-z]))")


def check_commas(asked: object, name: str, *, takes_list: bool = True) -> None:
    """A list that is valid keeps its meaning, with a notice. One that is not gets the likely cause."""
    if not isinstance(asked, str):
        return
    doubts = [(found[0], found[0].replace(",", "")) for found in _THOUSANDS.finditer(asked) if not _is_list(found[0])]
    doubts += [(found[0], f"{found[1]}.{found[2]}") for found in _DECIMAL.finditer(asked)]
    for typed, meant in doubts:
        values = list(map(int, typed.split(",")))
        if not takes_list or 0 in values:
            raise TracekitError(f"In {name}, a comma parts values, so {typed} is not one number. Write {meant}.")
        notice(f"In {name}, {typed} is taken as {len(values)} values. For one number, write {meant}.")


def _is_list(typed: str) -> bool:
    """Nobody who writes 100,200,500 means a hundred million."""
    values = list(map(int, typed.split(",")))
    return values[0] >= 100 and values == sorted(set(values))
