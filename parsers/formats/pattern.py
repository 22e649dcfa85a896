"""Any text log, through a regular expression whose groups name the fields."""

import polars as pl

from ...core.errors import ReadOptionError
from ...core.words import joined
from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..io.blocks import Scan
from ..records.block_reader import BlockReader
from ..schema.roles import HTTP_OPTIONS, FieldRoles

_EXAMPLE = r"--pattern 'GET (?P<key>\S+)'"
_SHARED = {"key": "key", "time": "time", "cache_status": "cache status"}
_HTTP = _SHARED | {"size": "body size", "method": "method", "status": "status", "host": "host"}
_OTHER = _SHARED | {"size": "size", "op": "operation", "ttl": "ttl"}


def _plan(pattern: str) -> FieldRoles:
    try:
        groups = pl.Series([""]).str.extract_groups(pattern).struct.fields
    except pl.exceptions.PolarsError as error:
        cause = next((line for line in str(error).splitlines() if line.startswith("error")), "it is not valid")
        raise ReadOptionError(f"Cannot use --pattern ({cause}). Write it like {_EXAMPLE}.") from None
    if "key" not in groups:
        raise ReadOptionError(f"--pattern needs a group named key, as in {_EXAMPLE}.")
    is_http = "method" in groups or "status" in groups
    if is_http and "op" in groups:
        raise ReadOptionError("--pattern takes method and status for an HTTP log, or op for a store's, but not both.")
    roles = {role: group for group, role in (_HTTP if is_http else _OTHER).items() if group in groups}
    meaning = "http" if is_http else "key-value" if "op" in groups else "key"
    unused = [group for group in groups if group not in roles.values() and not group.isdigit()]
    known = joined(list(_HTTP if is_http else _OTHER))
    notes = (f"The --pattern group {group!r} is not read. Those that are read here are {known}." for group in unused)
    return FieldRoles(meaning, roles, {role: groups.index(group) for role, group in roles.items()}, notes=tuple(notes))


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    pattern = preview.options.pattern or ""
    plan = _plan(pattern)
    groups = {role: pl.col("found").struct[place] for role, place in plan.places.items()}

    def general(lines: pl.DataFrame) -> pl.DataFrame:
        lines = accounting.skip(lines, pl.col("line").str.strip_chars() == "", "blank")
        return lines.select("number", found=pl.col("line").str.extract_groups(pattern)).select("number", **groups)

    scan = Scan(pattern, roles=tuple((group, role) for role, group in plan.fields.items()))
    for rows in BlockReader(preview, accounting, general, scan).read_all():
        yield plan, accounting.reject(rows, pl.col("key").is_null(), "does not match --pattern")


_OPTIONS = HTTP_OPTIONS | {"pattern", "date_format", "decimal_mark", "time_unit", "encoding"}
FORMAT = Format("pattern", lambda preview: preview.options.pattern is not None, interpreted(_records), _OPTIONS)
