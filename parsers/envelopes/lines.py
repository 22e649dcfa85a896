"""Prefixes and envelopes that syslog, container runtimes and log shippers put around each line."""

import re
from dataclasses import replace
from functools import partial

import polars as pl

from ...core.errors import ParseError
from ..accounting import LineAccounting
from ..preview import Envelopes, InputPreview
from ..records import json_patterns
from ..records.json_lines import OBJECT, Members, Path, read_members
from ..records.named import Fields
from ..schema.field_choice import choose_fields
from ..schema.names import called
from ..schema.time_choice import is_moment
from .documents import JsonDocument
from .unwrapping import Envelope

_MOST_ENVELOPES = 3
_ISO = r"(?P<stamp>[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9:.]{8,}(?:Z| ?[-+][0-9:]{4,5})?)"
_TAG = r"(?:[\w.:-]+ )??[\w./@-]+(?:\[[^\]]*\])?: "
_LEVEL = "(?i:debug|info|warn|error)"
_REST = "(?P<line>.*)"
_ANY_PIECE = "(?P<stream>stdout|stderr) (?:(?P<partial>P)|F)"
# The name, whether it is certain, and the pattern.
_PREFIXES = (
    ("Kubernetes' prefix", True, rf"^{_ISO} {_ANY_PIECE}(?::[^ ]*)?(?: |$){_REST}"),
    ("kubectl's prefix", True, rf"^\[pod/[^\]]+\] {_REST}"),
    (
        "syslog",
        True,
        rf"^(?:[0-9]+ )?<[0-9]+>1 (?:{_ISO}|-)(?: [^ ]+){{4}} (?:-|(?:\[(?:[^\]\\]|\\.)*\])+) \ufeff?{_REST}",
    ),
    ("syslog", True, rf"^(?:<[0-9]+>)?[A-Z][a-z]{{2}} +[0-9]+ (?:[0-9]{{4}} )?[0-9:.]{{8,}} {_TAG}{_REST}"),
    ("Fluentd's prefix", True, rf'^{_ISO}[\t ][^\s"]+[\t ](?P<line>\{{".*)'),
    (
        "a logger's prefix",
        True,
        rf'^(?P<stamp>[0-9][0-9/:. TZ+-]{{9,}})\t\S*{_LEVEL}\S*\t(?:[^\t]*\t)*?(?P<line>\{{".*)',
    ),
    ("syslog", True, rf"^(?:<[0-9]+>)?{_ISO} {_TAG}{_REST}"),
    (
        "Fluent Bit's prefix",
        True,
        r"^(?:\[[0-9]+\] )?[^ ]+: \[+(?P<stamp>[0-9.]+),(?: ?\{\}\],)? ?(?P<line>\{.*\})\]\s*$",
    ),
    ("Docker Compose's prefix", False, rf"^[\w.-]+ +\| {_REST}"),
    ("a timestamp", False, rf"^{_ISO}[ \t]{_REST}"),
)


def layers(preview: InputPreview) -> list[InputPreview]:
    """The input as it stands, then inside each envelope that it seems to have."""
    previews = [preview]
    if document := _document(preview):
        previews = [InputPreview(preview.source, preview.options, Envelopes(document))]
    for _ in range(_MOST_ENVELOPES):
        if (envelope := _prefix(previews[-1]) or _envelope(previews[-1])) is None:
            break
        previews.append(previews[-1].inside(envelope))
    return previews


def own_meaning(preview: InputPreview, members: Fields) -> str | None:
    """What records mean by their own fields, if anything."""
    try:
        return choose_fields(members.names, members.column, preview.options, preview.name).meaning
    except ParseError:
        return None


def _document(preview: InputPreview) -> JsonDocument | None:
    if re.match(r"\s*\[\s*(?:\{|\[\s*[\[{])", preview.text):
        return JsonDocument(1)
    if not re.match(r'\s*\{\s*"', preview.text):
        return None
    # A list may well have one record on each line.
    in_lines = preview.share(OBJECT) >= 0.3 and not preview.lines[0].endswith(("[", "{", ","))
    records = preview.frame if in_lines else JsonDocument(0).first_records(preview.text, preview.source)
    members = Members(records.head(500), preview)
    listed = None
    if not members.paths or (own_meaning(preview, members) is None and not _message(members)):
        listed = JsonDocument.with_list(preview.text)
    return listed or (None if (preview.share(OBJECT) >= 0.3 and not members.paths) or in_lines else JsonDocument(0))


def _prefix(preview: InputPreview) -> Envelope | None:
    if preview.share("(?i)^#Fields:"):  # The date that starts these lines is their own.
        return None
    for name, certain, pattern in _PREFIXES:
        if preview.share(pattern) >= 0.5:
            envelope = Envelope(name, partial(_without_prefix, pattern), certain, pattern)
            if _ANY_PIECE not in pattern:
                return envelope
            stream = "stderr" if preview.share(f"^{_ISO} stderr ") > 0.5 else "stdout"
            whole = pattern.replace(_ANY_PIECE, f"{stream} F")
            return replace(envelope, pattern=whole, in_pieces=True, on_standard_error=stream == "stderr")
    return None


def _without_prefix(pattern: str, lines: pl.DataFrame, _: LineAccounting) -> pl.DataFrame:
    found = lines.lazy().select(pl.col("line").str.extract_groups(pattern)).unnest("line").collect()
    lines = lines.with_columns(found).with_columns(pl.col("line").fill_null(pl.lit(lines["line"])))
    return lines.with_columns(pl.col("partial").is_not_null()) if "partial" in found.columns else lines


def _message(members: Members) -> int | None:
    return next((place for place in called(members.names, "message") if members.column(place).count()), None)


def _envelope(preview: InputPreview) -> Envelope | None:
    if preview.share(OBJECT) < 0.3:
        return None
    members = Members(preview.frame, preview)
    message, meaning = _message(members), own_meaning(preview, members)
    if message is None or meaning not in (None, "key") or (meaning and preview.options.key_column):
        return None
    paths = {"line": members.paths[message]}
    stamps = (place for place in called(members.names, "time") if is_moment(members.column(place).drop_nulls()))
    if (stamp := next(stamps, None)) is not None:
        paths["stamp"] = members.paths[stamp]
    if "stream" in members.names:
        paths["stream"] = ("stream",)
    # Docker cuts a long line into pieces, and only the last has the line end.
    docker = {"log", "stream"} <= set(members.names) and bool(members.column(message).str.ends_with("\n").any())
    name = "Docker's envelope" if docker else f"the JSON field {members.names[message]}"
    # The scanner has to be told a stream, and the commonest is standard error for some servers.
    streams = members.column(members.names.index("stream")) if "stream" in paths else None
    on_error = streams is not None and bool((streams == "stderr").sum() * 2 > len(streams))
    values = {
        "line": rf'"(?P<line>{json_patterns.OF_ASCII})' + (r'\\n"' if docker else r'(?:\\n)?"'),
        "stamp": json_patterns.value_of(["stamp"]),
        "stream": '"stderr"' if on_error else '"stdout"',
    }
    pattern = json_patterns.in_usual_orders({path: values[role] for role, path in paths.items()}, preview.frame)
    return Envelope(name, partial(_out_of_envelope, paths, docker), meaning is None, pattern, True, docker, on_error)


def _out_of_envelope(
    paths: dict[str, Path], in_pieces: bool, lines: pl.DataFrame, accounting: LineAccounting
) -> pl.DataFrame:
    found = read_members(lines, paths, accounting).drop("is_object")
    partial = {"partial": ~pl.col("line").str.ends_with("\n").fill_null(True)} if in_pieces else {}
    line = pl.col("line").str.strip_suffix("\n").str.strip_suffix("\r").fill_null(pl.lit(lines["line"]))
    return lines.with_columns(found).with_columns(line, **partial)
