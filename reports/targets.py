"""What a replay's sizes tell of a target, and the command that finds the rest."""

from collections.abc import Iterator

from .commands import with_flags
from .document import Block, Cell, Code, Paragraph, Table
from .measured import UNLIMITED, Curves, Facts, contenders
from .origin_load import fetches_text, prefetchers
from .words import percent

_MOST_NAMED = 4
_HAIR = 1e-9


def next_step(curves: Curves, winner: Facts | None) -> Iterator[Block]:
    yield Paragraph(" ".join([*_ceiling_note(curves), *_staleness(curves, winner), "To find the size for a hit rate:"]))
    yield _command(curves, winner, None)


def target_blocks(curves: Curves, target: float, winner: Facts | None) -> Iterator[Block]:
    goal, ceiling = 100 * target - _HAIR, _ceiling(curves)
    least = {each["label"]: size for each in contenders(curves.policies) if (size := _least(curves, each, goal))}
    if least:
        first = min(least, key=lambda label: (least[label], -curves.points[label, least[label]].hit_rate.value))
        news = f"{percent(target)} is reached by {first} with {curves.size_in_words(least[first])}."
    elif ceiling is not None and goal > ceiling:
        news = f"{percent(target)} is out of reach."
    else:
        news = f"{percent(target)} is not reached with {curves.size_in_words(curves.sizes[-1])}, the most replayed."
    rest = "This finds the exact size, or what stands in its way:"
    yield Paragraph(" ".join([news, *_ceiling_note(curves), *_staleness(curves, winner), rest]))
    yield _command(curves, winner, target)
    yield _table(curves, target, ceiling)


def _least(curves: Curves, policy: Facts, goal: float) -> int | None:
    return next((size for size, point in curves.along(policy).items() if point.hit_rate.value >= goal), None)


def _ceiling(curves: Curves) -> float | None:
    """Of a cache that a first request must miss."""
    if firsts := [point.misses[0] for point in curves.points.values() if point.misses]:
        return 100 - min(firsts)
    facts, marks = curves.trace.facts, curves.trace.marks
    is_whole = (marks[0], marks[-1]) == (0, facts.requests) and not curves.conditions
    return 100 * facts.profile.demand_ceiling if facts.profile and is_whole else None


def _loads_the_unseen(policy: Facts) -> bool:
    return bool(policy["observes"] == "partial" or policy["foresight"] == "popularity")


def _ceiling_note(curves: Curves) -> Iterator[str]:
    if (ceiling := _ceiling(curves)) is not None and ceiling < 100:
        unless = ", short of loading items never yet requested" * any(map(_loads_the_unseen, curves.policies))
        yield f"No size can pass {ceiling:.2f}%{unless}: {100 - ceiling:.2f}% are first requests."


def _staleness(curves: Curves, winner: Facts | None) -> Iterator[str]:
    size, point = max(curves.along(winner).items()) if winner else (0, None)
    if point and point.misses and point.misses[1]:
        _, stale, no_room = point.misses
        yield (
            f"With {curves.size_in_words(size)}, {stale:.2f}% find their item stale and {no_room:.2f}% found no room"
            + (", so expiry and writes now cost more than memory does." if stale > no_room else ".")
        )


def _table(curves: Curves, target: float, ceiling: float | None) -> Table:
    goal, rows, with_fetches = 100 * target - _HAIR, [], bool(prefetchers(curves, curves.policies))
    for policy in curves.policies:
        points, size = curves.along(policy), _least(curves, policy, goal)
        point = points[size or max(points)]
        if size and size != UNLIMITED:
            needed = curves.size_label(size)
        elif not size and (UNLIMITED in points or (ceiling and goal > ceiling and not _loads_the_unseen(policy))):
            needed = "out of reach"
        else:
            short = [each for each in points if each != UNLIMITED]
            needed = f"over {curves.size_label(short[-1])}" if short else "within reach"
        cells = [Cell(policy["label"]), Cell(needed), Cell(f"{point.hit_rate.value:.2f}", point.hit_rate.plus_minus())]
        rows.append(
            (size or 2 * UNLIMITED, -point.hit_rate.value, cells + [Cell(fetches_text([point]))] * with_fetches)
        )
    caption = f"The smallest measured cache that reaches a hit rate of {percent(target)}."
    if any(size > UNLIMITED for size, *_ in rows):
        caption += " Where there is not one, the figures are those of the largest."
    header = ["Policy", curves.size_heading, curves.trace.rate_heading, *["Origin fetches a request"] * with_fetches]
    return Table(caption, header, [cells for *_, cells in sorted(rows, key=lambda row: row[:2])])


def _command(curves: Curves, winner: Facts | None, target: float | None) -> Code:
    chosen = list(curves.policies)
    if len(chosen) > _MOST_NAMED:
        servers = [each for each in chosen if "servers" in each["groups"]]
        chosen = [each for each in chosen if each["label"] == "lru" or each == winner or servers == [each]]
    usual = "bytes" if "size" in curves.trace.facts.columns or "--object-size" in curves.sizing else "items"
    return with_flags(
        curves.sizing,
        target=percent(target) if target else None,
        unit=None if curves.unit == usual or not curves.limited().sizes else curves.unit,
        policies=list(dict.fromkeys(each["label"].partition(" (")[0] for each in chosen)),
    )
