"""How each kind of value is written. Every pattern here is for a whole value, and suits both Python and Polars."""

from collections.abc import Iterable
from itertools import groupby

from .vocabulary import HTTP_METHODS, TOP_DOMAINS


def any_of(*patterns: str) -> str:
    return f"(?:{'|'.join(patterns)})"


def whole(pattern: str) -> str:
    return f"^(?:{pattern})$"


def captured(names: Iterable[str], pattern: str) -> str:
    """For the scanner, as a group of each name."""
    for name in names:
        pattern = f"(?P<{name}>{pattern})"
    return pattern


def row_of(cells: Iterable[str], delimiter: str) -> str:
    """A pattern for each cell, to one for their row. Like cells in turn are counted, which is quicker to scan."""
    *others, last = cells
    return "".join(f"(?:{cell}{delimiter}){{{len(list(run))}}}" for cell, run in groupby(others)) + last


def literal(character: str) -> str:
    """For Polars alone. It may stand inside a class too."""
    return f"\\x{{{ord(character):x}}}"


def list_of(pattern: str) -> str:
    """A proxy joins the values of several hops with commas, and nginx those of several upstreams with colons."""
    return f"{pattern}(?:(?:, ?| : ){pattern})*"


ADDRESS = any_of(
    r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}(?::[0-9]+)?",
    r"\[?[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*(?:\]:[0-9]+|\])?",
)
_LABEL, _PORT = r"[A-Za-z0-9_][A-Za-z0-9_-]*", r"(?::[0-9]{1,5})?"
DOTTED_NAME = rf"(?:{_LABEL}\.)+(?:[A-Za-z]{{2,}}|xn--[a-z0-9-]+)\.?{_PORT}"
HOST_NAME = any_of(
    rf"(?:{_LABEL}\.)+(?i:[a-z]{{2}}|{'|'.join(TOP_DOMAINS.split())}|xn--[a-z0-9-]+)\.?{_PORT}",
    rf"(?:{_LABEL}\.){{2,}}[A-Za-z]{{3,}}\.?{_PORT}",
    f"localhost{_PORT}",
    r"[A-Za-z][A-Za-z0-9-]*:(?:80|443|8080|8443)",
)
"""Surely one, unlike `john.doe` or `web1`."""
REQUEST_ID = any_of(r"[0-9A-Fa-f]{12,}", r"[0-9A-Fa-f]{8}(?:-[0-9A-Fa-f]{4}){3}-[0-9A-Fa-f]{12}")

METHOD = any_of(*HTTP_METHODS.split())
PROTOCOL = r"HTTP/[0-9](?:\.[0-9])?"
SCHEME = r"[A-Za-z][A-Za-z0-9+.-]*://"
PATH = r"/.*"
URL = any_of(f"{SCHEME}.*", f"{DOTTED_NAME}/.*")
REQUEST_LINE = any_of(f"{METHOD} [^ ]+", f"[A-Z-]+ .* {PROTOCOL}", f"{METHOD} (?:/|{SCHEME}).*")
QUERY = r"\??[^ =&;/]+=[^ &;]*(?:&[^ &]*)*"

_ZONE = r"(?:Z| ?[-+][0-9]{2}:?[0-9]{2}|[-+][0-9]{2}| UTC| GMT)?"
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_WEEKDAY = "(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)"
CLOCK = r"[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]+)?"
DAY = any_of(
    r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}",
    rf"[0-9]{{1,2}}[-/.](?:[0-9]{{1,2}}|{_MONTH})[-/.][0-9]{{4}}",
)
DAY_AND_CLOCK = r"([0-9]{1,2}):([0-9]{2}):([0-9]{2}):([0-9]{2})"
"""The EPA's and other old archives give a day of the month, and no month."""
MOMENT = any_of(
    rf"{DAY}[T :_]{CLOCK}(?:,[0-9]{{3}})?(?: [AP]M)?{_ZONE}",
    rf"(?:{_WEEKDAY}, )?[0-9]{{1,2}} {_MONTH} [0-9]{{4}} {CLOCK}{_ZONE}",
    rf"{_WEEKDAY} {_MONTH} +[0-9]{{1,2}} {CLOCK} [0-9]{{4}}",
    rf"{_MONTH} +[0-9]{{1,2}} {CLOCK}",
    r"[0-9]{1,2}(?::[0-9]{2}){3}",
    r"[0-9]{8}T[0-9]{6}Z?",
)
EPOCH = r"(?:[12][0-9]{9}|[7-9][0-9]{8})(?:[.,][0-9]+|(?:[0-9]{3}){0,3})"
COMPACT_MOMENT = r"(?:199[0-9]|20[0-9]{2})(?:0[1-9]|1[0-2])(?:[0-2][0-9]|3[01])[0-2][0-9][0-5][0-9][0-6][0-9]"

_CACHE_WORD = any_of(
    "(?:HIT|MISS)(?:[-_][A-Z_-]+|PASS|MISS)?|EXPIRED|STALE|UPDATING|REVALIDATED?|BYPASS|PASS|PIPE|SYNTH|DYNAMIC",
    "(?:REFRESH|ORIGINSHIELD|REMOTE|PARTIAL)_?HIT|TCP_[A-Z_]+(?::[A-Z_]+)?",
)
CACHE_STATUS = any_of(
    list_of(f"(?i:{_CACHE_WORD}(?: from [^ ,]+(?: \\([^)]*\\))*)?)"),
    "(?:conditional )?cache (?:hit|miss|invalidated)(?:[: ].*)?",
    "[^;]+; *(?:hit|fwd=[a-z-]+)(?:[;,].*)?",
)
"""What is taken for one where no name says that it is."""
