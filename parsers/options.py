"""What the user may say about the input."""

from dataclasses import asdict, dataclass

from .errors import ParseError

_FOR_EVERY_FORMAT = frozenset({"format", "max_bad", "strict"})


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
        for name, allowed in (("views", ("cumulative", "weekly")), ("decimal_mark", (".", ","))):
            if getattr(self, name) not in (None, *allowed):
                raise ParseError(f"{flag(name)} takes {allowed[0]!r} or {allowed[1]!r}.")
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
        defaults = asdict(Options())
        return {name for name, value in asdict(self).items() if value != defaults[name]} - _FOR_EVERY_FORMAT


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
