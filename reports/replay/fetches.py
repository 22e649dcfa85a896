"""The load on the origin, in words."""

from collections.abc import Iterator, Sequence

from ...analysis.sweeps.curves import Curves, Point, Policies
from ...analysis.sweeps.ranking import prefetchers, widest_fetch_gap, worse_than_no_cache
from ...core.experiments import PolicyMetadata
from ...core.words import joined, span
from ..document import Block, Cell, Paragraph
from ..labels import size_in_words
from .rate_tables import by_size


def fetches_text(points: Sequence[Point]) -> str:
    rates = [point.fetches.value for point in points if point.fetches]
    if len(rates) < len(points):
        return "unknown"
    return ("about " if any(point.fetches_estimated for point in points) else "") + span(rates)


def fetches_cell(points: Sequence[Point]) -> Cell:
    return Cell(fetches_text(points), value=points[0].fetches.value if points[0].fetches else None)


def fetch_blocks(curves: Curves, policies: Policies) -> Iterator[Block]:
    """Nothing, if every policy fetches just its misses."""
    loading = prefetchers(curves, policies)
    told = [each for each in policies if all(point.fetches for point in curves.along(each).values())]
    if any(each in told for each in loading):
        caption = "Origin fetches for each request: misses and prefetches. With no cache it is 1"
        yield by_size(caption, curves, told, lambda *key: fetches_cell([curves.points[key]]))
    if untold := [each.label for each in loading if each not in told]:
        yield Paragraph(f"The origin fetches of {joined(untold)} are not known, and may be more than the misses.")


def winners_load(curves: Curves, winner: PolicyMetadata) -> Iterator[str]:
    """Said whenever a policy is called best."""
    if not prefetchers(curves, [winner]):
        return
    own = curves.along(winner)
    if any(point.fetches is None for point in own.values()):
        yield f"The origin fetches of {winner.label} are not known, and may be more than its misses."
        return
    text = f"{winner.label} prefetches, so the origin serves {fetches_text(list(own.values()))} objects a request"
    size, frugal = widest_fetch_gap(curves, winner)
    ours, theirs = fetches_text([own[size]]), fetches_text([curves.points[frugal, size]])
    if ours != theirs:
        text += f": with {size_in_words(curves, size)}, {ours} against {theirs} for {frugal}"
    yield f"{text}."


def overload(curves: Curves) -> Iterator[str]:
    heavy = worse_than_no_cache(curves)
    if labels := list(dict.fromkeys(label for label, _ in heavy)):
        who = joined(labels) if len(labels) <= 4 else f"{', '.join(labels[:3])} and {len(labels) - 3} more"
        yield (
            f"{who} {'asks' if len(labels) == 1 else 'ask'} the origin for {fetches_text(list(heavy.values()))} "
            "objects a request: more than having no cache at all."
        )
