"""Which format an input is in."""

from . import youtube
from .contract import Format, Head
from .errors import ParseError, excerpt
from .formats import (
    arc,
    cache2k,
    csv,
    ibm,
    jsonl,
    lines,
    oracle_general,
    parquet,
    pattern,
    squid,
    twitter,
    w3c,
    web,
    webcachesim,
)
from .options import flag

# In the order in which they are tried: the more distinct a layout, the earlier.
_MODULES = (pattern, parquet, oracle_general, cache2k, w3c, jsonl, web, ibm, squid, twitter, youtube, arc)
FORMATS: dict[str, Format] = {module.FORMAT.name: module.FORMAT for module in (*_MODULES, webcachesim, csv, lines)}
_NAMES = ", ".join(sorted(FORMATS.keys() - {"pattern"}))


def choose_format(head: Head) -> Format:
    named = head.options.format
    if head.raw[257:262] == b"ustar":
        raise ParseError(f"{head.name} is a tar archive. Unpack it, and give the folder.")
    if named is not None and named not in FORMATS:
        raise ParseError(f"Unknown format {named!r}. Choose one of: {_NAMES}.")
    chosen = FORMATS[named] if named else _detect(head)
    # Any format can keep all of what it does not filter by.
    satisfied = {name for name in ("methods", "statuses") if getattr(head.options, name) == "all"}
    if unused := sorted(head.options.specific() - chosen.options - satisfied):
        raise ParseError(
            f"{flag(unused[0])} does not apply to {head.name}, which is read as {chosen.name}. "
            "Leave it out, or name another --format."
        )
    return chosen


def _detect(head: Head) -> Format:
    given = head.options.specific()
    # An option is a hint, so the formats that understand all of them are asked first.
    for candidate in sorted(FORMATS.values(), key=lambda each: not given <= each.options):
        if (candidate.binary or head.is_text) and candidate.recognises(head):
            return candidate
    if not head.is_text:
        raise ParseError(
            f"Cannot tell the format of {head.name}, which is not text. It starts with {head.raw[:16]!r}. "
            "If it is a binary trace, give --format oracle-general or --format cache2k."
        )
    raise ParseError(
        f"Cannot tell the format of {head.name}. Its first line is\n  {excerpt(head.lines[0], 200)}\n"
        f"Try --format ({_NAMES}), --key-column for a table, or --pattern '(?P<key>...)' for any other log."
    )
