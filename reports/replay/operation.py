"""What an operator wants beside the hit rates: the log's own, the memory really taken, and why requests miss."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from ...analysis.sweeps.agreement import log_agreement
from ...analysis.sweeps.curves import Curves, Point, contenders
from ...analysis.sweeps.ranking import front_runners
from ...core.experiments import PolicyMetadata
from ...core.words import byte_size, joined, some_of
from ..charts import against_size, spread
from ..document import Block, Cell, Figure, Paragraph, Series, Table, quantity
from ..labels import size_cell, size_heading, size_label, under
from ..looks import numbered_look
from .rate_tables import by_size

_CAUSES = ("compulsory", "expired or invalidated", "capacity", "not admitted")
_MOST_ROWS = 20


def operator_blocks(curves: Curves) -> Iterator[Block]:
    if servers := [each for each in curves.policies if any(point.peak_bytes for point in curves.along(each).values())]:
        caption = "The most that each server really takes, by the size that it is given"
        yield by_size(caption, curves, servers, lambda *key: quantity(curves.points[key].peak_bytes, byte_size))
    if _has_causes(curves) and (policies := _explained(curves)):
        causes, rows = _causes_in(curves.points.values()), []
        sizes = spread(curves.sizes, max(2, _MOST_ROWS // len(policies)))
        for policy, size in product(policies, sizes):
            if (point := curves.points.get((policy.label, size))) and point.misses:
                shares = (quantity(point.misses[place], ".1f") for place in causes)
                rows.append([Cell(policy.label), size_cell(curves, size), *shares])
        longer = "TTL or inactive" if any(point.idle_share for point in curves.points.values()) else "TTL"
        caption = "Misses (% of requests) by cause"
        caption += f", at {len(sizes)} of the {len(curves.sizes)} sizes" if len(sizes) < len(curves.sizes) else ""
        caption += ". More memory helps against capacity misses"
        caption += (
            f", and a longer {longer} against expiry"
            if any(row.misses and row.misses.stale for row in curves.points.values())
            else ""
        )
        caption += _unexplained(curves, policies)
        yield Table(caption, ["Policy", size_heading(curves), *map(str.capitalize, causes.values())], rows)


def lower_bound_note(curves: Curves) -> Iterator[Paragraph]:
    if bounded := list(dict.fromkeys(label for (label, _), point in curves.points.items() if point.lower_bound)):
        yield Paragraph(f"The figures of {joined(bounded)} are lower bounds: a prefetch does not count as a refresh.")


def beside_the_log(curves: Curves, *, is_said: bool) -> Iterator[Paragraph]:
    """`is_said` if the log's own hit rate has been given already."""
    if (found := log_agreement(curves)) is None:
        return
    sentences = [] if is_said else [f"The log itself shows a hit rate of {found.logged:.2f}%."]
    if found.is_one_of_several:
        where = f"for {found.label} at {size_label(curves, found.size)}"
        sentences.append(f"The nearest prediction is {found.predicted:.2f}%, {where}.")
    if not found.is_near:
        causes = (
            "a cache that was warm when the log began, or a real TTL that is longer than --ttl"
            if found.predicted < found.logged
            else "a real TTL that is shorter than --ttl (none, unless given), or answers that may not be cached"
        )
        sentences.append(
            f"The prediction and the log are {abs(found.predicted - found.logged):.1f} points apart. If the real "
            f"server and its size were among those replayed, the likely causes are {causes}."
        )
    if sentences:
        yield Paragraph(" ".join(sentences))


def causes_figure(curves: Curves) -> Iterator[Figure]:
    """For a server if there is one, else for the best policy whose causes are known."""
    curves = curves.limited()
    known = [policy for policy in contenders(_explained(curves)) if len(curves.along(policy)) > 1]
    if not known:
        return
    best = front_runners(curves, known) or known
    policy = next((each for each in known if each.is_server), best[0])
    points = curves.along(policy)
    series = [
        Series(
            cause, numbered_look(place), list(points), [each.misses[place] for each in points.values() if each.misses]
        )
        for place, cause in _causes_in(points.values()).items()
    ]
    caption = f"Why {policy.label} misses{under(curves.scenario)}."
    if len(known) > 1 and not policy.is_server:
        caption += " Of the policies whose causes are known, it hits most on average."
    if curves.scenario.start == "cold":
        caption += " From an empty cache, more memory removes only capacity misses."
    yield against_size(caption, curves.trace, curves.scenario, curves.unit, series, "Misses (% of requests)")


def _has_causes(curves: Curves) -> bool:
    """Otherwise the misses are the compulsory ones and the rest."""
    return not curves.scenario.is_plain or any(point.peak_bytes for point in curves.points.values())


def _unexplained(curves: Curves, explained: Sequence[PolicyMetadata]) -> str:
    others = [policy.label for policy in curves.policies if policy not in explained]
    return f". The causes are not known for {some_of(others, 12)}" if others else ""


def _explained(curves: Curves) -> list[PolicyMetadata]:
    return [policy for policy in curves.policies if all(point.misses for point in curves.along(policy).values())]


def _causes_in(points: Iterable[Point]) -> dict[int, str]:
    """Those that occur, by their place in `MissShares`."""
    shares = [point.misses for point in points if point.misses]
    return {place: cause for place, cause in enumerate(_CAUSES) if any(each[place] for each in shares) or not place}
