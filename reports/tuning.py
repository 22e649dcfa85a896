"""The hit rate against a parameter, or against the TTL, where several values were run."""

from collections.abc import Iterator, Mapping, Sequence

from .document import Block, Cell, Figure, Series, Table
from .looks import numbered_look, policy_look
from .measured import Curves, Facts, Point
from .origin_load import fetches_text
from .rate_figures import panels, spread

_MOST_SIZES = 5


def _families(curves: Curves) -> Iterator[tuple[str, str, dict[float, Facts]]]:
    """The settings of one policy that differ in one number alone: their name, that parameter, and each by its value."""
    families: dict[tuple[str, str, str], dict[float, Facts]] = {}
    for policy in curves.policies:
        for parameter, value in policy["given"].items():
            if not isinstance(value, str):
                fixed = "".join(f":{key}={other}" for key, other in sorted(policy["given"].items()) if key != parameter)
                families.setdefault((policy["name"] + fixed, parameter, repr(policy["plugin"])), {})[value] = policy
    for (name, parameter, _), settings in families.items():
        if len(settings) > 1:
            yield name, parameter, dict(sorted(settings.items()))


def best_settings(curves: Curves) -> Iterator[Table]:
    for name, parameter, settings in _families(curves):
        rows = []
        for size in spread(curves.sizes, 12):
            if points := _at(curves, settings, size):
                rates = {value: point.hit_rate for value, point in points.items()}
                best = max(rates, key=lambda value: rates[value].value)
                ties = sum(rate.ties(rates[best]) for rate in rates.values()) - 1
                cells = [Cell(curves.size_label(size)), Cell(f"{best:,}", f"({ties} tie)" if ties else "")]
                cells.append(Cell(f"{rates[best].value:.2f}", rates[best].plus_minus()))
                worst = min(rate.value for rate in rates.values())
                rows.append([*cells, Cell(f"{worst:.2f}"), Cell(fetches_text([points[best]]))])
        header = [
            curves.size_heading,
            f"Best {parameter}",
            curves.trace.rate_heading,
            "Worst (%)",
            "Fetches a request",
        ]
        yield Table(f"Tuning {name}: the best of {len(settings)} values of {parameter}", header, rows)


def tuning_figures(curves: Curves) -> Iterator[Figure]:
    for name, parameter, settings in _families(curves):
        by_size = ((size, _at(curves, settings, size)) for size in spread(curves.sizes, _MOST_SIZES))
        series = [
            _series(curves.size_label(size), number, points) for number, (size, points) in enumerate(by_size) if points
        ]
        caption = f"Hit rate of {name} against {parameter}, for each cache size{curves.under}."
        yield Figure(
            caption, curves.trace.title, parameter, curves.trace.rate_heading, series, log_x=_is_wide(list(settings))
        )


def _at(curves: Curves, settings: Mapping[float, Facts], size: int) -> dict[float, Point]:
    cells = {value: (policy["label"], size) for value, policy in settings.items()}
    return {value: curves.points[cell] for value, cell in cells.items() if cell in curves.points}


def _series(label: str, number: int, points: Mapping[float, Point], policy: Facts | None = None) -> Series:
    halves = [point.hit_rate.half or 0 for point in points.values()]
    rates = [point.hit_rate.value for point in points.values()]
    look = policy_look(policy) if policy else numbered_look(number)
    return Series(label, look, list(points), rates, halves if any(halves) else None)


def _is_wide(values: Sequence[float]) -> bool:
    return 0 < 15 * min(values) < max(values)


def ttl_figures(all_curves: Sequence[Curves]) -> Iterator[Block]:
    """Of one trace. No expiry at all stands at the right end, where that was run too."""
    alike: dict[tuple[str, ...], dict[float | None, Curves]] = {}
    for curves in all_curves:
        others = [part for part in (curves.conditions or "").split(", ") if part and not part.startswith("a TTL of")]
        alike.setdefault((curves.unit, *others), {})[curves.ttl] = curves
    for (_, *others), by_ttl in alike.items():
        ttls = sorted(ttl for ttl in by_ttl if ttl)
        if ttls and len(by_ttl) > 1:
            never = ttls[-1] * max(4, (ttls[-1] / ttls[0]) ** 0.25) if None in by_ttl else None
            placed = {ttl: by_ttl[ttl] for ttl in ttls} | ({never: by_ttl[None]} if never else {})
            yield from _against_ttl(placed, never, "".join(f", with {part}" for part in others))


def _against_ttl(by_ttl: Mapping[float, Curves], never: float | None, under: str) -> Iterator[Figure]:
    first = next(iter(by_ttl.values()))

    def points(policy: Facts, size: int) -> dict[float, Point]:
        cell = policy["label"], size
        return {ttl: curves.points[cell] for ttl, curves in by_ttl.items() if cell in curves.points}

    def figure(caption: str, series: list[Series]) -> Iterator[Figure]:
        if drawn := [each for each in series if each.x]:
            title, axes = first.trace.title, ("TTL", first.trace.rate_heading)
            yield Figure(caption, title, *axes, drawn, log_x=True, x_unit="seconds", no_limit_at=never)

    if len(first.policies) <= 3 and len(first.sizes) > 1:
        for policy in first.policies:
            sizes = enumerate(spread(first.sizes, _MOST_SIZES))
            series = [_series(first.size_label(size), number, points(policy, size)) for number, size in sizes]
            yield from figure(f"Hit rate of {policy['label']} against the TTL, for each cache size{under}.", series)
        return
    size = first.sizes[-1]
    for part in panels(first.policies):
        series = [_series(policy["label"], 0, points(policy, size), policy) for policy in part]
        yield from figure(f"Hit rate against the TTL, with {first.size_in_words(size)}{under}.", series)
