"""Which envelopes and which format an input has."""

import re

from ..core.errors import ParseError, ReadOptionError
from ..core.options import flag
from ..core.words import excerpt
from .contract import Format
from .envelopes.lines import layers
from .io.refusals import TEXTS, refusal, refuse_by_magic
from .preview import Envelopes, InputPreview
from .youtube.tables import YOUTUBE

# isort: off
from .formats import arc, csv, fixed, jsonl, keys, lcs, lines, numbers, oracle_general
from .formats import pairs, parquet, pattern, proxies, twitter, vscsi, w3c, web
from .formats.key_value import memcached, redis

# In the order in which they are tried: the more distinct a layout, the earlier.
_ORDER = (
    *(pattern.FORMAT, parquet.FORMAT, lcs.FORMAT, oracle_general.FORMAT, keys.CACHE2K, keys.KEYS64, vscsi.FORMAT),
    *(w3c.FORMAT, w3c.ZEEK, jsonl.FORMAT),
    *(proxies.S3, proxies.HAPROXY, proxies.ALB, proxies.ENVOY, fixed.IBM, proxies.SQUID, proxies.BUNNY),
    *(redis.FORMAT, memcached.FORMAT, twitter.FORMAT, fixed.MSR, fixed.SPC, fixed.ALIBABA, pairs.FORMAT, web.FORMAT),
    *(YOUTUBE, arc.FORMAT, numbers.DISKSIM, numbers.MOVIELENS, numbers.WEBCACHESIM, csv.FORMAT, lines.FORMAT),
)
FORMATS: dict[str, Format] = {each.name: each for each in _ORDER}
_OUTLINE = 256
_NAMES = ", ".join(sorted(FORMATS.keys() - {"pattern"}))
# These see each line as it stands.
_NEVER_UNWRAPPED = (pattern.FORMAT, lines.FORMAT, YOUTUBE)


class FormatChooser:
    """For the files of one ingest. One that starts like an earlier one is first tried in that one's format."""

    def __init__(self) -> None:
        self._chosen: dict[str, tuple[Format, Envelopes]] = {}

    def choose(self, preview: InputPreview) -> tuple[Format, Envelopes]:
        outline = re.sub("[0-9]+", "0", re.sub("[A-Za-z]+", "a", preview.raw[:_OUTLINE].decode("latin-1")))[
            : _OUTLINE // 8
        ]
        if known := self._chosen.get(outline):
            inner = InputPreview(preview.source, preview.options, known[1])
            if inner.lines and known[0].recognises(inner):
                return known
        chosen, inner = choose_format(preview)
        if chosen.distinct and not chosen.binary and chosen is not YOUTUBE:
            self._chosen[outline] = chosen, inner.envelopes
        return chosen, inner.envelopes


def choose_format(preview: InputPreview) -> tuple[Format, InputPreview]:
    """The format, and the input inside the envelopes under which it has that format."""
    options = preview.options
    if options.format is not None and options.format not in FORMATS:
        raise ParseError(f"Unknown format {options.format!r}. Choose one of: {_NAMES}.")
    implied = "pattern" if options.pattern is not None else "web" if options.log_format is not None else ""
    named = FORMATS.get(options.format or implied)
    if not (named and named.binary) or preview.raw[257:262] == b"ustar":
        refuse_by_magic(preview.name, preview.raw)
    chosen, preview = _named(named, preview) if named else _detect(preview)
    if unused := sorted(options.needing() - chosen.options):
        raise ReadOptionError(
            f"{flag(unused[0])} does not apply to {preview.name}, which is read as {chosen.name}. "
            "Leave it out, or name another --format."
        )
    return chosen, preview


def _named(named: Format, preview: InputPreview) -> tuple[Format, InputPreview]:
    if named.binary or named in _NEVER_UNWRAPPED or not preview.is_text:
        return named, preview
    previews = layers(preview)
    return named, next((each for each in reversed(previews) if _fits(named, each, preview)), previews[0])


def _fits(candidate: Format, inner: InputPreview, outer: InputPreview) -> bool:
    if inner is not outer:
        if candidate.binary or candidate in _NEVER_UNWRAPPED or not inner.lines:
            return False
        if not candidate.distinct and not inner.envelopes.are_certain:
            return False
    return (candidate.binary or outer.is_text) and candidate.recognises(inner)


def _detect(preview: InputPreview) -> tuple[Format, InputPreview]:
    given = preview.options.needing()
    previews = layers(preview) if preview.is_text else [preview]
    # An option is a hint, so the formats that understand all of them are asked first.
    for understanding in (True, False):
        for inner in reversed(previews):
            for candidate in FORMATS.values():
                if candidate is YOUTUBE:  # From here on, an error log could pass for a table.
                    _refuse_known_text(inner)
                if (given <= candidate.options) == understanding and _fits(candidate, inner, preview):
                    return candidate, inner
    if not preview.is_text:
        raise ReadOptionError(
            f"Cannot tell the format of {preview.name}, which is not text. It starts with {preview.raw[:16]!r}. "
            "If it is a binary trace, give --format oracle-general, --format cache2k or --format keys64."
        )
    first = next(each.lines[0] for each in (*reversed(previews), preview) if each.lines)
    raise ReadOptionError(
        f"Cannot tell the format of {preview.name}. Its first line is\n  {excerpt(first, 200)}\n"
        f"Try --format ({_NAMES}), --log-format for a web server's log, --key-column for a table "
        "(with --views-column if it holds counts), or --pattern '(?P<key>...)' for any other log."
    )


def _refuse_known_text(preview: InputPreview) -> None:
    for line, seems, fix in TEXTS:
        if preview.share(line) >= 0.5:
            raise refusal(preview.name, seems, fix)
