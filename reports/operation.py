"""What an operator wants beside the hit rates: the log's own, the memory really taken, and why requests miss."""

from collections.abc import Iterator

from .document import Block, Cell, Figure, Paragraph, Series
from .looks import numbered_look
from .measured import Curves, Facts, contenders
from .rate_figures import against_size
from .rate_tables import by_size
from .words import MISSING, byte_size, joined

_FAR_APART = 2
_CAUSES = ("first request", "stale item", "no room")


def operator_blocks(curves: Curves) -> Iterator[Block]:
    if bounded := list(dict.fromkeys(label for (label, _), point in curves.points.items() if point.lower_bound)):
        yield Paragraph(
            f"The figures of {joined(bounded)} are lower bounds: an item that is loaded ahead of its request does "
            "not count as refreshed."
        )
    if servers := [each for each in curves.policies if any(point.peak_bytes for point in curves.along(each).values())]:

        def peak(label: str, size: int) -> Cell:
            taken = curves.points[label, size].peak_bytes
            return Cell(MISSING if taken is None else byte_size(taken))

        yield by_size("The most that each server really takes", curves, servers, peak)
    if curves.conditions or servers:
        yield from _causes_table(curves)
    if curves.logged_hit_rate is not None:
        yield Paragraph(beside_the_log(curves, curves.logged_hit_rate))


def beside_the_log(curves: Curves, logged: float) -> str:
    servers = [policy["label"] for policy in curves.policies if "servers" in policy["groups"]]
    cells = [cell for cell in curves.points if cell[0] in servers] or list(curves.points)
    label, size = min(cells, key=lambda cell: abs(curves.points[cell].hit_rate.value - logged))
    predicted = curves.points[label, size].hit_rate.value
    text = (
        f"The log itself shows a hit rate of {logged:.2f}%. The {'nearest ' * (len(cells) > 1)}prediction is "
        f"{predicted:.2f}%, for {label} at {curves.size_label(size)}."
    )
    if abs(predicted - logged) <= _FAR_APART:
        return text
    causes = (
        "a cache that was warm when the log began (give --warmup), or a real TTL that is longer than --ttl"
        if predicted < logged
        else "a real TTL that is shorter than --ttl (none, unless given), or answers that may not be cached"
    )
    return (
        f"{text} That is {abs(predicted - logged):.1f} points apart. If the real server and its size were among those "
        f"replayed, the likely causes are {causes}."
    )


def _explained(curves: Curves) -> list[Facts]:
    return [policy for policy in curves.policies if all(point.misses for point in curves.along(policy).values())]


def _causes_table(curves: Curves) -> Iterator[Block]:
    def causes(label: str, size: int) -> Cell:
        return Cell("/".join(f"{share:.1f}" for share in curves.points[label, size].misses or ()))

    if policies := _explained(curves):
        caption = (
            f"Misses (% of requests) by cause: {' / '.join(_CAUSES)}. Memory helps the last, a longer TTL the second"
        )
        yield by_size(caption, curves, policies, causes)


def causes_figure(curves: Curves) -> Iterator[Figure]:
    """For a server if there is one, else for the first policy."""
    curves = curves.limited()
    policies = sorted(contenders(_explained(curves)), key=lambda policy: "servers" not in policy["groups"])
    if not policies or len(points := curves.along(policies[0])) < 2:
        return
    shares = zip(*(point.misses or () for point in points.values()), strict=True)
    series = [
        Series(cause, numbered_look(n), list(points), y)
        for n, (cause, y) in enumerate(zip(_CAUSES, shares, strict=True))
    ]
    caption = f"Why {policies[0]['label']} misses{curves.under}. More memory helps only where there is no room."
    yield against_size(caption, curves.trace, curves.unit, series, "Misses (% of requests)")
