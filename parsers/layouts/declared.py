"""The layout that a server's own format string declares."""

import re
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ...core.errors import ReadOptionError
from ...core.read_options import ReadOptions
from ...core.words import excerpt
from ..schema.names import called
from .assignment import OPTIONS
from .line_layout import ANY, Field, LineLayout
from .variables import MAY_HAVE_SPACES, ROLES, TEXT, VALUES, WIDER, WORD, Value

_NGINX = r"\$\{\w+\}|\$\w+"
_APACHE = r"%%|%(?:!?[0-9]{3}(?:,[0-9]{3})*)?[<>]?(?:\{[^}]*\})?[<>]?(?:\^t[io]|[A-Za-z])"
_ESCAPES = {"t": "\t", "n": "", '"': '"', "'": "'", "\\": "\\"}
_EPOCHS = ("sec", "%s", "msec", "usec")
_FRACTIONS = {"msec_frac": "%3f", "usec_frac": "%6f"}
_EXAMPLE = """--log-format '$remote_addr [$time_local] "$request" $status $body_bytes_sent'"""


@dataclass(frozen=True)
class Declared:
    layouts: list[LineLayout]
    stamp: str | None


@dataclass(frozen=True)
class _Variable:
    name: str
    """As the tables have it."""
    written: str
    value: Value
    after: str
    clock: str | None = None
    """How `%{...}t` spells the time."""


def declared_layout(options: ReadOptions) -> Declared:
    opening, variables = _parsed(_format_string(options.log_format or ""))
    places = _places(variables, options)
    if not places.keys() & {"request", "target"}:
        raise ReadOptionError(
            "--log-format names no request: it needs $request, $request_uri or $uri for nginx, and %r or %U for Apache "
            f"and Varnish. In a shell, put it in single quotes, as in {_EXAMPLE}."
        )
    roles = {place: role for role, place in places.items()}
    befores = [opening, *(each.after for each in variables)]

    def layout(values: Iterable[Value], gap: str) -> LineLayout:
        fields = (_field(variables[at], value, roles.get(at), befores[at]) for at, value in enumerate(values))
        return LineLayout(opening, tuple(fields), gap)

    # A line is first split as if only headers had spaces, since that leaves the fewest ways to split it.
    narrow = (
        WORD if each.value is TEXT and not re.match(MAY_HAVE_SPACES, each.name) else each.value for each in variables
    )
    wide = (WIDER.get(each.value, each.value) for each in variables)
    clock = variables[places["time"]].clock if "time" in places else None
    # An empty field at either end loses its space when the line is trimmed.
    return Declared([layout(narrow, " "), layout(wide, "(?: |^|$)")], None if clock in _EPOCHS else clock)


def _format_string(given: str) -> str:
    """Out of its whole directive, or its pieces in quotes, if it was copied with them."""
    text = given.strip(" \r\n")
    is_directive = re.match(r"(?i)(?:log_format|LogFormat|CustomLog)\s", text)
    if is_directive or re.fullmatch(r"(?:'[^']*'\s*)+;?", text):
        try:
            words = shlex.split(text.removesuffix(";"))
        except ValueError:
            raise ReadOptionError("--log-format has a quote that is never closed. Copy the whole string.") from None
        if not is_directive or words[0] == "log_format":
            text = "".join(word for word in words[2 if is_directive else 0 :] if not word.startswith("escape="))
        else:
            text = next((word for word in words if "%" in word), "")
    return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[0]), text).strip(" ")


def _parsed(text: str) -> tuple[str, list[_Variable]]:
    is_nginx = len(re.findall(_NGINX, text)) > len(re.findall(_APACHE, text))
    pieces = re.split(f"({_NGINX if is_nginx else _APACHE})", text)
    opening, variables = pieces[0], list[_Variable]()
    for written, after in zip(pieces[1::2], pieces[2::2], strict=True):
        bracket = written[0] == "%" and _name(written) == "%t"
        before = "%" + after if written == "%%" else "[" if bracket else ""
        if variables:
            variables[-1] = replace(variables[-1], after=variables[-1].after + before)
        else:
            opening += before
        if written != "%%":
            variables.append(_variable(written, "]" + after if bracket else after))
    return opening, list(_merged(variables))


def _name(written: str) -> str:
    if written[0] == "$":
        return "$" + written.strip("${}").lower()
    argument = re.search(r"\{.*\}", written)
    final = ">" if written.endswith(">s") else ""
    return f"%{final}{argument[0].lower() if argument else ''}{written[-1]}"


def _variable(written: str, after: str) -> _Variable:
    name = _name(written)
    if found := re.search(r"\{(?:begin:?|end:?)?(.+)\}t$", written):
        clock = _FRACTIONS.get(found[1], found[1])
        return _Variable("%t", written, _spaced(clock), after, clock)
    known = VALUES.get(name) or (WORD if name[-1] in "aphTP" and name[0] == "%" else TEXT)
    return _Variable(name, written, known, after)


def _spaced(clock: str) -> Value:
    gaps = len(clock.split()) - 1
    return Value("word", " +".join(["[^ ]+?"] * (gaps + 1)), gaps)


def _merged(variables: list[_Variable]) -> Iterator[_Variable]:
    """Some variables are parts of one value: a time and its fraction, a path and its query, a host and its port."""
    held: _Variable | None = None
    for each in variables:
        if held is None:
            held = each
            continue
        both = replace(held, written=held.written + held.after + each.written, after=each.after)
        if held.clock and each.clock and len(held.after) <= 1 and _continues(held.clock, each.clock):
            clock = held.clock if held.clock in _EPOCHS else held.clock + held.after + each.clock
            held = replace(both, clock=clock, value=_spaced(clock))
        elif _is_one_value(held, each):
            held = both
        else:
            yield held
            held = each
    if held:
        yield held


def _is_one_value(first: _Variable, second: _Variable) -> bool:
    is_query = first.after in ("", "?") and second.name in ("$is_args", *ROLES["query"])
    return (first.name in ROLES["target"] and is_query) or (first.name, first.after, second.name) == ("%v", ":", "%p")


def _continues(clock: str, more: str) -> bool:
    """Whether the second part of a time adds to the first, and is not another spelling of it."""
    if more in _FRACTIONS.values():
        return True
    return (
        clock not in _EPOCHS and more not in _EPOCHS and not set(re.findall("%.", clock)) & set(re.findall("%.", more))
    )


def _places(variables: list[_Variable], options: ReadOptions) -> dict[str, int]:
    names = [each.name for each in variables]
    places = {
        role: names.index(name)
        for role, choices in ROLES.items()
        if (name := next((name for name in choices if name in names), None))
    }
    own_names = [re.sub(r"^\$|^%\{|\}[eonx]$", "", name) for name in names]
    for place in called(own_names, "cache status")[:1]:  # Such as a variable that the operator has mapped.
        places.setdefault("cache status", place)
    if "target" in places and "request" in places and names[places["target"]] != "$request_uri":
        del places["target"]  # The request line has it as it was asked for, before any rewriting.
    if "target" not in places or names[places["target"]] == "$request_uri":
        places.pop("query", None)
    for role, option in OPTIONS.items():
        if (given := getattr(options, option)) is None:
            continue
        for other in ("object size", "content range", "bytes sent", role) if role == "body size" else (role,):
            places.pop(other, None)
        if given != "none":
            place = _given(variables, given)
            places = {other: at for other, at in places.items() if at != place} | {role: place}
    return places


def _given(variables: list[_Variable], given: str) -> int:
    for place, each in enumerate(variables):
        if given in (str(place + 1), each.written, each.written[1:]):
            return place
    listed = ", ".join(f"{number} {each.written}" for number, each in enumerate(variables, 1))
    raise ReadOptionError(f"--log-format has no field {excerpt(given)}. Give one of: {listed}.")


def _field(variable: _Variable, value: Value, role: str | None, before: str) -> Field:
    stop = (variable.after or " ")[0]
    if stop == '"' and before.endswith('"') and value.kind not in ("count", "status"):
        value = Value("quoted", r'(?:[^"\\]|\\.|"+[^ ",|\t]|"+ HTTP/)*"*')
    elif stop not in " \t" and not stop.isalnum() and role in ("request", "host"):
        value = Value("text", ANY if role == "request" else value.loose)
    elif value is TEXT and stop == " ":
        value = Value("free")
    # A field that may hold the text after it does not show its own end.
    kind = "free" if role and stop in ":-./" and value.kind in ("word", "text") and variable.after else value.kind
    return Field(kind, stop, variable.after, value.loose, role, variable.written, value.gaps)
