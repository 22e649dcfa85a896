"""What the log shows of each pattern of keys."""

import numpy as np
import polars as pl

from ....core.accesses import ANSWERED, IF_ABSENT, WRITE
from ....core.advice import KeyGroup, KeyMissCounts
from .operations import KeyValueLog, has
from .outcomes import ABSENT, NOT_SEEN_BEFORE, ReadOutcomes

_MOST_TTLS, _COMMON = 3, 0.1


def key_groups(outcomes: ReadOutcomes, log: KeyValueLog, *, is_settled: bool) -> list[KeyGroup]:
    """The most misses first. Unless `is_settled`, a pattern that nobody writes has no hit rate."""
    rows, keys = outcomes.rows, log.keys

    def counted(chosen: pl.DataFrame, weight: str | None = None) -> list[int]:
        weights = None if weight is None else chosen[weight].cast(pl.Float64).to_numpy()
        return list(map(round, log.by_pattern(chosen["item"].to_numpy(), weights).tolist()))

    # A counter, a lock or a queue is read through the replies to its writes.
    consulted = rows.filter(pl.col("op") == WRITE, has(ANSWERED | IF_ABSENT))["item"].implode()
    held = keys.filter(~pl.col("item").is_in(rows.filter("is_absent")["item"].implode()))
    unread = keys.filter("is_written", ~pl.col("is_read"), ~pl.col("item").is_in(consulted))
    columns = {
        "keys": counted(keys),
        "writes": counted(rows.filter(op=WRITE)),
        "unread_keys": counted(unread),
        "unread_bytes": counted(unread, "cost"),
        "keys_without_ttl": counted(keys.filter("lacks_ttl")),
        "bytes_without_ttl": counted(keys.filter("lacks_ttl"), "cost"),
    }
    causes = np.array([counted(rows.filter(outcome=cause)) for cause in range(NOT_SEEN_BEFORE, ABSENT + 1)]).T
    sizes, sized, touches = counted(held, "cost"), counted(keys.filter("is_sized")), counted(rows.filter("is_touch"))
    groups, ttls = [], _common_ttls(keys)
    for number, name in enumerate(log.patterns):
        requests = max(0, int(log.requests[number]) - touches[number])
        misses = (causes[number] * min(1, requests / max(1, causes[number].sum()))).astype(int).tolist()
        is_known = requests > 0 and columns["keys"][number] > 0 and (is_settled or number not in outcomes.unstored)
        group = KeyGroup(
            group=name,
            requests=requests,
            hits=requests - sum(misses),
            hit_rate=1 - sum(misses) / requests if is_known else None,
            bytes=sizes[number] if sized[number] else None,
            ttls=ttls.get(number, []),
            misses=KeyMissCounts(*misses),
            **{field: values[number] for field, values in columns.items()},
        )
        groups.append(group)
    return sorted(groups, key=lambda group: group.hits - group.requests)


def _common_ttls(keys: pl.DataFrame) -> dict[int, list[float]]:
    """TTLs with a random part are too many to list, so their median stands for them."""
    ttl = pl.col("own_ttl")
    stated = keys.filter(ttl > 0).with_columns(pl.when(ttl >= 10).then(ttl.round()).otherwise(ttl.round(1).clip(0.1)))
    share = pl.len().over("pattern", "own_ttl") / pl.len().over("pattern")
    found = stated.with_columns(share=share).sort("share", "own_ttl", descending=True).group_by("pattern")
    common = ttl.filter(pl.col("share") >= _COMMON).unique(maintain_order=True).head(_MOST_TTLS).sort()
    rows = found.agg(common=common, middle=ttl.quantile(0.5, "nearest")).rows()
    return {pattern: listed or [middle] for pattern, listed, middle in rows}
