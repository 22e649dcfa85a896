"""The sentences and tables that only the advice for Redis, Valkey and memcached has."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

from ...core.advice import KeyGroup
from ...core.experiments import KeyValueAdvice
from ...core.words import MISSING, byte_size, duration, joined, plural, rough_bytes, rough_duration
from ..document import Cell, Table, percentage, quantity, text_table

REMEDIES = {
    "Not seen before": "For some, more memory",
    "Evicted": "More memory",
    "Expired": "A longer TTL",
    "Deleted": "Updating in place of deleting",
    "Never stored": "Storing the answer that there is none",
}
"""By cause, in the order of `KeyMissCounts`."""
METHOD = (
    "The log was replayed on a model of the server, starting warm. Each prediction is the present hit rate, moved by "
    "the difference that the change makes to that replay. How long keys had lain idle before the log is estimated from "
    "the log itself. The range tries shorter and longer idle times, and allows for the model's error."
)
_NAMED = 3


def present_rate(advice: KeyValueAdvice) -> str:
    if advice.hit_rate_from == "statistics":
        return f"The hit rate is {advice.hit_rate:.2%}, by the server's own count."
    ends = f"{advice.hit_rate_low:.1%} to {advice.hit_rate_high:.1%}"
    doubt = "memcached logs some other commands as gets" if advice.hit_rate_from == "log" else "MONITOR logs no hits"
    return f"The hit rate is about {advice.hit_rate:.1%} ({ends}). That is an estimate, since {doubt}."


def holding(advice: KeyValueAdvice) -> str:
    """Why more memory would do little."""
    present = advice.present
    if present.size is None:
        return ": the server has no limit"
    if present.evictions == 0 and present.held_bytes:
        return f": the server evicted nothing, and uses {rough_bytes(present.held_bytes)} of {byte_size(present.size)}"
    return ""


def findings(advice: KeyValueAdvice) -> Iterator[str]:
    present = advice.present
    if unread := _largest([(group, group.unread_keys, group.unread_bytes) for group in advice.groups], 0.5):
        yield f"These keys were written and never read in these {rough_duration(advice.seconds)}: {unread}."
    lasting = _largest([(group, group.keys_without_ttl, group.bytes_without_ttl) for group in advice.groups], 0)
    sentences = [f"These keys were stored with no TTL: {lasting}."] if lasting else []
    if present.keys_without_ttl:
        sentences.append(
            f"The server holds {plural(present.keys_without_ttl, 'key')} with no TTL, of {present.keys:,}."
        )
    if sentences and (present.maxmemory_policy or "").startswith("volatile"):
        sentences.append(
            f"Under {present.maxmemory_policy} they are never evicted, and can fill it until it refuses writes."
        )
    if sentences:
        yield " ".join(sentences)
    if present.maxmemory_policy == "noeviction":
        yield "Under noeviction, " + (
            "the server refuses writes once it is full."
            if present.size
            else "a maxmemory alone would make a full server refuse writes."
        )
    if unknown := [
        group.group for group in advice.groups if group.requests and group.hit_rate is None and not group.writes
    ]:
        names = joined([*unknown[:_NAMED], *(["others"] if unknown[_NAMED:] else [])])
        yield (
            f"The log never stores {names}, so it cannot tell whether they are there. They count as misses; "
            "--stats would tell."
        )


def _largest(found: Sequence[tuple[KeyGroup, int, int]], least_share: float) -> str:
    """Of the patterns in which they are more than that share of the keys."""
    many = sorted((each for each in found if each[1] > least_share * each[0].keys), key=lambda each: -each[2])
    names = [f"{group.group} ({plural(keys, 'key')}, {rough_bytes(size)})" for group, keys, size in many[:_NAMED]]
    return joined([*names, *([plural(len(many) - _NAMED, "other pattern")] if many[_NAMED:] else [])])


def pattern_table(advice: KeyValueAdvice, most: int, *, in_full: bool) -> Table:
    def cells(group: KeyGroup) -> dict[str, Cell]:
        row = {"Keys": Cell(group.group), "Requests": quantity(group.requests)}
        row["Hit rate (%)"] = percentage(group.hit_rate, 1)
        row |= {"Writes": quantity(group.writes), "Count": quantity(group.keys)} if in_full else {}
        ttls = [*map(duration, group.ttls), *(["none"] if group.keys_without_ttl else [])]
        ttl = Cell(", ".join(ttls) or MISSING, value=min(group.ttls, default=None))
        return row | {"Bytes": quantity(group.bytes or None, rough_bytes), "TTL": ttl}

    rows = list(map(cells, advice.groups[:most]))
    which = (
        f"The {most} of {len(advice.groups)} key patterns with the most misses"
        if advice.groups[most:]
        else "The key patterns"
    )
    inferred = (
        "" if advice.server == "memcached" else " Their hit rates are inferred from the stores that follow misses."
    )
    caption = f"{which}, with the memory of the keys that the log uses.{inferred}"
    if advice.hit_rate_from == "statistics":
        caption += " These figures are the log's, so they need not add up to the server's own count."
    return text_table(caption, list(rows[0]), [list(row.values()) for row in rows], (0, len(rows[0]) - 1))


def pattern_causes_table(advice: KeyValueAdvice, most: int) -> Table:
    rows = [[Cell(each.group), *map(quantity, astuple(each.misses))] for each in advice.groups[:most]]
    return text_table("The same patterns' misses by cause.", ["Keys", *REMEDIES], rows)
