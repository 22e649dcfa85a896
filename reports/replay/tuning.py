"""The hit rate against a parameter, or against the TTL, where several values were run."""

from collections.abc import Iterator, Mapping, Sequence

from ...analysis.intervals import Mean, leaders
from ...analysis.sweeps.curves import Curves, Point
from ...analysis.sweeps.tuning import families, ttl_families
from ...core.experiments import PolicyMetadata
from ..charts import panels, spread
from ..document import Block, Figure, Series, Table, quantity
from ..labels import (
    in_metric,
    metric_heading,
    rate_cell,
    rate_name,
    size_cell,
    size_heading,
    size_in_words,
    size_label,
    trace_title,
    under,
)
from ..looks import numbered_look, policy_look
from .fetches import fetches_cell

_MOST_SIZES = 5


def best_settings(curves: Curves) -> Iterator[Table]:
    for family in families(curves):
        rows = []
        for size in spread(curves.sizes, 12):
            if points := family.at(curves, size):
                best, *ties = leaders({value: point.hit_rate for value, point in points.items()})
                worst = min(point.hit_rate.value for point in points.values())
                cells = [size_cell(curves, size), quantity(best, "", f"({len(ties)} tie)" if ties else "")]
                cells += [rate_cell(curves, points[best].hit_rate), rate_cell(curves, Mean(worst))]
                rows.append([*cells, fetches_cell([points[best]])])
        header = [size_heading(curves), f"Best {family.parameter}", metric_heading(curves)]
        caption = f"Tuning {family.name}: the best of {len(family.settings)} values of {family.parameter}"
        yield Table(caption, [*header, "Worst (%)", "Fetches a request"], rows)


def tuning_figures(curves: Curves) -> Iterator[Figure]:
    for family in families(curves):
        by_size = enumerate((size, family.at(curves, size)) for size in spread(curves.sizes, _MOST_SIZES))
        series = [
            _series(curves, size_label(curves, size), number, points) for number, (size, points) in by_size if points
        ]
        caption = f"{rate_name(curves)} of {family.name} against {family.parameter}, for each cache size"
        caption += f"{under(curves.scenario)}."
        is_wide = 0 < 15 * min(family.settings) < max(family.settings)
        yield Figure(caption, trace_title(curves.trace), family.parameter, metric_heading(curves), series, is_wide)


def _series(
    curves: Curves, label: str, number: int, points: Mapping[float, Point], policy: PolicyMetadata | None = None
) -> Series:
    halves = [point.hit_rate.half or 0 for point in points.values()]
    rates = [in_metric(curves, point.hit_rate.value) for point in points.values()]
    look = policy_look(policy) if policy else numbered_look(number)
    return Series(
        label, look, list(points), rates, halves if any(halves) else None, policy=policy.label if policy else ""
    )


def ttl_figures(all_curves: Sequence[Curves]) -> Iterator[Block]:
    """Of one trace. No expiry at all stands at the right end, where that was run too."""
    for by_ttl in ttl_families(all_curves):
        ttls = sorted(ttl for ttl in by_ttl if ttl)
        never = ttls[-1] * max(4, (ttls[-1] / ttls[0]) ** 0.25) if None in by_ttl else None
        placed = {ttl: by_ttl[ttl] for ttl in ttls} | ({never: by_ttl[None]} if never else {})
        yield from _against_ttl(placed, never, under(by_ttl[ttls[0]].scenario.with_ttl(None)))


def _against_ttl(by_ttl: Mapping[float, Curves], never: float | None, ending: str) -> Iterator[Figure]:
    first = next(iter(by_ttl.values()))

    def points(policy: PolicyMetadata, size: int) -> dict[float, Point]:
        key = policy.label, size
        return {ttl: curves.points[key] for ttl, curves in by_ttl.items() if key in curves.points}

    def figure(caption: str, series: list[Series]) -> Iterator[Figure]:
        if drawn := [each for each in series if each.x]:
            title, axes = trace_title(first.trace), ("TTL", metric_heading(first))
            yield Figure(caption, title, *axes, drawn, log_x=True, x_unit="seconds", no_limit_at=never)

    if len(first.policies) <= 3 and len(first.sizes) > 1:
        for policy in first.policies:
            sizes = enumerate(spread(first.sizes, _MOST_SIZES))
            series = [_series(first, size_label(first, size), number, points(policy, size)) for number, size in sizes]
            yield from figure(
                f"{rate_name(first)} of {policy.label} against the TTL, for each cache size{ending}.", series
            )
        return
    size = first.sizes[-1]
    for part in panels(first.policies):
        series = [_series(first, policy.label, 0, points(policy, size), policy) for policy in part]
        yield from figure(f"{rate_name(first)} against the TTL, with {size_in_words(first, size)}{ending}.", series)
