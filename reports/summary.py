"""What the results say: which policy, how large a cache, how many counters."""

from collections import Counter
from collections.abc import Iterator, Sequence

from .document import Block, Cell, Paragraph, Table
from .intervals import Mean
from .measured import Curves, Facts, contenders, leaders
from .rate_tables import knowledge_notes
from .words import MISSING, plural, signed, signed_span

_MOST_SIZES = 12
_MOST_NAMES = 3
_YARDSTICKS = {"lru": "Gain over lru", "belady": "Gap to belady"}


def summary(curves: Curves, target: float | None) -> Iterator[Block]:
    if len(contenders(curves.policies)) > 1:
        yield Paragraph(_verdict(curves))
    if contenders(curves.policies):
        yield _best_table(curves)
    if (savings := _lite_table(curves)).rows:
        yield savings
    if target is not None:
        yield target_table(curves, target)


def _rates(curves: Curves, size: int) -> dict[str, Mean]:
    return {label: point.hit_rate for label, point in curves.at(size, contenders(curves.policies)).items()}


def _verdict(curves: Curves) -> str:
    rates = [_rates(curves, size) for size in curves.sizes]
    # Chosen by the means, since a wide interval ties with everything.
    highest = (label for each in rates for label in leaders({name: Mean(rate.value) for name, rate in each.items()}))
    winner = Counter(highest).most_common(1)[0][0]
    wins = sum(winner in leaders(each) for each in rates)
    verdict = f"{winner} is best, alone or in a tie, at {wins} of {plural(len(rates), 'size')}."
    gains = [each[winner].value - each["lru"].value for each in rates if {winner, "lru"} <= each.keys()]
    if winner != "lru" and gains:
        verdict += f" Its gain over lru is {signed_span(gains)} points."
    policy = next(policy for policy in curves.policies if policy["label"] == winner)
    if policy["random"] and any(point.runs == 1 for point in curves.along(policy).values()):
        verdict += " It is random and ran once, so this may be chance; --runs would tell."
    return " ".join([verdict, *knowledge_notes([policy])])


def _spread(sizes: Sequence[int], most: int) -> list[int]:
    return sorted({sizes[round(n * (len(sizes) - 1) / (most - 1))] for n in range(most)})


def _difference(one: Mean, other: Mean) -> str:
    return "tie" if one.ties(other) else signed(one.value - other.value)


def _best_table(curves: Curves) -> Table:
    yardsticks = [label for label in _YARDSTICKS if any(policy["label"] == label for policy in curves.policies)]
    sizes, rows = _spread(curves.sizes, _MOST_SIZES), []
    for size in sizes:
        if not (rates := _rates(curves, size)):
            continue
        names = leaders(rates)
        best = rates[names[0]]
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        verdict = names[0] if len(names) == 1 else f"tie: {', '.join(names[:_MOST_NAMES])}{more}"
        row = [Cell(curves.size_label(size)), Cell(verdict), Cell(f"{best.value:.2f}", best.plus_minus())]
        for label in yardsticks:
            other = curves.points.get((label, size))
            pair = other and ((best, other.hit_rate) if label == "lru" else (other.hit_rate, best))
            row.append(Cell(_difference(*pair) if pair else MISSING))
        rows.append(row)
    caption = "The best policy at each size." + " Differences are in points." * bool(yardsticks)
    if any(row[-1].text.startswith("−") for row in rows) and "belady" in yardsticks:
        caption += " A policy that fetches items before they are requested can pass belady."
    if len(sizes) < len(curves.sizes):
        caption += f" These are {len(sizes)} of the {len(curves.sizes)} sizes; the full table marks the best at each."
    header = [f"Cache ({curves.unit})", "Best policy", "Hit rate (%)", *(_YARDSTICKS[label] for label in yardsticks)]
    return Table(caption, header, rows, (0, 1))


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
