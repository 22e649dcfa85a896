"""What the results say: which policy, how large a cache, and how far that can be trusted."""

from collections.abc import Iterator

from ...analysis.doubts import replay_doubts
from ...analysis.sweeps.curves import Curves, contenders
from ...analysis.sweeps.ranking import best_at, fewest_fetches, margin, prefetchers, verdict_on
from ...core.words import byte_size, plural
from ..charts import spread
from ..document import NO_CELL, Block, Cell, Paragraph, Table
from ..doubts import doubt_blocks
from ..labels import lead_cell, metric_heading, rate_cell, rate_name, size_cell, size_heading
from .banks import bank_percent
from .fetches import fetches_cell
from .headline import headline_of
from .operation import beside_the_log
from .targets import maximum_blocks, target_blocks

_MOST_SIZES = 12
_MOST_NAMES = 3
_BASELINES = {"lru": "Gain over lru", "belady": "Gap to belady", "pfoo-l": "Gap to the bound"}


def lead(curves: Curves, target: float | None) -> Iterator[Block]:
    """The answer in words, before any table."""
    yield from doubt_blocks(doubts := replay_doubts(curves))
    verdict, is_single = verdict_on(curves), len(curves.points) == 1
    answer, costs = headline_of(curves, verdict)
    yield Paragraph(" ".join([answer, *(_of_one_simulation(curves) if is_single else ())]))
    yield from beside_the_log(curves, is_said=doubts.logged is not None)
    yield from [Paragraph(costs)] if costs else []
    winner = verdict.winner if verdict else None
    yield from maximum_blocks(curves, winner) if target is None else target_blocks(curves, target, winner)


def _of_one_simulation(curves: Curves) -> Iterator[str]:
    """What tables would hold, were there more."""
    ((policy,), (point,)) = curves.policies, curves.points.values()
    if point.byte_hit_rate:
        yield f"Its byte {rate_name(curves).lower()} is {rate_cell(curves, point.byte_hit_rate).text}%."
    if point.peak_bytes:
        yield f"It really takes up to {byte_size(point.peak_bytes)}."
    if policy.lite_of and (bank := bank_percent(curves, point)) is not None:
        window = plural(point.window or 0, "request")
        yield f"It keeps counters for {bank:.2f}% of the objects, and a window of {window}."
    if point.misses and point.misses.admission:
        yield f"{point.misses.admission:.2f}% of the requests miss because their object was not admitted."


def best_table(curves: Curves) -> Iterator[Table]:
    if len(contenders(curves.policies)) > 1:
        yield _best_table(curves)


def _best_table(curves: Curves) -> Table:
    baselines = [policy for name in _BASELINES if (policy := curves.built_in(name))]
    sizes, rows, is_passed = spread(curves.sizes, _MOST_SIZES), [], False
    with_fetches = bool(prefetchers(curves, contenders(curves.policies)))
    for size in sizes:
        if not (names := best_at(curves, size, curves.policies)):
            continue
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        who = names[0] if len(names) == 1 else f"tie: {', '.join(names[:_MOST_NAMES])}{more}"
        margins = [None if names == [each.label] else margin(curves, size, names[0], each) for each in baselines]
        is_passed |= any(each and each.points < 0 and not each.is_tie for each in margins[-1:])
        cells = list(map(lead_cell, margins))
        if with_fetches:
            fewest = fewest_fetches(curves, size)
            cells.append(fetches_cell([curves.points[name, size] for name in names]))
            cells.append(fetches_cell([curves.points[fewest, size]]) if fewest else NO_CELL)
        rate = rate_cell(curves, curves.points[names[0], size].hit_rate)
        rows.append([size_cell(curves, size), Cell(who), rate, *cells])
    header = [size_heading(curves), "Best policy", metric_heading(curves)]
    header += [_BASELINES[each.name] for each in baselines]
    caption = "The best policy at each size." + (" Differences are in points." if baselines else "")
    if with_fetches:
        header += ["Its fetches", "Fewest fetches"]
        caption += " Fetches are from the origin, for each request."
    if any(policy.random for policy in curves.policies):
        caption += " Two policies tie when they are equal or their 95% intervals meet."
    if curves.built_in("pfoo-l"):
        caption += " The bound is pfoo-l, which no cache need reach."
    if is_passed and baselines[-1].foresight:
        caption += f" A policy that prefetches can pass {baselines[-1].label}."
    if len(sizes) < len(curves.sizes):
        caption += f" These are {len(sizes)} of the {len(curves.sizes)} sizes; the full table marks the best at each."
    return Table(caption, header, rows, (0, 1))
