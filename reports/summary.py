"""What the results say: which policy, how large a cache, how many counters."""

from collections import Counter
from collections.abc import Iterator, Sequence

from .document import Block, Cell, Paragraph, Table
from .intervals import Mean
from .measured import Curves, Facts, contenders, leaders
from .origin_load import fetches_text, fewest_fetches, prefetchers, winners_load, worse_than_none
from .rate_figures import spread
from .rate_tables import knowledge_notes
from .targets import next_step, target_blocks
from .words import MISSING, plural, signed, signed_span

_MOST_SIZES = 12
_MOST_NAMES = 3
_YARDSTICKS = {"lru": "Gain over lru", "belady": "Gap to belady", "pfoo-l": "Gap to the bound"}


def lead(curves: Curves, target: float | None) -> Iterator[Block]:
    """What to use and what to do next, before any table."""
    if winner := _winner(curves):
        yield Paragraph(" ".join([*_verdict(curves, winner), *worse_than_none(curves)]))
    if target is None:
        yield from next_step(curves, winner)
    else:
        yield from target_blocks(curves, target, winner)


def summary_tables(curves: Curves) -> Iterator[Block]:
    if len(contenders(curves.policies)) > 1:
        yield _best_table(curves)
    if (savings := _lite_table(curves)).rows:
        yield savings


def _rates(curves: Curves, size: int) -> dict[str, Mean]:
    return {label: point.hit_rate for label, point in curves.competing(size, curves.policies).items()}


def _winner(curves: Curves) -> Facts | None:
    """Chosen by the means, since a wide interval ties with everything."""
    means = ({label: Mean(rate.value) for label, rate in _rates(curves, size).items()} for size in _compared(curves))
    wins = Counter(label for each in means for label in leaders(each))
    return max(contenders(curves.policies), key=lambda policy: wins[policy["label"]], default=None)


def _compared(curves: Curves) -> list[int]:
    """With no limit on size there is nothing to choose, and the winner is whoever fetches the library in advance."""
    return curves.limited().sizes or curves.sizes


def _verdict(curves: Curves, winner: Facts) -> Iterator[str]:
    label, rivals = winner["label"], contenders(curves.policies)
    rates, own = [_rates(curves, size) for size in _compared(curves)], curves.along(winner)
    ends = [f"{own[size].hit_rate.value:.2f}% with {curves.size_in_words(size)}" for size in (min(own), max(own))]
    reach = f"hits {' and '.join(dict.fromkeys(ends))}."
    if curves.trace.facts.prompts:
        reach = reach.replace("hits", "reuses", 1).replace("%", "% of the prompt blocks", 1)
    if len(rivals) == 1:
        yield f"{label} {reach}"
    else:
        wins = sum(label in leaders(each) for each in rates)
        yield f"{label} is best, alone or in a tie, at {wins} of {plural(len(rates), 'size')}. It {reach}"
        gains = [each[label].value - each["lru"].value for each in rates if {label, "lru"} <= each.keys()]
        if label != "lru" and gains:
            yield f"Its gain over lru is {signed_span(gains)} points."
        if winner["random"] and any(point.runs == 1 for point in own.values()):
            yield "It is random and ran once, so this may be chance; --runs would tell."
    yield from winners_load(curves, winner, rivals)
    yield from knowledge_notes([winner])


def _difference(one: Mean, other: Mean) -> str:
    return "tie" if one.ties(other) else signed(one.value - other.value)


def _best_table(curves: Curves) -> Table:
    yardsticks = [label for label in _YARDSTICKS if any(policy["label"] == label for policy in curves.policies)]
    sizes, rows, rivals = spread(curves.sizes, _MOST_SIZES), [], contenders(curves.policies)
    with_fetches = bool(prefetchers(curves, rivals))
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
        if with_fetches:
            fewest = fewest_fetches(curves, size, rivals)
            row.append(Cell(fetches_text([curves.points[name, size] for name in names])))
            row.append(Cell(fetches_text([curves.points[fewest, size]]) if fewest else MISSING))
        rows.append(row)
    caption = "The best policy at each size." + " Differences are in points." * bool(yardsticks)
    caption += (
        " Fetches are from the origin, for each request: the best policy's, and the fewest of any." * with_fetches
    )
    if any(curves.overruns(size, point) for (_, size), point in curves.points.items()):
        caption += " A server does not compete where it takes more than the size."
    if "pfoo-l" in yardsticks:
        caption += " The bound is pfoo-l, which no cache need reach."
    if set(yardsticks) - {"lru"} and any(row[2 + len(yardsticks)].text.startswith("−") for row in rows):
        caption += f" A policy that fetches items before they are requested can pass {yardsticks[-1]}."
    if len(sizes) < len(curves.sizes):
        caption += f" These are {len(sizes)} of the {len(curves.sizes)} sizes; the full table marks the best at each."
    header = [
        curves.size_heading,
        "Best policy",
        curves.trace.rate_heading,
        *(_YARDSTICKS[label] for label in yardsticks),
    ]
    header += ["Fetches", "Fewest"] * with_fetches
    return Table(caption, header, rows, (0, 1))


def _full_form(lite: Facts, policies: Sequence[Facts]) -> Facts | None:
    """The policy that a Lite one stands in for, with the same settings if that was run."""
    shared = {name: value for name, value in lite["given"].items() if name != "window"}
    forms = [policy for policy in policies if policy["name"] == lite["lite_of"]]
    return min(forms, key=lambda policy: policy["given"] != shared, default=None)


def _lite_table(curves: Curves) -> Table:
    sizes, rows = spread(curves.sizes, 5), []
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
