"""The roles that the columns of some lines have been given so far, and the doubt that ends the search."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NoReturn

from ...core.errors import ReadOptionError
from ...core.options import flag
from ...core.read_options import ReadOptions
from ...core.words import excerpt, joined
from ..schema.names import called, plain_name
from ..schema.spellings import URL
from ..schema.vocabulary import FOREIGN
from .evidence import SizeEvidence
from .splitting import FieldColumn, SplitLines

OPTIONS = {"time": "time_column", "body size": "size_column", "method": "op_column", "status": "status_column"}
OPTIONS |= {"host": "host_column", "cache status": "cache_status_column"}
TWIN = " twin"
"""Ends the role of a column that was as good as the chosen one in the sample. Later lines must not set them apart."""
_MOST_SHOWN = 60


class Doubt(ReadOptionError):
    """Lines that can be read in no way, or in several."""


class Assignment:
    def __init__(self, table: SplitLines, options: ReadOptions, settled: dict[str, int]) -> None:
        self.table, self.columns, self.height = table, table.columns, len(table.rows)
        self.options, self.places, self.notes = options, dict(settled), list[str]()
        for role, option in OPTIONS.items():
            if role not in self.places and (given := getattr(options, option)) not in (None, "none"):
                self.places[role] = self._given(given, role)

    def _given(self, given: str, role: str) -> int:
        labels = [plain_name(column.label) for column in self.columns]
        if given.isdecimal() and 1 <= int(given) <= len(labels):
            return int(given) - 1
        if plain_name(given) not in filter(None, labels):
            self.stop(f"there is no field {excerpt(given)}", role)
        return labels.index(plain_name(given))

    def wants(self, role: str) -> bool:
        return role not in self.places and getattr(self.options, OPTIONS[role]) != "none"

    def take(self, role: str, place: int, alike: Sequence[int] = ()) -> None:
        self.places[role] = place
        if others := [other for other in alike if other != place]:
            self.places[role + TWIN] = others[0]

    def holding(self, pattern: str, share: float = 0.98) -> list[int]:
        """The columns that have no role, and whose values fit."""
        return [at for at in self._free(range(len(self.columns))) if self.columns[at].holds(pattern, share)]

    def named(self, role: str, among: Iterable[int]) -> list[int]:
        """Those whose labels suit the role, the best first."""
        places = [at for at in among if at not in self.places.values() and self.columns[at].label]
        return [places[n] for n in called([self.columns[at].label for at in places], role)]

    def unnamed(self, places: list[int]) -> list[int]:
        """Those with no label, if there are any: one that is not known most likely means something else."""
        return [at for at in places if not self.columns[at].label] or places

    def _free(self, places: Iterable[int]) -> list[int]:
        labels = {at: plain_name(self.columns[at].label) for at in places if at not in self.places.values()}
        return [at for at, label in labels.items() if not re.search(FOREIGN, label) or label in _OURS]

    def only(
        self,
        places: Sequence[int],
        what: str,
        role: str | None = None,
        same: Callable[[FieldColumn, FieldColumn], bool] = lambda one, other: one.values == other.values,
    ) -> int:
        """The first, if the others would give the same result."""
        if not all(same(self.columns[places[0]], self.columns[other]) for other in places[1:]):
            self.stop(f"{what} could be {self.rivals(places)}", role)
        return places[0]

    def rivals(self, places: Sequence[int]) -> str:
        return "field " + joined([str(place + 1) for place in places], "or")

    def stop(self, problem: str, role: str | None = None, fix: str = "") -> NoReturn:
        row = max(range(self.height), key=lambda n: sum(column.values[n] != "-" for column in self.columns))
        fields = (
            f"\n  {number:>2}  {excerpt(column.values[row], 60)}" + (f" ({column.label})" if column.label else "")
            for number, column in enumerate(self.columns[:_MOST_SHOWN], 1)
        )
        fix = f"{flag(OPTIONS[role])} with a field's number or none" if role else fix
        server = "Give the server's own format string as --log-format"
        raise Doubt(f"{problem}. One line has these fields:{''.join(fields)}\n{server}{', or ' if fix else ''}{fix}.")

    @property
    def asked(self) -> int:
        return self.places["request" if "request" in self.places else "target"]

    @property
    def has_whole_urls(self) -> bool:
        return self.columns[self.asked].holds(f"(?:[A-Z]+ )?{URL}", 0.8)

    @property
    def after_request(self) -> int:
        following = self.columns[self.asked + 1 :][:1]
        return self.asked + 1 + ("target" in self.places and any(each.kind == "protocol" for each in following))

    @property
    def is_common(self) -> bool:
        """Whether the line starts as in Common Log Format: a client, the time in brackets, then the request."""
        time = self.places.get("time", 0)
        is_line = "request" in self.places or self.after_request > self.asked + 1
        return is_line and 0 < time < self.asked and self.columns[time].frame.opening == "["

    @cached_property
    def client_headers(self) -> range:
        """Where Combined Log Format has the referrer and the user agent, which a client may set to anything."""
        places = range(self.after_request + 2, self.after_request + 4)
        openings = [column.frame.opening for column in self.columns[places.start : places.stop]]
        return places if self.is_common and openings == ['"', '"'] else range(0)

    def counts(self, place: int, hosts: Sequence[str] | None = None) -> SizeEvidence:
        """In the answers that carry a whole object."""

        def values(role: str, otherwise: str) -> Sequence[str]:
            return self.columns[self.places[role]].values if role in self.places else [otherwise] * self.height

        objects = zip(hosts or values("host", ""), self.columns[self.asked].values, values("query", ""), strict=True)
        rows = zip(objects, values("method", "GET"), values("status", "200"), self.columns[place].values, strict=True)
        whole = [
            (asked, int(number))
            for asked, method, status, number in rows
            if (method, status) == ("GET", "200") and number.isdecimal() and len(number) < 19
            if "request" not in self.places or asked[1].startswith("GET ")
        ]
        return SizeEvidence([asked for asked, _ in whole], [number for _, number in whole])


# Labels with a word of FOREIGN that still speak of this request.
_OURS = ("host", "upstreamcachestatus")
