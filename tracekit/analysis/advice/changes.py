"""The changes that can be predicted, as `--what-if` spells them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...core.advice import MAXMEMORY_POLICIES
from ...core.errors import TracekitError
from ...core.experiments import UNLIMITED
from ...core.quantities import SECOND, parse_bytes, parse_duration
from ...core.words import excerpt, joined, without_exponent
from ...policies.listing import KIB

PARAMETER_NAME = r"[A-Za-z0-9_.%\[\]-]{1,60}"
"""Any other could break out of the configuration that is printed for it."""
_LEAST_SIZE, _LEAST_ZONE = 64 * KIB, 32 * KIB
_LONGEST = 10**9
_ROUND_SECONDS = (1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800)
_ROUND_HOURS = (1, 2, 3, 4, 6, 8, 12, 24, 48, 72, 168, 336, 720)
ROUND_DURATIONS = (*_ROUND_SECONDS, *(3600 * hours for hours in _ROUND_HOURS))


@dataclass(frozen=True, kw_only=True)
class Change:
    """Bytes and seconds. None leaves a setting as it is, and an infinite size is no limit."""

    size: float | None = None
    keys_zone: int | None = None
    inactive: float | None = None
    ttl: float | None = None
    ttl_factor: float | None = None
    drop_params: tuple[str, ...] | None = None
    maxmemory_policy: str | None = None

    def __or__(self, other: "Change") -> "Change":
        return replace(self, **{name: value for name, value in vars(other).items() if value is not None})

    def columns(self) -> dict[str, Any]:
        """As a `ChangeRow` has them."""
        size = None if self.size is None else int(min(self.size, UNLIMITED))
        return vars(self) | {"size": size, "drop_params": ",".join(self.drop_params or ()) or None}

    def __str__(self) -> str:
        values = {
            "size": self.size and spelled_size(self.size),
            "keys_zone": self.keys_zone and servers_size(self.keys_zone),
            "inactive": self.inactive and servers_duration(self.inactive),
            "ttl": f"{self.ttl_factor:g}x" if self.ttl_factor else self.ttl and servers_duration(self.ttl),
            "drop-params": ",".join(self.drop_params or ()),
            "maxmemory-policy": self.maxmemory_policy,
        }
        return " ".join(f"{name}={value}" for name, value in values.items() if value)


def parse_change(typed: str) -> Change:
    change, names = Change(), set[str]()
    for name, value in assignments(re.sub(r"\s*([=,])\s*", r"\1", typed).split() or [""], _CHANGES, "--what-if"):
        if (meaning := "size" if name == "maxmemory" else name) in names:
            raise TracekitError(f"--what-if {excerpt(typed)} gives {meaning} twice. Repeat --what-if to compare them.")
        names.add(meaning)
        change |= _CHANGES[name](value)
    return change


def assignments(words: list[str], known: Mapping[str, Any], option: str) -> Iterator[tuple[str, str]]:
    for word in words:
        typed, _, value = (part.strip() for part in word.partition("="))
        plain = "size" if typed == "max_size" else typed.replace("-", "_")
        name = next((name for name in known if name.replace("-", "_") == plain), None)
        if name is None or not value:
            names = joined(list(known), "or")
            raise TracekitError(f"{option} cannot be {excerpt(word)}. Give NAME=VALUE, where NAME is {names}.")
        yield name, value


def parse_size(text: str, name: str = "size") -> float:
    if text.strip().lower() == "unlimited":
        return math.inf
    if (size := parse_bytes(text, name)) < _LEAST_SIZE:
        raise TracekitError(f"{name} cannot be {text!r}, which is under 64 KiB. Give it with its unit, as in 512m.")
    return size


def parse_maxmemory(text: str) -> float:
    """In Redis's own units, where `m` is decimal, `mb` is binary and 0 is no limit."""
    if found := re.fullmatch(r"([0-9]{1,19}) ?([kmg]?)(b?)", text.strip().lower()):
        size = int(found[1]) * (KIB if found[3] else 1000) ** " kmg".index(found[2] or " ")
        return parse_size(str(size), "maxmemory") if size else math.inf
    return parse_size(text, "maxmemory")


def parse_policy(text: str) -> str:
    if text.lower() not in MAXMEMORY_POLICIES:
        raise TracekitError(f"maxmemory-policy cannot be {excerpt(text)}. Give {joined(MAXMEMORY_POLICIES, 'or')}.")
    return text.lower()


def parse_zone(text: str) -> int:
    """nginx writes the zone's name before its size."""
    if (size := parse_bytes(text.rpartition(":")[2], "keys_zone")) < _LEAST_ZONE:
        raise TracekitError(f"keys_zone cannot be {text!r}, which is under 32 KiB. Give it with its unit, as in 10m.")
    return size


def parse_seconds(text: str, name: str) -> float:
    return min(parse_duration(text, name) / SECOND, _LONGEST)


def _ttl(text: str) -> Change:
    if not text.endswith("x"):
        return Change(ttl=parse_seconds(text, "ttl"))
    if not re.fullmatch(r"[0-9]{1,4}(\.[0-9]{1,3})?x", text) or not float(text[:-1]):
        raise TracekitError(f"ttl cannot be {text!r}. Give a factor above 0, as in 2x, or a duration, as in 1h.")
    return Change(ttl_factor=float(text[:-1]))


def _drop_params(text: str) -> Change:
    if not re.fullmatch(f"{PARAMETER_NAME}(?:,{PARAMETER_NAME})*", text):
        raise TracekitError(f"drop-params cannot be {excerpt(text)}. Give whole names, as in utm_source,gclid.")
    return Change(drop_params=tuple(dict.fromkeys(text.split(","))))


_CHANGES: dict[str, Callable[[str], Change]] = {
    "size": lambda text: Change(size=parse_size(text)),
    "ttl": _ttl,
    "inactive": lambda text: Change(inactive=parse_seconds(text, "inactive")),
    "keys_zone": lambda text: Change(keys_zone=parse_zone(text)),
    "drop-params": _drop_params,
    "maxmemory": lambda text: Change(size=parse_maxmemory(text)),
    "maxmemory-policy": lambda text: Change(maxmemory_policy=parse_policy(text)),
}


def spelled_size(size: float) -> str:
    return "unlimited" if math.isinf(size) else _in_whole_units(size, ("KiB", "MiB", "GiB"))


def servers_size(size: float) -> str:
    """nginx takes no `g` for a zone, and `m` suits every setting."""
    return _in_whole_units(size, ("k", "m"))


def _in_whole_units(size: float, units: tuple[str, ...]) -> str:
    count = math.ceil(size / KIB)
    power = max(power for power in range(len(units)) if count % KIB**power == 0)
    return f"{count // KIB**power}{units[power]}"


def servers_duration(seconds: float) -> str:
    """Both servers read it, and so does `--what-if`."""
    for unit, length in (("d", 86_400), ("h", 3600), ("m", 60)):
        if seconds % length == 0:
            return f"{seconds // length:.0f}{unit}"
    return f"{without_exponent(seconds, 10)}s"


def round_size(size: float) -> int:
    """Up, to whole units of which there are at most two digits' worth."""
    unit = KIB ** max(1, min(3, int(math.log(max(size, 1) / 2, KIB))))
    step = unit * 10 ** max(0, len(str(int(size / unit))) - 2)
    return int(max(_LEAST_SIZE, math.ceil(size / step) * step))


def round_duration(seconds: float) -> float:
    """Up."""
    return next((each for each in ROUND_DURATIONS if each >= seconds), 86_400 * math.ceil(seconds / 86_400))
