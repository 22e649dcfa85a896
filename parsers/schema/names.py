"""Finding fields by their names."""

import re
from collections.abc import Sequence
from functools import lru_cache

from ...core.errors import ReadOptionError
from ...core.words import excerpt
from .vocabulary import FOREIGN, NAMES

_ANSWER_SIZES = ("body size", "bytes sent", "content range")
_TELL_A_HEADER = ("key", "other key", "time", "size")
USUAL = f"^(?:{'|'.join(names for role in _TELL_A_HEADER for names in NAMES[role])})$"


def plain_name(name: str) -> str:
    """`Obj ID`, `obj_id` and `#objId` are one name."""
    return re.sub(r"[\W_]", "", name.casefold())


@lru_cache(maxsize=1 << 16)
def rank(name: str, role: str) -> tuple[int, int] | None:
    """How well a name suits a role, the least being the best: its row, then how many outer parts were dropped."""
    parts = [plain_name(part) for part in name.split(".")]
    found = []
    for dropped in range(len(parts)):
        outer, ending = parts[:dropped], "".join(parts[dropped:])
        if outer and _is_foreign(outer, ending, role):
            break
        found += [(row, dropped) for row, names in enumerate(NAMES[role]) if re.fullmatch(names, ending)]
    return min(found, default=None)


def _is_foreign(outer: list[str], ending: str, role: str) -> bool:
    of_the_request = any(re.search("req(?:uest)?$", part) for part in outer)
    if role in _ANSWER_SIZES and of_the_request and not re.search("resp|sent", "".join(outer) + ending):
        return True
    return ending == "id" or re.search(FOREIGN, outer[-1]) is not None


def called(names: Sequence[str], role: str) -> list[int]:
    """The places of the names that suit a role, the best first."""
    ranks = {place: found for place, name in enumerate(names) if (found := rank(name, role))}
    return sorted(ranks, key=ranks.__getitem__)


def is_usual(name: str, *roles: str) -> bool:
    return any(re.fullmatch("|".join(NAMES[role]), plain_name(name)) for role in roles or _TELL_A_HEADER)


def named_column(names: Sequence[str], wanted: str, flag: str, file: str) -> int:
    """The place of a column that the user gave by name, or by number from 1."""
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    for same in (lambda name: name, str.casefold, plain_name):
        places = [place for place, name in enumerate(names) if same(name) == same(wanted) != ""]
        if len(places) > 1:
            raise ReadOptionError(f"{file} has {len(places)} columns named {wanted!r}. Give {flag} a number from 1.")
        if places:
            return places[0]
    raise ReadOptionError(f"{file} has no column {wanted!r}. Give {flag} one of: {listing(names)}.")


def listing(names: Sequence[str]) -> str:
    shown = [f"{place} {excerpt(name, 40)}" if name else str(place) for place, name in enumerate(names[:40], 1)]
    return ", ".join(shown) + (", ..." if len(names) > 40 else "")
