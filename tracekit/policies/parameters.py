"""The settings that a policy takes."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from ..core.errors import TracekitError
from ..core.quantities import SECOND, parse_bytes, parse_duration
from ..core.rows import Value
from ..core.words import duration
from .batches import Demand


@dataclass(frozen=True)
class Parameter:
    """Set by the user as `policy:name=value`. Its type is that of `default`."""

    name: str
    default: Value
    help: str = ""
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()

    def parse(self, text: str) -> Value:
        if isinstance(self.default, str):
            if self.choices and text not in self.choices:
                raise TracekitError(f"{self.name} cannot be {text!r}. Give {' or '.join(self.choices)}.")
            return text
        whole = isinstance(self.default, int)
        try:
            value = int(text) if whole else float(text)
        except ValueError:
            value = math.nan
        if not (self.minimum <= value <= self.maximum and abs(value) < 1 << 62):
            kind = "a whole number" if whole else "a number"
            ends = (("from", self.minimum), ("to", self.maximum))
            span = "".join(f" {word} {end:g}" for word, end in ends if math.isfinite(end))
            raise TracekitError(f"{self.name} cannot be {text!r}. Give {kind}{span}.")
        return value

    def resolve(self, capacity: int, demand: Demand, settled: Mapping[str, Value]) -> Value:
        return self.default


@dataclass(frozen=True)
class Derived(Parameter):
    """A parameter whose default follows from the cache size, the requests and the parameters before it."""

    rule: Callable[[int, Demand, Mapping[str, Value]], Value] = lambda *_: 0

    def resolve(self, capacity: int, demand: Demand, settled: Mapping[str, Value]) -> Value:
        return self.rule(capacity, demand, settled)


@dataclass(frozen=True)
class Duration(Parameter):
    """Also takes a unit, as in 1h30m."""

    seconds: int = 1
    """What a bare number counts."""

    def parse(self, text: str) -> Value:
        if not text[-1:].isalpha():
            return super().parse(text)
        count = Fraction(0 if re.fullmatch("0+m?s", text) else parse_duration(text, self.name), self.seconds * SECOND)
        if isinstance(self.default, int) and count.denominator != 1:
            raise TracekitError(f"{self.name} cannot be {text!r}. Give a multiple of {duration(self.seconds)}.")
        return super().parse(str(count if count.denominator == 1 else float(count)))


@dataclass(frozen=True)
class Bytes(Parameter):
    """Also takes a unit, as in 4k."""

    def parse(self, text: str) -> Value:
        return super().parse(str(parse_bytes(text, self.name)) if text[-1:].isalpha() else text)


HALVE_EVERY = Parameter("halve_every", 50_000, "requests between halvings of the counts", minimum=1)
