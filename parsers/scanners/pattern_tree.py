"""A regular expression in Polars' syntax, as a tree. Only lines of printable ASCII and tabs are of concern.

It knows classes, groups, alternatives, repetition, `(?i)`, a leading `^` and `$`. Beyond Polars' syntax, `(?=[...])`
looks at the next byte, several groups may share a name, and `LEAVE` gives the line up.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import polars as pl

from ..io.blocks import LEAVE

PLAIN = "\t" + "".join(map(chr, range(32, 127)))
LINE_END = 1 << ord("\n") | 1 << ord("\r")
_ESCAPE = r"\\(?:[xu]\{[0-9a-fA-F]+\}|x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|[dDsSwWtnr]|[^0-9A-Za-z<>])"
_CLASS = r"\[\^?\]?(?:\\.|[^\\\[\]])*\]"
_ATOM = re.compile(rf"{_ESCAPE}|{_CLASS}|[^\\\[()|*+?{{^$]")
_ALIKE = r"(?!.*(?:&&|--|~~|\|\|))[ -~\t]+"
_GROUP = re.compile(r"\((?:\?P?<(?P<name>[^>]+)>|\?(?P<caseless>i)?:|(?![?*]))")
_PEEK = re.compile(rf"\(\?=({_ATOM.pattern})\)")
_TIMES = re.compile(r"(?:(?P<sign>[*+?])|\{(?P<least>[0-9]+)(?P<open>,(?P<most>[0-9]+)?)?\})(?P<lazy>\?)?")
_SIGNS = {"*": (0, None), "+": (1, None), "?": (0, 1)}


class BeyondTheScannerError(Exception):
    """The pattern is left to Polars."""


@dataclass(frozen=True)
class OneOf:
    members: int
    """A bit for each byte."""


@dataclass(frozen=True)
class Peek:
    members: int


@dataclass(frozen=True)
class Leave:
    pass


@dataclass(frozen=True)
class Chain:
    parts: tuple["Tree", ...]


@dataclass(frozen=True)
class Either:
    options: tuple["Tree", ...]


@dataclass(frozen=True)
class Repeat:
    body: "Tree"
    least: int
    most: int | None
    lazy: bool = False


@dataclass(frozen=True)
class Capture:
    name: str
    body: "Tree"


Tree = OneOf | Peek | Leave | Chain | Either | Repeat | Capture


def members_of(characters: str) -> int:
    return sum(1 << ord(character) for character in set(characters))


def whole_line(pattern: str) -> Tree:
    """What a search for the pattern does, as a match from the line's first byte to its last."""
    anything = OneOf(members_of(PLAIN))
    rest = pattern.removeprefix("(?i)")
    parser = _PatternParser(rest.removeprefix("^"))
    tree = parser.either(caseless=rest != pattern)
    is_anchored = rest.startswith("^")
    if not parser.is_done or (is_anchored and isinstance(tree, Either)):
        raise BeyondTheScannerError
    before = () if is_anchored else (Repeat(anything, 0, None, lazy=True),)
    after = () if isinstance(tree, Chain) and tree.parts[-1:] == (Peek(LINE_END),) else (Repeat(anything, 0, None),)
    return Chain((*before, tree, *after))


class _PatternParser:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0

    @property
    def is_done(self) -> bool:
        return self._at == len(self._text)

    def either(self, caseless: bool) -> Tree:
        options = [self._chain(caseless)]
        while self._skips("|"):
            options.append(self._chain(caseless))
        return options[0] if len(options) == 1 else Either(tuple(options))

    def _chain(self, caseless: bool) -> Tree:
        parts = []
        while not self.is_done and self._text[self._at] not in "|)":
            part = self._part(caseless)
            if times := self._take(_TIMES):
                part = Repeat(part, *_bounds(times), lazy=bool(times["lazy"]))
            parts.append(part)
        return Chain(tuple(parts))

    def _part(self, caseless: bool) -> Tree:
        if atom := self._take(_ATOM):
            return OneOf(_members(atom[0], caseless))
        if self._skips("$"):
            return Peek(LINE_END)
        if self._skips(LEAVE):
            return Leave()
        if peek := self._take(_PEEK):
            return Peek(_members(peek[1], caseless))
        if group := self._take(_GROUP):
            body = self.either(caseless or bool(group["caseless"]))
            if self._skips(")"):
                return Capture(group["name"], body) if group["name"] else Chain((body,))
        raise BeyondTheScannerError

    def _take(self, token: re.Pattern[str]) -> re.Match[str] | None:
        if found := token.match(self._text, self._at):
            self._at = found.end()
        return found

    def _skips(self, text: str) -> bool:
        found = self._text.startswith(text, self._at)
        self._at += len(text) if found else 0
        return found


def _bounds(times: re.Match[str]) -> tuple[int, int | None]:
    if times["sign"]:
        return _SIGNS[times["sign"]]
    least = int(times["least"])
    return least, int(times["most"]) if times["most"] else None if times["open"] else least


@cache
def _members(atom: str, caseless: bool) -> int:
    """Python reads most classes as Polars does, and far sooner. Polars itself says what the others hold."""
    spelled = ("(?i)" if caseless else "") + atom
    if re.fullmatch(_ALIKE, atom):
        with suppress(re.error):
            in_python = re.sub(
                r"\\\\|\\x\{(\w+)\}", lambda found: rf"\U{found[1]:0>8}" if found[1] else found[0], spelled
            )
            return members_of("".join(re.findall(in_python, PLAIN)))
    characters = pl.Series(list(PLAIN))
    return members_of("".join(characters.filter(characters.str.contains(spelled))))
