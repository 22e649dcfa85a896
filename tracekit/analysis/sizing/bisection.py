"""Finds where a rate that mostly rises with a size first meets a target, in few measurements."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

from ...core.quantities import LARGEST
from ...core.words import FEW_BYTES
from ...policies.listing import Directive

_CLOSE = Fraction(99, 100)
_BLIND_STEP = math.log(4)
_LONGEST_STEP = math.log(1000)


class Bisection:
    """Ask `next` and `record` in turn. Each measurement lies between `short`, which fell short, and `enough`.

    It ends when those two are within 1%, or, if it is `exact`, when no step lies between them.
    """

    def __init__(
        self, steps: Sequence[int], target: float, guide: Callable[[float], float], *, exact: bool = False
    ) -> None:
        """`guide` gives the size that a rate would need on a similar curve, or always the same first guess."""
        self._steps, self._target, self._guide, self._exact = steps, target, guide, exact
        self.short: int | None = None
        self.enough: int | None = None
        self._errors: list[tuple[float, float]] = []
        """The logarithm of each size measured, and of the factor by which the guide finds it too large."""
        self._widths: list[float] = []

    def record(self, size: int, rate: float) -> None:
        if rate >= self._target:
            self.enough = size
        else:
            self.short = size
        self._errors.append((math.log(size), math.log(self._guide(rate) / self._guide(self._target))))
        if self.short and self.enough:
            self._widths.append(math.log(self.enough / self.short))

    def next(self) -> int | None:
        steps, short, enough = self._steps, self.short, self.enough
        low = bisect_right(steps, short) if short else 0
        high = (bisect_left(steps, enough) if enough else len(steps)) - 1
        if low > high or (short and enough and not self._exact and short >= _CLOSE * enough):
            return None
        index = bisect_left(steps, round(self._guess()))
        # Nearer than 1% to either end would tell no more than 1% does.
        if enough and not self._exact:
            index = min(index, bisect_left(steps, _CLOSE * enough))
        if short and not self._exact:
            index = max(index, bisect_right(steps, short / _CLOSE) - 1)
        return steps[max(low, min(index, high))]

    def _guess(self) -> float:
        if not self._errors:
            return self._guide(self._target)
        last, aim = self._errors[-1][0], self._by_secant()
        if self.short and self.enough:
            low, high = math.log(self.short), math.log(self.enough)
            is_slow = len(self._widths) > 2 and self._widths[-1] > self._widths[-3] / 2
            return math.exp((low + high) / 2 if aim is None or is_slow or not low <= aim <= high else aim)
        direction = 1 if self.short else -1
        step = _BLIND_STEP if aim is None or (aim - last) * direction < 0 else abs(aim - last)
        # While one end is open the steps must grow, however near the guide thinks that it is.
        least = 0.01 * 4 ** (len(self._errors) - 3) if len(self._errors) > 2 else 0
        return math.exp(last + direction * min(max(step, least), _LONGEST_STEP))

    def _by_secant(self) -> float | None:
        size, error = self._errors[-1]
        if len(self._errors) == 1:
            return size - error if error or self.enough else None
        earlier_size, earlier_error = self._errors[-2]
        if error == earlier_error:
            return None
        return size - error * (size - earlier_size) / (error - earlier_error)


@cache
def byte_steps() -> list[int]:
    """Sizes of three digits, such as 45.2 MiB, so that an answer can be typed as it is shown."""
    hundredths = [digits * scale for scale in (1, 10, 100) for digits in range(100, 1000)] + [100_000, 101_000, 102_000]
    sizes = (each * 1024**power // 100 for power in range(1, 6) for each in hundredths)
    return [*range(1, FEW_BYTES), *(size for size in sizes if size >= FEW_BYTES)]


def directive_steps(directive: Directive) -> list[int]:
    """Whole numbers, of three digits, of the units that a server knows."""
    counts = [*range(1, 100), *(digits * 10**power for power in range(11) for digits in range(100, 1000))]
    units = sorted(directive.units)
    # A unit takes over where a hundred of it fit, and its steps are 1%.
    ends = [100 * unit for unit in units[1:]]
    return [directive.least] + [
        count * unit
        for unit, begin, end in zip(units, [directive.least + 1, *ends], [*ends, LARGEST], strict=True)
        for count in counts
        if begin <= count * unit < end
    ]


def ttl_steps() -> list[int]:
    """In seconds: whole seconds, minutes, hours and days, up to 70 years."""
    spans = ((1, 1, 6000), (60, 100, 6000), (3600, 100, 2400), (86_400, 100, 70 * 365))
    return [count * unit for unit, first, end in spans for count in range(first, end)]
