"""What an operator wants beside the hit rates: the log's own, the memory really taken, and why requests miss."""

from collections.abc import Iterable, Iterator, Sequence

from ...analysis.sweeps.agreement import log_agreement
from ...analysis.sweeps.curves import Curves, Point, contenders
from ...core.experiments import PolicyMetadata
from ...core.words import MISSING, byte_size, joined
from ..charts import against_size
from ..document import Block, Cell, Figure, Paragraph, Series
from ..labels import size_label, under
from ..looks import numbered_look
from .rate_tables import by_size

_CAUSES = ("compulsory", "expired or invalidated", "capacity", "not admitted")


def operator_blocks(curves: Curves) -> Iterator[Block]:
    if bounded := list(dict.fromkeys(label for (label, _), point in curves.points.items() if point.lower_bound)):
        yield Paragraph(f"The figures of {joined(bounded)} are lower bounds: a prefetch does not count as a refresh.")
    if servers := [each for each in curves.policies if any(point.peak_bytes for point in curves.along(each).values())]:

        def peak(label: str, size: int) -> Cell:
            taken = curves.points[label, size].peak_bytes
            return Cell(MISSING if taken is None else byte_size(taken))

        yield by_size("The most that each server really takes", curves, servers, peak)
    if (servers or not curves.scenario.is_plain) and (policies := _explained(curves)):
        causes = _causes_in(curves.points.values())

        def shares(label: str, size: int) -> Cell:
            return Cell("/".join(f"{share:.1f}" for share in (curves.points[label, size].misses or ())[: len(causes)]))

        longer = "TTL or inactive" if any(point.idle_share for point in curves.points.values()) else "TTL"
        helps = f"A longer {longer} helps the second, and more memory the third"
        yield by_size(f"Misses (% of requests) by cause: {' / '.join(causes)}. {helps}", curves, policies, shares)
    yield from beside_the_log(curves)


def beside_the_log(curves: Curves) -> Iterator[Paragraph]:
    if (found := log_agreement(curves)) is None:
        return
    text = (
        f"The log itself shows a hit rate of {found.logged:.2f}%. The {'nearest ' if found.is_one_of_several else ''}"
        f"prediction is {found.predicted:.2f}%, for {found.label} at {size_label(curves, found.size)}."
    )
    if not found.is_near:
        causes = (
            "a cache that was warm when the log began, or a real TTL that is longer than --ttl"
            if found.predicted < found.logged
            else "a real TTL that is shorter than --ttl (none, unless given), or answers that may not be cached"
        )
        text += (
            f" That is {abs(found.predicted - found.logged):.1f} points apart. If the real server and its size were "
            f"among those replayed, the likely causes are {causes}."
        )
    yield Paragraph(text)


def causes_figure(curves: Curves) -> Iterator[Figure]:
    """For a server if there is one, else for the first policy."""
    curves = curves.limited()
    policies = sorted(contenders(_explained(curves)), key=lambda policy: not policy.is_server)
    if not policies or len(points := curves.along(policies[0])) < 2:
        return
    shares = zip(_causes_in(points.values()), *(point.misses or () for point in points.values()), strict=False)
    series = [Series(cause, numbered_look(n), list(points), y) for n, (cause, *y) in enumerate(shares)]
    caption = f"Why {policies[0].label} misses{under(curves.scenario)}."
    if curves.scenario.start == "cold":
        caption += " From an empty cache, more memory removes only capacity misses."
    yield against_size(caption, curves.trace, curves.scenario, curves.unit, series, "Misses (% of requests)")


def _explained(curves: Curves) -> list[PolicyMetadata]:
    return [policy for policy in curves.policies if all(point.misses for point in curves.along(policy).values())]


def _causes_in(points: Iterable[Point]) -> Sequence[str]:
    return _CAUSES if any(point.misses and point.misses.admission for point in points) else _CAUSES[:-1]
