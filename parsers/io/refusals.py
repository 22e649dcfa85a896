"""Files that are given by mistake: what they seem to be, and what to do."""

import re
from collections.abc import Sequence

from ...core.errors import ParseError
from ..schema.notices import APACHE_ERROR, NGINX_ERROR

_SAVE = "Save its sheet as CSV, and give that."
_NO_LOG = "Give the log itself."
_MAGIC = (
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook or another old Office file", _SAVE),
    (rb"(?s).{257}ustar", "a tar archive", "Unpack it, and give the folder."),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", "Unpack it first."),
    (rb"\x02\x21\x4c\x18", "in lz4's legacy layout", "Unpack it first."),
    (rb"%PDF-[0-9]", "a PDF document", _NO_LOG),
    (rb"\x89PNG\r\n|\xff\xd8\xff[\xdb\xe0\xe1]|GIF8[79]a[^\n]{0,8}\x00", "a picture", _NO_LOG),
    (rb"\x7fELF[\x01\x02]", "a program", _NO_LOG),
    (rb"SQLite format 3\x00", "an SQLite database", "Export its table as CSV, and give that."),
    (rb"ARROW1\x00", "an Arrow file", "Write it as Parquet, and give that."),
    (rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x0a\x0d\x0d\x0a....\x4d\x3c", "a packet capture", "Give the server's log."),
    (rb"REDIS00[0-9]{2}[\xfa\xfe\xff]", "a Redis snapshot, which holds no requests", "Record some with MONITOR."),
    (rb"LPKSHHRH", "a systemd journal", "Give what `journalctl -o cat -u UNIT` prints."),
)
_ACCESS_LOG = "Give the server's access log."
# Patterns for most lines of a text file.
TEXTS = (
    (NGINX_ERROR, "nginx's error log", _ACCESS_LOG),
    (APACHE_ERROR, "Apache's error log", _ACCESS_LOG),
    (r"^[0-9]{4}/[0-9/]{5} [0-9:.]{8,}(?: kid[0-9]+)?\| ", "Squid's error log, cache.log", "Give its access.log."),
    (r"^[0-9]+:[MCSX] [0-9]+ \w{3} ", "Redis's error log, which holds no requests", "Record some with MONITOR."),
    (r"^(?:[*-] +(?:<< \w+ +>>|Req\w+|Resp\w+|VCL_\w+|Timestamp) )", "varnishlog's output", "Give varnishncsa's."),
)


def refusal(name: str, seems: str, fix: str) -> ParseError:
    return ParseError(f"{name} seems to be {seems}, and not a log of requests. {fix}")


def refuse_by_magic(name: str, start: bytes) -> None:
    for magic, seems, fix in _MAGIC:
        if re.match(magic, start):
            raise refusal(name, seems, fix)


def refuse_office_file(name: str, members: Sequence[str]) -> None:
    """These are zip archives too."""
    if any(member.startswith("xl/") for member in members) and "[Content_Types].xml" in members:
        raise refusal(name, "an Excel workbook", _SAVE)
    if "[Content_Types].xml" in members:
        raise refusal(name, "an Office document", _NO_LOG)
    if {"mimetype", "content.xml"} <= set(members):
        raise refusal(name, "an OpenDocument spreadsheet or text", _SAVE)
