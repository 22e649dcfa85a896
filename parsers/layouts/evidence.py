"""What a sample says about a column: an object's size comes back with the object, and a duration does not."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

_BY_CHANCE = 0.001
_MOSTLY = 0.6
LARGEST_HEADER = 2000
LARGEST_REQUEST = 8192


@dataclass(frozen=True)
class SizeEvidence:
    """A column's numbers in whole answers, with the object of each."""

    objects: Sequence[tuple[str, ...]]
    numbers: Sequence[int]

    @property
    def follows_the_object(self) -> bool:
        """Whether an object has the same number again, more often than chance allows."""
        repeats, same = self._repeats()
        if not repeats or same < _MOSTLY * repeats:
            return False
        firsts = Counter(dict(zip(self.objects, self.numbers, strict=True)).values())
        shared = sum(comb(count, 2) for count in firsts.values()) / max(1, comb(firsts.total(), 2))
        chance = max(shared, 1 / (max(self.numbers) - min(self.numbers) + 1))
        return chance**same * comb(repeats, same) <= _BY_CHANCE

    @property
    def departs_from_the_object(self) -> bool:
        repeats, same = self._repeats()
        return repeats >= 2 and same < (1 - _MOSTLY) * repeats

    @property
    def largest(self) -> int:
        return max(self.numbers, default=0)

    def _repeats(self) -> tuple[int, int]:
        last: dict[tuple[str, ...], int] = {}
        repeats = same = 0
        for asked, number in zip(self.objects, self.numbers, strict=True):
            repeats, same = repeats + (asked in last), same + (last.get(asked) == number)
            last[asked] = number
        return repeats, same


def adds_a_header(larger: Sequence[str], smaller: Sequence[str]) -> bool:
    """Whether one column is the other, or the other and the length of a header."""
    pairs = [(int(one), int(other)) for one, other in zip(larger, smaller, strict=True) if (one + other).isdigit()]
    excess = [one - other for one, other in pairs]
    if not any(excess):
        return bool(pairs)
    varies = max(other for _, other in pairs) - min(other for _, other in pairs) > LARGEST_HEADER
    return varies and all(0 < each < LARGEST_HEADER for each in excess)


def group_alike(one: Sequence[str], other: Sequence[str]) -> bool:
    """Whether two columns would split the requests into the same objects."""
    return len(set(zip(one, other, strict=True))) == len(set(one)) == len(set(other))
