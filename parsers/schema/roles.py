"""How a log's records are to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

HTTP_OPTIONS = frozenset({"methods", "statuses", "strip_query"})
BLOCK_OPTIONS = frozenset({"methods", "page_size", "offset_unit", "length_unit"})
BLOCK_COLUMNS = frozenset({"offset_column", "length_column", "volume_column"})
MEANING_OPTIONS = {"http": HTTP_OPTIONS, "prompt": frozenset({"chain_ids"}), "key": frozenset[str]()}
MEANING_OPTIONS |= {"key-value": frozenset({"methods"}), "block": BLOCK_OPTIONS}
HTTP_SIZES = ("object size", "body size", "bytes sent")
COUNTS = ("size", "key size", "value size", "count", "offset", "sector", "length", "sectors", *HTTP_SIZES)
TIMES = ("time", "clock", "stamp")
WORDS = ("operation", "method", "status", "cache status", "host", "ending", "completion")
_ROLES = ("key", "time", "size", "op", "status", "host", "cache_status")
FIELD_OPTIONS = HTTP_OPTIONS | {f"{role}_column" for role in _ROLES}
FIELD_OPTIONS |= {"meaning", "time_unit", "date_format", "decimal_mark", "chain_ids", *BLOCK_OPTIONS, *BLOCK_COLUMNS}
PART = " part "
"""Stands between a role and a number, for the further fields of a key or a volume that has several."""


def roles_at(places: Mapping[str, object], place: object) -> list[str]:
    return [role for role, each in places.items() if each == place]


@dataclass(frozen=True)
class FieldRoles:
    """A reader gives a text column for each role, under the role's name. The roles are those of the vocabulary.

    A key, a time, a TTL or one of the COUNTS may be UInt64 instead, and one of the WORDS an Enum.
    """

    meaning: str
    fields: dict[str, str]
    """What the input calls the field in each role."""
    places: dict[str, int] = field(default_factory=dict)
    """Where a table has them."""
    decimals: int | None = None
    """Where it is fixed, the decimals of a second that a number as the time counts in: 3 for milliseconds."""
    stamp: str | None = None
    """Where it is fixed, the layout of a date as the time."""
    urls_as_logged: bool = False
    host_guessed: bool = False
    """Whether the host's field may hold other things, such as a client's address, which must stay out of the key."""
    notes: tuple[str, ...] = ()
    unit_note: str | None = None
    """A warning for where the time's unit is only the usual one, unless the user gives it."""

    def summary(self) -> dict[str, str]:
        """Which fields give what, for people."""

        def joined(word: str, *roles: str) -> str:
            return word.join(self.fields[role] for role in roles if role in self.fields)

        parts = (role for role in self.fields if PART in role)
        address = ("machine", "volume", *parts, "inode", "offset", "sector", "host", "target", "request", "query")
        size = joined(", else ", "content range", "object size", "body size", "bytes sent")
        shown = {
            "key": joined(" + ", "key", "ids", *address),
            "time": joined(" + ", "time", "clock"),
            "size": size or joined(" + ", "key size", "value size", "size", "length", "sectors"),
            "operation": joined(" + ", "operation", "method", "is read", "is write", "command")
            or joined("", "request"),
            "status": joined("", "status"),
            "cache_status": joined(" + ", "cache status", "cache hit", "cache lookup", "cache validated"),
            "ttl": joined("", "ttl"),
            "count": joined("", "count"),
        }
        return {role: names for role, names in shown.items() if names}
