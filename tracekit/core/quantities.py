"""Cache sizes, warm-ups and shares, as users write them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from .errors import TracekitError, warn
from .options import listed
from .words import byte_size, without_exponent

DEFAULT_SIZES = "2%,4%,6%,8%,10%"
LARGEST = 1 << 61
SECOND = 10**9
_MOST_IN_RANGE = 10_000
_NUMBER = r"([0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})"
_THOUSANDS = re.compile(r"(?<![\w.])(?<!:)[1-9][0-9]{0,2}(?:,[0-9]{3})+(?![0-9])")
_DECIMAL = re.compile(r"(?<![\w.:])([0-9]+),([0-9]{1,2})(?= ?(?:%|[A-Za-z]))")
_SECONDS_IN = {"s": 1, "min": 60, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_SECONDS_IN |= {"M": 30 * 86_400, "y": 365 * 86_400}  # As nginx counts them.
_TIME_UNITS = {"ns": 1, "us": 10**3, "µs": 10**3, "ms": 10**6}
_TIME_UNITS |= {unit: seconds * SECOND for unit, seconds in _SECONDS_IN.items()}
_TIME_PART = rf"{_NUMBER} ?({'|'.join(_TIME_UNITS)}) ?"
_ITEM_UNITS = ("", "item", "items", "object", "objects", "block", "blocks")
_TOKEN_UNITS = {"token": 1, "tokens": 1, "ktokens": 10**3, "mtokens": 10**6}
_BYTE_UNITS = {f"{prefix}b": 1000**power for power, prefix in enumerate(["", *"kmgtp"])}
_BYTE_UNITS |= {f"{prefix}ib": 1024**power for power, prefix in enumerate("kmgtp", 1)}
# `512k` and `100m` are binary, as in nginx, Varnish and memcached.
_BYTE_UNITS |= {prefix: 1024**power for power, prefix in enumerate("kmgtp", 1)}


@dataclass(frozen=True)
class Size:
    label: str
    amount: Fraction
    kind: Literal["items", "share", "bytes", "tokens", "unlimited"]
    typed_unit: str = ""
    """In lower case. Empty for a bare number, and for a size inside a range."""

    @property
    def in_bytes(self) -> bool:
        return self.kind == "bytes"

    def capacity(self, library: int) -> int:
        return min(max(1, math.floor(self.amount * library / 100 if self.kind == "share" else self.amount)), LARGEST)


def parse_sizes(asked: str | int | Sequence[str | int]) -> list[Size]:
    texts = [text.strip() for text in listed(asked).split(",")]
    return [size for text in texts for size in (_range(text) if ".." in text else [_size(text)])]


def _size(text: str) -> Size:
    if text.lower() == "unlimited":
        return Size("unlimited", Fraction(LARGEST), "unlimited")
    if found := re.fullmatch(rf"{_NUMBER} ?(%|[A-Za-z]*)", text):
        amount, unit = Fraction(found[1]), found[2].lower()
        if unit == "%" and amount > 0:
            return Size(text, amount, "share")
        if unit in _BYTE_UNITS and 1 <= amount * _BYTE_UNITS[unit] <= LARGEST:
            return Size(text, amount * _BYTE_UNITS[unit], "bytes", unit)
        if unit in _TOKEN_UNITS and 1 <= amount * _TOKEN_UNITS[unit] <= LARGEST:
            return Size(text, amount * _TOKEN_UNITS[unit], "tokens", unit)
        if unit in _ITEM_UNITS and amount.denominator == 1 and 1 <= amount <= LARGEST:
            return Size(text, amount, "items", unit)
    raise TracekitError(
        f"{text!r} is not a cache size. Give a count above 0 (1000), a share of the unique objects (2%), "
        "bytes (64MiB, 100m), tokens (2Mtokens), a range (0.1%..20%:50) or unlimited."
    )


def parse_bytes(asked: str | int, flag: str) -> int:
    """A size that was shown rounded, as 1.953 MiB, is rounded down to whole bytes."""
    found = re.fullmatch(rf"{_NUMBER} ?([A-Za-z]*)", str(asked).strip())
    number, unit = (Fraction(found[1]), _BYTE_UNITS.get(found[2].lower() or "b", 0)) if found else (Fraction(0), 0)
    amount = number * unit
    if (unit == 1 and number.denominator != 1) or not 1 <= amount <= LARGEST:
        raise TracekitError(f"{flag} cannot be {asked!r}. Give whole bytes above 0, such as 4096 or 4KiB.")
    return int(amount)


def _range(text: str) -> list[Size]:
    """`low..high:n` is n sizes, evenly spaced on a log scale."""
    found = re.fullmatch(r"(.+?)\.\.(.+):([0-9]{1,9})", text)
    if found:
        low, high, count = _size(found[1]), _size(found[2]), int(found[3])
    if not found or low.kind != high.kind or low.amount >= high.amount or not 2 <= count <= _MOST_IN_RANGE:
        raise TracekitError(
            f"{text!r} is not a range of sizes. Write low..high:count, with both ends in one unit and a "
            f"count from 2 to {_MOST_IN_RANGE:,}, as in 0.1%..20%:50."
        )
    between = []
    for step in range(1, count - 1):
        # Twelve digits, so that 10..1000:3 gives 100 and not 99.
        amount = Fraction(f"{float(low.amount) * float(high.amount / low.amount) ** (step / (count - 1)):.12g}")
        between.append(Size(_label(amount, low), amount, low.kind))
    return [low, *between, high]


def _label(amount: Fraction, like: Size) -> str:
    if like.kind == "share":
        return f"{without_exponent(float(amount), 3)}%"
    if like.kind == "tokens":
        return f"{math.floor(amount)}tokens"
    if like.kind == "items" or amount < 1024:
        return f"{math.floor(amount)}{'B' if like.in_bytes else ''}"
    power = min(5, int(math.log(amount, 1024)))
    return f"{float(amount / 1024**power):.4g}{' KMGTP'[power]}iB"


def parse_duration(asked: object, flag: str) -> int:
    """Nanoseconds, from seconds or from numbers with units, as in 1h30m."""
    text = re.sub(rf"^{_NUMBER}$", r"\1s", str(asked).strip())
    parts = re.findall(_TIME_PART, text) if re.fullmatch(f"(?:{_TIME_PART}){{1,7}}", text) else []
    nanoseconds = round(sum(Fraction(number) * _TIME_UNITS[unit] for number, unit in parts))
    if not 0 < nanoseconds <= LARGEST:
        raise TracekitError(f"{flag} cannot be {asked!r}. Give a duration above 0 and under 73 years, as in 90s or 2h.")
    return nanoseconds


def redis_doubt(typed: str) -> str | None:
    """Redis's `mb` is binary and its `m` decimal, the other way round from here."""
    if not (found := re.fullmatch(rf"{_NUMBER} ?([kmg])(b?)", typed.strip(), re.IGNORECASE)):
        return None
    binary = f"{found[1]}{found[2].upper()}iB"
    decimal = int(Fraction(found[1]) * _BYTE_UNITS[f"{found[2].lower()}b"])
    if found[3]:
        taken, meant = f"{decimal} bytes ({byte_size(decimal)})", binary
    else:
        taken, meant = binary, f"{decimal}B ({byte_size(decimal)})"
    return f"{typed} is taken as {taken}, which is not how Redis reads it. For what Redis means, write {meant}."


def is_duration(asked: object) -> bool:
    """Beside counts, 1M is far more likely a million than nginx's month."""
    return str(asked).strip().endswith(tuple(_TIME_UNITS.keys() - {"M"}))


def exact_rate(rate: float | str) -> Fraction:
    """Its denominator is small enough that a float holds it without loss."""
    return Fraction(rate).limit_denominator(10**6)


def parse_rate(asked: object) -> Fraction:
    found = re.fullmatch(_NUMBER, str(asked).strip())
    rate = exact_rate(found[1]) if found else Fraction(0)
    if not 0 < rate.numerator <= 2 * 10**9:
        raise TracekitError(f"--rate cannot be {asked!r}. Give the requests a second, such as 100 or 0.5.")
    return rate


def parse_warmup(asked: str | int, length: int, trace: str) -> int:
    found = re.fullmatch(rf"([0-9]{{1,30}})|{_NUMBER}%", str(asked).strip())
    if not found:
        raise TracekitError(f"--warmup cannot be {asked!r}. Give requests (1000), a share (10%) or a duration (1h).")
    warmup = int(found[1]) if found[1] else math.floor(Fraction(found[2]) * length / 100)
    if warmup >= length:
        raise TracekitError(f"A warm-up of {warmup:,} covers all of {trace}. Give a smaller --warmup.")
    return warmup


def parse_targets(asked: str | float | Sequence[str | float]) -> list[float]:
    return sorted({_target(text.strip()) for text in listed(asked).split(",")})


def _target(text: str) -> float:
    found = re.fullmatch(rf"{_NUMBER}(e-[0-9]{{1,2}})? ?(%?)", text)
    number = Fraction(found[1] + (found[2] or "")) if found else Fraction(0)
    if found and not found[3] and 1 <= number <= 100 and text != "1.0":
        fraction, every = float(number / 100), ", or 100% for every request" if number == 1 else ""
        raise TracekitError(f"--target {text} is ambiguous. Write {text}% or the fraction {fraction}{every}.")
    share = number / 100 if found and found[3] else number
    if not 0 < share <= 1:
        raise TracekitError(f"--target cannot be {text!r}. Give a hit rate above 0% and up to 100%, as in 80% or 0.8.")
    return float(share)


def parse_report_target(asked: str | float) -> float:
    """`replay` and `report` were released taking 0, and 80 for 80%, so those get a warning and no error."""
    share = parse_share(asked, "--target")
    if share == 0:
        warn("Every cache meets a --target of 0. Give a hit rate such as 80%.")
    elif "%" not in str(asked) and _number_in(asked) > 1:
        warn(f"--target {asked} is taken as {asked}%. Write it so, or as {share:.12g}.")
    warn_if_bare_one(asked, "--target")
    return share


def warn_if_bare_one(asked: str | float, flag: str) -> None:
    if parse_share(asked, flag) == 1 and "%" not in str(asked) and _number_in(asked) == 1:
        warn(f"{flag} {asked} is taken as 100%. For one percent, write 1%.")


def parse_share(asked: str | float, flag: str) -> float:
    """From 0 to 1. A bare number is a fraction up to 1, and a percentage above."""
    number = _number_in(asked)
    if not 0 <= number <= 100:
        raise TracekitError(f"{flag} cannot be {asked!r}. Give a percentage from 0% to 100%, with its sign, as in 80%.")
    return float(number / 100 if "%" in str(asked) or number > 1 else number)


def _number_in(share: str | float) -> Fraction:
    """Negative if there is none."""
    text = str(share).strip().removesuffix("%")
    with suppress(ValueError, ZeroDivisionError, OverflowError):
        if len(text) < 30:
            # Fraction would compute every digit of a huge power of ten.
            return Fraction(float(text) if re.search(r"[eE][-+]?[\d_]{3}", text) else text)
    return Fraction(-1)


def check_commas(asked: object, name: str, *, takes_list: bool = True) -> None:
    """A comma parts the values of a list, but people also write it inside a number.

    A list that is valid keeps its meaning, with a warning. One that is not gets the likely cause.
    """
    if not isinstance(asked, str):
        return
    doubts = [(found[0], found[0].replace(",", "")) for found in _THOUSANDS.finditer(asked) if not _is_list(found[0])]
    doubts += [(found[0], f"{found[1]}.{found[2]}") for found in _DECIMAL.finditer(asked)]
    for typed, meant in doubts:
        values = list(map(int, typed.split(",")))
        if not takes_list or 0 in values:
            raise TracekitError(f"In {name}, a comma parts values, so {typed} is not one number. Write {meant}.")
        warn(f"In {name}, {typed} is taken as {len(values)} values. For one number, write {meant}.")


def _is_list(typed: str) -> bool:
    """Nobody who writes 100,200,500 means a hundred million."""
    values = list(map(int, typed.split(",")))
    return values[0] >= 100 and values == sorted(set(values))
