"""What the user may say about the input."""

from dataclasses import dataclass, fields

from .errors import ParseError

TIME_UNITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_FOR_EVERY_FORMAT = frozenset({"format", "max_bad", "strict"})
_CHOICES = {
    "views": ("cumulative", "weekly"),
    "decimal_mark": (".", ","),
    "meaning": ("http", "key-value", "block", "prompt", "key"),
    "time_unit": tuple(TIME_UNITS),
}
# Any format can keep all of what it does not filter by, and do without a field.
_ALWAYS_MET = {"methods": "all", "statuses": "all"} | {
    f"{role}_column": "none" for role in ("op", "status", "host", "cache_status")
}


@dataclass(frozen=True)
class Options:
    """None and False mean "not given", except that `header=False` says there is none."""

    format: str | None = None
    pattern: str | None = None
    methods: str | None = None
    statuses: str | None = None
    strip_query: bool = False
    key_column: str | None = None
    time_column: str | None = None
    size_column: str | None = None
    op_column: str | None = None
    status_column: str | None = None
    host_column: str | None = None
    cache_status_column: str | None = None
    meaning: str | None = None
    time_unit: str | None = None
    page_size: int | None = None
    views_column: str | None = None
    views: str | None = None
    date_format: str | None = None
    decimal_mark: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    max_bad: float = 0.05
    strict: bool = False

    def __post_init__(self) -> None:
        for name, allowed in _CHOICES.items():
            if getattr(self, name) not in (None, *allowed):
                raise ParseError(f"{flag(name)} takes {' or '.join(map(repr, allowed))}.")
        if self.delimiter in ("tab", "\\t"):
            object.__setattr__(self, "delimiter", "\t")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ParseError("--delimiter takes one character other than a quote, or the word tab.")
        if self.encoding is not None:
            try:
                "\n".encode(self.encoding)
            except (LookupError, ValueError):
                raise ParseError(
                    f"Unknown --encoding {self.encoding!r}. Give a name such as utf-8, utf-16 or cp1252."
                ) from None

    def specific(self) -> set[str]:
        """The options given that only some formats understand."""
        return {each.name for each in fields(self) if getattr(self, each.name) != each.default} - _FOR_EVERY_FORMAT

    def needing(self, among: frozenset[str] | None = None) -> set[str]:
        """Those of them that a format must understand."""
        given = {name for name in self.specific() if getattr(self, name) != _ALWAYS_MET.get(name)}
        return given if among is None else given & among


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
