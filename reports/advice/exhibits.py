"""The tables of advice, and its figure."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

from ...core.advice import MissCounts, UrlGroup
from ...core.experiments import AnyAdvice, KeyValueAdvice, ServerAdvice
from ...core.rows import ChangeRow
from ...core.words import MISSING, duration, plural, rough_bytes
from ..document import NO_CELL, Cell, Figure, Look, Series, Table, percentage, quantity, text_table
from ..looks import DOTTED, numbered_look
from . import key_value

_REMEDIES = {
    "Not seen before": "For some, holding objects longer",
    "Evicted": "More room",
    "Expired": "A longer TTL",
    "Idle": "A longer inactive",
    "Uncacheable": "Headers that allow caching",
}
"""By cause, in the order of `MissCounts`."""


def change_table(caption: str, rows: Sequence[tuple[str, ChangeRow]]) -> Table:
    def rates(row: ChangeRow) -> list[Cell]:
        likely = f"about {100 * row.hit_rate:.0f}" if row.rough else f"{100 * row.hit_rate:.1f}"
        return [Cell(likely, value=row.hit_rate), Cell(f"{100 * row.low:.1f} to {100 * row.high:.1f}", value=row.low)]

    def spared(row: ChangeRow) -> list[Cell]:
        requests = float(f"{row.requests_spared:.{2 if row.rough else 3}g}")
        size = quantity(row.bytes_spared, lambda count: f"{'−' if count < 0 else ''}{rough_bytes(abs(count))}")
        return [Cell(f"{requests:,.0f}".replace("-", "−"), value=requests), size]

    cells = [
        [Cell(name + _marks(row)), *([NO_CELL] * 4 if row.refuses_writes else [*rates(row), *spared(row)])]
        for name, row in rows
    ]
    return text_table(caption, ["Change", "Hit rate (%)", "Range (%)", "Requests", "Bytes"], cells, (0, 2))


def _marks(row: ChangeRow) -> str:
    marks = {
        "refuses writes": row.refuses_writes,
        "not measured": row.measured is False,
        "extrapolated": row.extrapolated,
    }
    return next((f" ({mark})" for mark, holds in marks.items() if holds), "")


def _causes(advice: ServerAdvice, misses: MissCounts) -> dict[str, int]:
    pairs = zip(_REMEDIES, astuple(misses), strict=True)
    return {cause: count for cause, count in pairs if cause != "Idle" or advice.server == "nginx"}


def cause_table(advice: AnyAdvice) -> Table:
    if isinstance(advice, KeyValueAdvice):
        remedies, caption = key_value.REMEDIES, "The misses by cause, as far as the log shows them."
        causes = dict(zip(remedies, astuple(advice.misses), strict=True))
    else:
        remedies = _REMEDIES | ({"Evicted": "A larger keys_zone"} if advice.present.limited_by == "keys_zone" else {})
        causes, caption = _causes(advice, advice.misses), "The misses by cause."
    rows = [
        [Cell(cause), quantity(count), percentage(count / advice.requests, 1), Cell(remedies[cause])]
        for cause, count in causes.items()
    ]
    return text_table(caption, ["Cause", "Misses", "Of requests (%)", "What helps"], rows, (0, 3))


def group_table(advice: ServerAdvice, most: int, *, in_full: bool) -> Table:
    """In full, it has the bytes in place of the commonest cause."""

    def cells(group: UrlGroup) -> dict[str, Cell]:
        causes, misses = _causes(advice, group.misses), group.requests - group.hits
        row = {"URLs": Cell(_name(group)), "Misses": quantity(misses), "Hit rate (%)": percentage(group.hit_rate, 1)}
        if in_full:
            row["Bytes missed"] = quantity(group.missed_bytes, rough_bytes)
        else:
            row["Commonest cause"] = Cell(max(causes, key=causes.__getitem__).lower()) if misses else NO_CELL
        return row | {
            "TTL seen": Cell(", ".join(map(duration, group.ttls)) or MISSING, value=min(group.ttls, default=None))
        }

    rows = list(map(cells, advice.groups[:most]))
    texts = [list(row.values()) for row in rows]
    return text_table(_groups_caption(advice, most), list(rows[0]), texts, (0, 4) if in_full else (0, 3, 4))


def group_causes_table(advice: ServerAdvice, most: int) -> Table:
    groups = advice.groups[:most]
    rows = [[Cell(_name(each)), *map(quantity, _causes(advice, each.misses).values())] for each in groups]
    return text_table("The same groups' misses by cause.", ["URLs", *_causes(advice, advice.misses)], rows)


def _name(group: UrlGroup) -> str:
    return group.group if group.status in (None, 200) else f"{group.group} (status {group.status})"


def _groups_caption(advice: ServerAdvice, most: int) -> str:
    if not (rest := advice.groups[most:]):
        return "The misses by group of URLs."
    misses = sum(each.requests - each.hits for each in rest)
    return f"The groups of URLs with the most misses. The rest have {plural(misses, 'miss', 'misses')} together."


def size_figure(advice: AnyAdvice) -> Iterator[Figure]:
    if not (curve := advice.changes("curve")):
        return
    sizes, present = [row.size or 0 for row in curve], advice.present
    band = [100 * row.low for row in curve], [100 * row.high for row in curve]
    series = [
        Series("predicted, with its range", numbered_look(0), sizes, [100 * row.hit_rate for row in curve], band=band)
    ]
    if beyond := [row for row in curve if row.extrapolated]:
        look = Look("#000000", "o", DOTTED, hollow=True)
        series.append(
            Series("extrapolated", look, [row.size or 0 for row in beyond], [100 * row.hit_rate for row in beyond])
        )
    is_inferred = isinstance(advice, ServerAdvice) and advice.present.size_is_inferred
    label = "held now" if present.size is None else "now (size inferred)" if is_inferred else "now"
    now = Series(
        label, Look("#D55E00", "D", hollow=True), [present.size or present.held_bytes or 0], [100 * advice.hit_rate]
    )
    caption = "The hit rate against the cache's size, with every other setting as it is now."
    yield Figure(caption, advice.log, "Cache size", "Hit rate (%)", [*series, now], log_x=True, x_unit="bytes")
