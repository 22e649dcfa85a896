"""What each policy asks of the origin: its misses, and what it loads unasked."""

import math
from collections.abc import Iterator, Sequence

from .document import Block, Cell, Paragraph
from .measured import Curves, Facts, Point
from .rate_tables import by_size
from .words import joined, span


def _may_prefetch(policy: Facts, point: Point) -> bool:
    """Results of format_version 1 have no fetches, and do not say which policies prefetch."""
    if point.fetches is not None:
        return point.prefetches
    demand_only = "baselines" in policy["groups"] or (policy["parent"] or policy["name"]) == "lfu"
    return bool(policy["plugin"]) or policy["name"] == "genie" or not demand_only


def prefetchers(curves: Curves, policies: Sequence[Facts]) -> list[Facts]:
    return [each for each in policies if any(_may_prefetch(each, point) for point in curves.along(each).values())]


def fetches_text(points: Sequence[Point]) -> str:
    rates = [point.fetches.value for point in points if point.fetches]
    if len(rates) < len(points):
        return "unknown"
    return "about " * any(point.fetches_estimated for point in points) + span(rates)


def fetch_blocks(curves: Curves, policies: Sequence[Facts]) -> Iterator[Block]:
    """Nothing, if every policy fetches just its misses."""
    loading = prefetchers(curves, policies)
    told = [each for each in policies if all(point.fetches for point in curves.along(each).values())]
    if any(each in told for each in loading):
        caption = "Origin fetches for each request: misses, and items loaded unasked. With no cache it is 1"
        if any(point.fetches_estimated for each in told for point in curves.along(each).values()):
            caption += ". Those marked ~ are estimates"

        def cell(label: str, size: int) -> Cell:
            return Cell(fetches_text([curves.points[label, size]]).replace("about ", "~"))

        yield by_size(caption, curves, told, cell)
    if untold := [each["label"] for each in loading if each not in told]:
        yield Paragraph(f"The origin fetches of {joined(untold)} are not known, and may be more than the misses.")


def winners_load(curves: Curves, winner: Facts, rivals: Sequence[Facts]) -> Iterator[str]:
    """Said whenever a policy is called best."""
    if not prefetchers(curves, [winner]):
        return
    own = curves.along(winner)
    if any(point.fetches is None for point in own.values()):
        yield "Its origin fetches are not known, and may be more than its misses."
        return
    text = f"It loads items unasked, so the origin serves {fetches_text(list(own.values()))} objects a request"
    frugal = {size: fewest_fetches(curves, size, rivals) or winner["label"] for size in own}
    size = max(own, key=lambda size: _rate(own[size]) - _rate(curves.points[frugal[size], size]))
    ours, theirs = fetches_text([own[size]]), fetches_text([curves.points[frugal[size], size]])
    if ours != theirs:
        text += f": with {curves.size_in_words(size)}, {ours} against {theirs} for {frugal[size]}"
    yield f"{text}."


def _rate(point: Point) -> float:
    return point.fetches.value if point.fetches else math.inf


def fewest_fetches(curves: Curves, size: int, policies: Sequence[Facts]) -> str | None:
    told = {label: point for label, point in curves.competing(size, policies).items() if point.fetches}
    return min(told, key=lambda label: _rate(told[label]), default=None)


def worse_than_none(curves: Curves) -> Iterator[str]:
    heavy = {cell: point for cell, point in curves.points.items() if point.fetches and point.fetches.value > 1}
    if labels := list(dict.fromkeys(label for label, _ in heavy)):
        who = joined(labels) if len(labels) <= 4 else f"{', '.join(labels[:3])} and {len(labels) - 3} more"
        yield (
            f"{who} {'asks' if len(labels) == 1 else 'ask'} the origin for {fetches_text(list(heavy.values()))} "
            "objects a request: more than having no cache at all."
        )
