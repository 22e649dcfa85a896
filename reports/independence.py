"""LRU's measured curve beside Che's approximation."""

from collections.abc import Iterator

from .document import Block, Cell, Look, Paragraph, Series
from .looks import DOTTED, policy_look
from .measured import Curves
from .rate_figures import against_size, spread
from .rate_tables import across_sizes

_CLOSE = 1
_STEADY, _FROM_EMPTY = "Che's approximation", "Che's, from empty"


def che_blocks(curves: Curves) -> Iterator[Block]:
    lru = next((each for each in curves.policies if each["label"] == "lru" and not each["plugin"]), None)
    known = sorted(each for each in curves.trace.che if each.unit == curves.unit)
    points = [each for each in known if ("lru", each.cache_size) in curves.points]
    if lru is None or curves.conditions or len(points) < 2:
        return
    sizes = [each.cache_size for each in points]
    rates = {
        "lru": [curves.points["lru", size].hit_rate.value for size in sizes],
        _STEADY: [100 * each.steady for each in points],
        _FROM_EMPTY: [100 * each.from_empty for each in points if each.from_empty is not None],
    }
    rates = {name: values for name, values in rates.items() if values}
    gaps = [ours - theirs for ours, theirs in zip(rates["lru"], rates.get(_FROM_EMPTY, rates[_STEADY]), strict=True)]
    yield Paragraph(_sentence(max(gaps, key=abs), _FROM_EMPTY in rates))
    looks = policy_look(lru), Look("#0072B2", "", DOTTED), Look("#D55E00", "", (4.0, 2.0))
    caption = "LRU as measured, and by Che's approximation, which assumes a cache that has been running for ever."
    caption += " From empty, every first request is counted as a miss." * (_FROM_EMPTY in rates)
    series = [Series(name, look, sizes, values) for (name, values), look in zip(rates.items(), looks, strict=False)]
    yield against_size(caption, curves.trace, curves.unit, series)
    shown = spread(sizes, 7)
    rows = {name: {size: Cell(f"{values[sizes.index(size)]:.2f}") for size in shown} for name, values in rates.items()}
    yield across_sizes(
        f"{curves.trace.rate_heading} by cache size in {curves.trace.unit_name(curves.unit)}", curves, rows
    )


def _sentence(gap: float, from_empty: bool) -> str:
    model = "Che's approximation" + " for a cache that starts empty" * from_empty
    if abs(gap) <= _CLOSE:
        return f"LRU is within {abs(gap):.2f} points of {model}, so to LRU these requests are as good as independent."
    why = "an item's requests come in bursts" if gap > 0 else "an item's requests keep further apart than chance would"
    return (
        f"LRU is up to {abs(gap):.2f} points {'above' if gap > 0 else 'below'} {model}, and that is how far this trace "
        f"is from the independent requests that Che assumes: {why}."
    )
