"""Which wrapping and which format an input has."""

from . import youtube
from .contract import Format
from .errors import ParseError, excerpt
from .formats import (
    arc,
    csv,
    fixed,
    jsonl,
    keys,
    lines,
    memcached,
    oracle_general,
    pairs,
    parquet,
    pattern,
    redis,
    twitter,
    w3c,
    web,
)
from .head import Head
from .options import flag
from .refusals import TEXTS, refusal, refuse_by_magic
from .wrapping.lines import layers

# In the order in which they are tried: the more distinct a layout, the earlier.
_ORDER = (
    *(pattern.FORMAT, parquet.FORMAT, oracle_general.FORMAT, keys.CACHE2K, keys.KEYS64, w3c.FORMAT, jsonl.FORMAT),
    *(fixed.S3, fixed.HAPROXY, fixed.ALB, fixed.ENVOY, web.FORMAT, fixed.IBM, fixed.SQUID, fixed.BUNNY),
    *(redis.FORMAT, memcached.FORMAT, twitter.FORMAT, fixed.MSR, fixed.SPC, fixed.ALIBABA, pairs.FORMAT),
    *(youtube.FORMAT, arc.FORMAT, fixed.WEBCACHESIM, csv.FORMAT, lines.FORMAT),
)
FORMATS: dict[str, Format] = {each.name: each for each in _ORDER}
_NAMES = ", ".join(sorted(FORMATS.keys() - {"pattern"}))
# These see each line as it stands.
_NEVER_UNWRAPPED = (pattern.FORMAT, lines.FORMAT, youtube.FORMAT)


def choose_format(head: Head) -> tuple[Format, Head]:
    """The format, and the input inside the wrapping under which it has that format."""
    options = head.options
    if options.format is not None and options.format not in FORMATS:
        raise ParseError(f"Unknown format {options.format!r}. Choose one of: {_NAMES}.")
    named = FORMATS.get(options.format or ("pattern" if options.pattern is not None else ""))
    if not (named and named.binary) or head.raw[257:262] == b"ustar":
        refuse_by_magic(head.name, head.raw)
    chosen, head = _named(named, head) if named else _detect(head)
    if unused := sorted(options.needing() - chosen.options):
        raise ParseError(
            f"{flag(unused[0])} does not apply to {head.name}, which is read as {chosen.name}. "
            "Leave it out, or name another --format."
        )
    return chosen, head


def _named(named: Format, head: Head) -> tuple[Format, Head]:
    if named.binary or named in _NEVER_UNWRAPPED or not head.is_text:
        return named, head
    heads = layers(head)
    return named, next((each for each in reversed(heads) if _fits(named, each, head)), heads[0])


def _fits(candidate: Format, inner: Head, outer: Head) -> bool:
    if inner is not outer:
        if candidate.binary or candidate in _NEVER_UNWRAPPED or not inner.lines:
            return False
        if not candidate.distinct and not all(wrapper.certain for wrapper in inner.wrapping.wrappers):
            return False
    return (candidate.binary or outer.is_text) and candidate.recognises(inner)


def _detect(head: Head) -> tuple[Format, Head]:
    given = head.options.needing()
    heads = layers(head) if head.is_text else [head]
    # An option is a hint, so the formats that understand all of them are asked first.
    for understanding in (True, False):
        for inner in reversed(heads):
            for candidate in FORMATS.values():
                if candidate is youtube.FORMAT:  # From here on, an error log could pass for a table.
                    _refuse_known_text(inner)
                if (given <= candidate.options) == understanding and _fits(candidate, inner, head):
                    return candidate, inner
    if not head.is_text:
        raise ParseError(
            f"Cannot tell the format of {head.name}, which is not text. It starts with {head.raw[:16]!r}. "
            "If it is a binary trace, give --format oracle-general, --format cache2k or --format keys64."
        )
    first = next(each.lines[0] for each in (*reversed(heads), head) if each.lines)
    raise ParseError(
        f"Cannot tell the format of {head.name}. Its first line is\n  {excerpt(first, 200)}\n"
        f"Try --format ({_NAMES}), --key-column for a table, or --pattern '(?P<key>...)' for any other log."
    )


def _refuse_known_text(head: Head) -> None:
    for line, seems, cure in TEXTS:
        if head.share(line) >= 0.5:
            raise refusal(head.name, seems, cure)
