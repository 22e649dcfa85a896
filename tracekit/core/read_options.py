"""What the user may say about a raw log."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, cast

from .errors import TracekitError
from .options import Option, Options, Seed
from .quantities import parse_bytes, parse_share, warn_if_bare_one

TIME_UNITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_FORMATS = (
    "web, w3c, squid, haproxy, envoy, alb, s3, bunny, redis, memcached, twitter, ibm, msr, spc, alibaba, csv, jsonl, "
    "pairs, parquet, lines, webcachesim, arc, oracle-general, cache2k, keys64, youtube"
)
_FOR_EVERY_FORMAT = frozenset({"format", "samples_per_week", "sample", "seed", "sort_time", "max_bad", "strict"})
# Any format can keep all of what it does not filter by, and do without a field.
_ALWAYS_MET = {f"{role}_column": "none" for role in ("op", "status", "host", "cache_status")}
_ALWAYS_MET |= {"methods": "all", "statuses": "all"}
_LEAST_SHARE = 1e-6
_Meaning = Literal["http", "key-value", "block", "prompt", "key"]
_Field = str | int | None


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Options):
    """None and False mean "not given", except that `header=False` says there is none."""

    format: Annotated[str | None, Option(f"Detected unless given: {_FORMATS}.", "F")] = None
    pattern: Annotated[str | None, Option("Any other log: groups key, time, size, method, status, op.", "REGEX")] = None
    methods: Annotated[str | None, Option("Methods or operations that are requests, or all.", "M,M")] = None
    statuses: Annotated[str | None, Option("Statuses to keep, or all. By default 2xx,304.", "S,S")] = None
    strip_query: Annotated[bool, Option("Cut each URL at its question mark.")] = False
    key_column: Annotated[_Field, Option("The key's field: a name, a.nested.name or a number from 1.", "COLUMN")] = None
    time_column: Annotated[_Field, Option("The time's field.", "COLUMN")] = None
    size_column: Annotated[_Field, Option("The field of the size in bytes.", "COLUMN")] = None
    op_column: Annotated[_Field, Option("The operation or method, or none: all are requests.", "COLUMN")] = None
    status_column: Annotated[_Field, Option("The HTTP status, or none.", "COLUMN")] = None
    host_column: Annotated[_Field, Option("The site that a path belongs to, or none.", "COLUMN")] = None
    cache_status_column: Annotated[_Field, Option("The logged hit or miss, or none.", "COLUMN")] = None
    meaning: Annotated[_Meaning | None, Option("What a record is. Detected unless given.")] = None
    time_unit: Annotated[Literal["s", "ms", "us", "ns"] | None, Option("The unit of a time that is a number.")] = None
    page_size: Annotated[str | int | None, Option("Block traces: the page. By default 4KiB.", "BYTES")] = None
    views_column: Annotated[_Field, Option("YouTube: the view counts.", "COLUMN")] = None
    views: Annotated[Literal["cumulative", "weekly"] | None, Option("YouTube's counts. By default cumulative.")] = None
    samples_per_week: Annotated[int | None, Option("YouTube: requests a period. Default: 50000.", "N", least=1)] = None
    sample: Annotated[str | float | None, Option("Keep this share of the keys, to estimate a huge log.", "1%")] = None
    seed: Seed = 0
    date_format: Annotated[str | None, Option("How dates are written, such as %d.%m.%Y.", "LAYOUT")] = None
    decimal_mark: Annotated[str | None, Option("A point or a comma; the other groups thousands.", "MARK")] = None
    delimiter: Annotated[str | None, Option("A table's delimiter: one character, or tab.", "D")] = None
    header: Annotated[bool | None, Option("Whether the first row is a header.", flags=("--header/--no-header",))] = None
    encoding: Annotated[str | None, Option("A legacy code page, such as cp1252.", "NAME")] = None
    sort_time: Annotated[bool, Option("Sort all requests by time, stably.")] = False
    max_bad: Annotated[str | float, Option("Refuse input with more malformed lines than this.", "PERCENT")] = "5%"
    strict: Annotated[bool, Option("Refuse input with any malformed line.")] = False

    def __post_init__(self) -> None:
        spelled: dict[str, object] = {name: str(value) for name, value in self.changed().items() if "_column" in name}
        if self.page_size is not None:
            spelled["page_size"] = parse_bytes(self.page_size, "--page-size")
        if self.delimiter in ("tab", "\\t"):
            spelled["delimiter"] = "\t"
        for name, value in spelled.items():
            object.__setattr__(self, name, value)

    def check(self) -> None:
        super().check()
        if self.decimal_mark not in (None, ".", ","):
            raise TracekitError("--decimal-mark takes '.' or ','.")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise TracekitError("--delimiter takes one character other than a quote, or the word tab.")
        try:
            "\n".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, ValueError):
            raise TracekitError(f"Unknown --encoding {self.encoding!r}. Give a name such as cp1252.") from None
        if self.key_share < _LEAST_SHARE or str(self.sample).strip() == "1":
            raise TracekitError(f"--sample cannot be {self.sample!r}. Give a share of the keys from 0.0001% up.")
        warn_if_bare_one(self.max_bad, "--max-bad")

    @property
    def key_share(self) -> float:
        return 1 if self.sample is None else parse_share(self.sample, "--sample")

    def column(self, role: str) -> str | None:
        return cast(str | None, getattr(self, f"{role}_column"))

    def specific(self) -> dict[str, Any]:
        """The options given that only some formats understand."""
        return {name: value for name, value in self.changed().items() if name not in _FOR_EVERY_FORMAT}

    def needing(self, among: frozenset[str] | None = None) -> set[str]:
        """Those of them that a format must understand."""
        given = {name for name, value in self.specific().items() if value != _ALWAYS_MET.get(name)}
        return given if among is None else given & among
