"""Numbers and names as text.

A size or a duration has no separator of thousands, since a comma parts the values of an option it is pasted into.
"""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

MISSING = "–"
WIDTH = 80
"""Of all that is printed to a terminal."""
FEW_BYTES = 10 << 10
_UNITS = (("d", 86_400), ("h", 3600), ("min", 60))
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(text: str) -> str:
    """Spells out control characters, which could otherwise steer a terminal or break a line."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def byte_size(count: float) -> str:
    power = min(5, max(0, int(count).bit_length() - 1) // 10)
    return f"{count / 1024**power:.4g} {' KMGTP'[power] + 'iB' if power else 'B'}"


def amount(size: float, unit: str) -> str:
    if unit == "bytes":
        return f"{size:.0f} B" if size < FEW_BYTES else byte_size(size)
    return capacity(round(size), "item")


def capacity(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def without_exponent(value: float, digits: int) -> str:
    """To so many significant digits. No option takes 1e-05."""
    return f"{Decimal(f'{value:.{digits}g}'):f}"


def percent(share: float) -> str:
    """A target, with as many digits as it was given."""
    return f"{100 * share:.10g}%"


def span(values: Sequence[float], layout: str = ",.2f") -> str:
    return " to ".join(dict.fromkeys(format(value, layout) for value in (min(values), max(values))))


def short_count(count: float) -> str:
    for scale, suffix in ((1e9, "B"), (1e6, "M")):
        if abs(count) >= scale:
            return f"{count / scale:.4g}{suffix}"
    return f"{count:,.0f}" if abs(count) >= 1000 else f"{count:g}"


def signed(value: float) -> str:
    return f"{value:+.2f}".replace("-", "−")


def signed_span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(signed, (min(values), max(values)))))


def power_of_ten(log10: float) -> str:
    """A number given by its logarithm, which may be far outside the range of a float."""
    if 0 <= log10 < 6:
        return f"{10**log10:,.0f}"
    exponent = math.floor(log10)
    digits, carry = f"{10 ** (log10 - exponent):.1e}".split("e")
    return f"{digits}e{exponent + int(carry)}"


def plural(count: int, noun: str, several: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else several or noun + 's'}"


def joined(names: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def some_of(names: Sequence[str], most: int = 5) -> str:
    return joined(names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"])


def duration(seconds: float) -> str:
    for unit, length in _UNITS:
        if seconds >= length and seconds % length == 0:
            return f"{seconds / length:.0f} {unit}"
    return f"{Decimal(str(seconds)).normalize():f} s"


def rough_duration(seconds: float) -> str:
    """In the largest unit of which it is at least two."""
    if 0 < seconds < 0.9995:
        return f"{without_exponent(1000 * seconds, 3)} ms"
    unit, length = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), ("s", 1))
    return f"{seconds / length:.{0 if seconds >= 10 * length else 1}f}".removesuffix(".0") + f" {unit}"


def rough_bytes(count: float) -> str:
    """To two digits."""
    unit = 1024 ** min(5, max(0, int(count).bit_length() - 1) // 10)
    return byte_size(float(f"{count / unit:.2g}") * unit)


def excerpt(text: str, length: int = 100) -> str:
    """Part of the input, quoted so that it is safe to print."""
    return repr(text[:length]) + ("..." if len(text) > length else "")


def exact_bytes(count: int) -> str:
    """The short form if it stands for this number alone, and otherwise every digit."""
    unit = 1024 ** min(5, max(0, count.bit_length() - 1) // 10)
    return byte_size(count) if int(Decimal(f"{count / unit:.4g}") * unit) == count else f"{count} B"


def binary_size(count: int) -> str:
    """Exactly, and as an option takes it: in the largest unit of which it is a whole number."""
    power = max(power for power in range(6) if count % 1024**power == 0)
    return f"{count // 1024**power}{' KMGTP'[power] + 'iB' if power else 'B'}"


def storable(name: str) -> str:
    """A file's name may hold bytes that are not UTF-8, which no table can."""
    return name.encode(errors="backslashreplace").decode()
