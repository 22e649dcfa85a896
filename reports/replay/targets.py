"""How far a replay's sizes go towards a target, and the command that finds the rest."""

from collections.abc import Iterator, Sequence

from ...analysis.sweeps.curves import Curves
from ...analysis.sweeps.ranking import prefetchers, verdict_on
from ...analysis.sweeps.targets import Reach, is_past_maximum, maximum_hit_rate, reaches, sizing_command
from ...core.experiments import UNLIMITED, PolicyMetadata
from ...core.words import percent
from ..document import Block, Cell, Code, Paragraph, Table
from ..labels import (
    metric_heading,
    rate_cell,
    size_heading,
    size_in_words,
    size_label,
)
from ..notes import inactive_note
from .fetches import fetches_cell


def maximum_blocks(curves: Curves, winner: PolicyMetadata | None) -> Iterator[Paragraph]:
    if limits := _limits(curves, winner):
        yield Paragraph(" ".join(limits))


def sizing_hint(curves: Curves) -> Iterator[Block]:
    verdict = verdict_on(curves)
    yield Paragraph("To find the size for a hit rate:")
    yield Code((sizing_command(curves, verdict.winner if verdict else None, None),))


def target_blocks(curves: Curves, target: float, winner: PolicyMetadata | None) -> Iterator[Block]:
    found = reaches(curves, target)
    if (first := next((each for each in found if not each.policy.foresight), None)) and first.size:
        news = f"is reached by {first.policy.label} with {size_in_words(curves, first.size)}."
    elif is_past_maximum(curves, target):
        news = "is out of reach from an empty cache."
    else:
        news = f"is not reached with {size_in_words(curves, curves.sizes[-1])}, the most replayed."
    asked = f"A hit rate of {percent(target)}" if curves.metric == "miss-ratio" else percent(target)
    advice = "This finds the exact size, or what stands in its way:"
    yield Paragraph(" ".join([asked, news, *_limits(curves, winner), advice]))
    yield Code((sizing_command(curves, winner, target),))
    if len(curves.points) > 1:
        yield _table(curves, target, found)


def _limits(curves: Curves, winner: PolicyMetadata | None) -> list[str]:
    return [*_maximum(curves), *_staleness(curves, winner), *_idleness(curves)]


def _maximum(curves: Curves) -> Iterator[str]:
    if (maximum := maximum_hit_rate(curves)) is not None and maximum < 100:
        unless = " without prefetching" if any(policy.loads_unrequested for policy in curves.policies) else ""
        compulsory = f"{100 - maximum:.2f}% of the requests are compulsory misses"
        if curves.metric == "miss-ratio":
            yield f"From an empty cache, {compulsory}, which no size can avoid{unless}."
        else:
            yield f"From an empty cache, no size can pass {maximum:.2f}%{unless}: {compulsory}."


def _staleness(curves: Curves, winner: PolicyMetadata | None) -> Iterator[str]:
    size, point = max(curves.along(winner).items()) if winner else (0, None)
    if point and (misses := point.misses) and (stale := misses.stale - 100 * (point.idle_share or 0)) > 1e-9:
        yield (
            f"With {size_in_words(curves, size)}, {stale:.2f}% of the requests find their object expired or "
            f"invalidated and {misses.capacity:.2f}% are capacity misses"
            + (", so expiry and writes now cost more than memory does." if stale > misses.capacity else ".")
        )


def _idleness(curves: Curves) -> Iterator[str]:
    for policy in curves.policies:
        size, point = max(curves.along(policy).items())
        yield from inactive_note(policy, point.idle_share, f"With {size_in_words(curves, size)}")


def _table(curves: Curves, target: float, found: Sequence[Reach]) -> Table:
    rows, with_fetches = [], bool(prefetchers(curves, curves.policies))
    for policy, size, point, is_impossible in found:
        if size and size != UNLIMITED:
            needed = size_label(curves, size)
        else:
            short = [each for each in curves.along(policy) if each != UNLIMITED]
            within = f"over {size_label(curves, short[-1])}" if short else "within reach"
            needed = "out of reach" if is_impossible else within
        fetches = [fetches_cell([point])] if with_fetches else []
        rows.append(
            [Cell(policy.label), Cell(needed, value=size or UNLIMITED), rate_cell(curves, point.hit_rate), *fetches]
        )
    caption = f"The smallest measured cache that reaches a hit rate of {percent(target)}."
    if not found[-1].size:
        caption += " Where there is not one, the figures are those of the largest."
    header = ["Policy", size_heading(curves), metric_heading(curves)]
    return Table(caption, [*header, "Origin fetches a request"] if with_fetches else header, rows)
