"""The tables of advice, and its figure."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

from ...core.advice import UrlGroup
from ...core.experiments import ServerAdvice
from ...core.rows import ChangeRow
from ...core.words import MISSING, duration, plural, rough_bytes
from ..document import Figure, Look, Series, Table, text_table
from ..looks import numbered_look

CAUSES = ("Not seen before", "Evicted", "Expired", "Idle", "Uncacheable")
_REMEDIES = (
    "For some, holding objects longer",
    "More room",
    "A longer TTL",
    "A longer inactive",
    "Other headers, or fewer passes",
)


def change_table(caption: str, rows: Sequence[tuple[str, ChangeRow]]) -> Table:
    def spared(row: ChangeRow) -> list[str]:
        requests = float(f"{row.requests_spared:.{2 if row.rough else 3}g}")
        size = MISSING if row.bytes_spared is None else rough_bytes(abs(row.bytes_spared))
        return [f"{requests:,.0f}".replace("-", "−"), f"−{size}" if (row.bytes_spared or 0) < 0 else size]

    cells = [
        [
            name,
            f"about {100 * row.hit_rate:.0f}" if row.rough else f"{100 * row.hit_rate:.1f}",
            f"{100 * row.low:.1f} to {100 * row.high:.1f}",
            *spared(row),
        ]
        for name, row in rows
    ]
    return text_table(
        caption, ["Change", "Hit rate (%)", "Range (%)", "Requests spared", "Bytes spared"], cells, (0, 2)
    )


def cause_table(advice: ServerAdvice) -> Table:
    rows = [
        [cause, f"{count:,}", f"{100 * count / advice.requests:.1f}", remedy]
        for cause, count, remedy in zip(CAUSES, astuple(advice.misses), _REMEDIES, strict=True)
        if cause != "Idle" or advice.server == "nginx"
    ]
    return text_table("The misses by cause.", ["Cause", "Misses", "Of requests (%)", "What helps"], rows, (0, 3))


def group_table(advice: ServerAdvice, most: int) -> Table:
    def cells(group: UrlGroup) -> list[str]:
        misses = astuple(group.misses)
        cause = CAUSES[misses.index(max(misses))].lower() if any(misses) else MISSING
        ttls = ", ".join(map(duration, group.ttls)) or MISSING
        return [_name(group), f"{sum(misses):,}", f"{100 * group.hit_rate:.1f}", cause, ttls]

    header = ["URLs", "Misses", "Hit rate (%)", "Commonest cause", "TTL seen"]
    return text_table(_groups_caption(advice, most), header, list(map(cells, advice.groups[:most])), (0, 3, 4))


def group_causes_table(advice: ServerAdvice, most: int) -> Table:
    rows = [
        [
            _name(group),
            *(f"{count:,}" for count in (group.requests, *astuple(group.misses))),
            MISSING if group.missed_bytes is None else rough_bytes(group.missed_bytes),
        ]
        for group in advice.groups[:most]
    ]
    return text_table("The same groups' misses by cause.", ["URLs", "Requests", *CAUSES, "Bytes missed"], rows)


def _name(group: UrlGroup) -> str:
    return group.group if group.status in (None, 200) else f"{group.group} (status {group.status})"


def _groups_caption(advice: ServerAdvice, most: int) -> str:
    if not (rest := advice.groups[most:]):
        return "The misses by group of URLs."
    misses = sum(each.requests - each.hits for each in rest)
    return f"The groups of URLs with the most misses. The rest have {plural(misses, 'miss', 'misses')} together."


def size_figure(advice: ServerAdvice) -> Iterator[Figure]:
    if not (curve := advice.changes("curve")):
        return
    sizes, present = [row.size or 0 for row in curve], advice.present
    band = [100 * row.low for row in curve], [100 * row.high for row in curve]
    series = [
        Series("predicted, with its range", numbered_look(0), sizes, [100 * row.hit_rate for row in curve], band=band)
    ]
    label = "held now" if present.size is None else "now (size inferred)" if present.size_is_inferred else "now"
    now = Series(
        label, Look("#D55E00", "D", hollow=True), [present.size or present.held_bytes or 0], [100 * advice.hit_rate]
    )
    caption = "The hit rate against the cache's size, with every other setting as it is now."
    yield Figure(caption, advice.log, "Cache size", "Hit rate (%)", [*series, now], log_x=True, x_unit="bytes")
