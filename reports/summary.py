"""What the results say: which policy, how large a cache, how many counters."""

from collections.abc import Iterator, Sequence

from .document import Block, Cell, Table
from .intervals import Mean
from .measured import Curves, Facts, contenders, leaders
from .words import MISSING, signed

_MOST_SIZES = 12
_MOST_NAMES = 3


def summary(curves: Curves, target: float | None) -> Iterator[Block]:
    if contenders(curves.policies):
        yield _best_table(curves)
    if target is not None:
        yield target_table(curves, target)
    if (savings := _lite_table(curves)).rows:
        yield savings


def _spread(sizes: Sequence[int], most: int) -> list[int]:
    return sorted({sizes[round(n * (len(sizes) - 1) / (most - 1))] for n in range(most)})


def _difference(one: Mean, other: Mean) -> str:
    return "tie" if one.ties(other) else signed(one.value - other.value)


def _best_table(curves: Curves) -> Table:
    present = {policy["label"] for policy in curves.policies}
    yardsticks = {
        label: title for label, title in (("lru", "Gain over lru"), ("belady", "Gap to belady")) if label in present
    }
    sizes, rows = _spread(curves.sizes, _MOST_SIZES), []
    for size in sizes:
        rates = {label: point.hit_rate for label, point in curves.at(size, contenders(curves.policies)).items()}
        if not rates:
            continue
        names = leaders(rates)
        best = rates[names[0]]
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        verdict = names[0] if len(names) == 1 else f"tie: {', '.join(names[:_MOST_NAMES])}{more}"
        others = (curves.points.get((label, size)) for label in yardsticks)
        rows.append(
            [Cell(curves.size_label(size)), Cell(verdict), Cell(f"{best.value:.2f}", best.plus_minus())]
            + [Cell(_difference(best, other.hit_rate) if other else MISSING) for other in others]
        )
    caption = "The best policy at each size." + " Differences are in points: the best minus the other." * bool(
        yardsticks
    )
    if len(sizes) < len(curves.sizes):
        caption += f" These are {len(sizes)} of the {len(curves.sizes)} sizes; the full table marks the best at each."
    return Table(caption, [f"Cache ({curves.unit})", "Best policy", "Hit rate (%)", *yardsticks.values()], rows, (0, 1))


def target_table(curves: Curves, target: float) -> Table:
    reached, short = [], []
    for policy in curves.policies:
        rates = {size: point.hit_rate for size, point in curves.along(policy).items()}
        size = next((size for size, rate in rates.items() if rate.value >= 100 * target - 1e-9), None)
        if size is None:
            best = max(rates.values(), key=lambda rate: rate.value)
            short.append([Cell(policy["label"]), Cell("none"), Cell(f"{best.value:.2f}", best.plus_minus())])
        else:
            cells = [
                Cell(policy["label"]),
                Cell(curves.size_label(size)),
                Cell(f"{rates[size].value:.2f}", rates[size].plus_minus()),
            ]
            reached.append((size, -rates[size].value, cells))
    caption = f"The smallest measured cache that reaches a hit rate of {100 * target:g}%."
    if short:
        caption += " Where none does, the rate is the policy's best."
    rows = [cells for *_, cells in sorted(reached, key=lambda row: row[:2])]
    rows += sorted(short, key=lambda cells: -float(cells[2].text))
    return Table(caption, ["Policy", f"Cache ({curves.unit})", "Hit rate (%)"], rows)


def _full_form(lite: Facts, policies: Sequence[Facts]) -> Facts | None:
    """The policy that a Lite one stands in for, with the same settings if that was run."""
    shared = {name: value for name, value in lite["given"].items() if name != "window"}
    forms = [policy for policy in policies if policy["name"] == lite["lite_of"]]
    return min(forms, key=lambda policy: policy["given"] != shared, default=None)


def _lite_table(curves: Curves) -> Table:
    sizes, rows = _spread(curves.sizes, 5), []
    for lite in curves.policies:
        if full := _full_form(lite, curves.policies):
            cells = []
            for size in sizes:
                small, large = (
                    curves.points.get((lite["label"], size)),
                    curves.points.get((full["label"], size)),
                )
                if small and large and small.counters and large.counters:
                    saved = 1 - small.counters.value / large.counters.value
                    cells.append(Cell(f"{saved:.0%}", _difference(small.hit_rate, large.hit_rate)))
                else:
                    cells.append(Cell(MISSING))
            rows.append([Cell(f"{lite['label']} vs {full['label']}"), *cells])
    caption = "What the Lite policies saved in counters (%), and beside it their change in hit rate (points)."
    return Table(caption, ["Lite policy", *map(curves.size_label, sizes)], rows)
