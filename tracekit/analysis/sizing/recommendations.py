"""Which answers of a size search to recommend, and which of the missed targets share a cause."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...core.rows import SizeRow
from ..sweeps.curves import Policies, contenders

_MOST_SERVERS = 2


def memory_taken(row: SizeRow) -> int:
    """A server is judged by what it really takes."""
    return max(row.cache_size or 0, (row.peak_bytes or 0) if row.configuration else 0)


class Recommendation(NamedTuple):
    servers: list[SizeRow]
    """Each has a line for its configuration."""
    is_least_of_servers: bool
    first: SizeRow | None
    """The first policy that was asked for, of those that are no server."""
    least: SizeRow | None
    """The one of those that needs the least, offline policies aside."""


def recommend(found: Sequence[SizeRow], policies: Policies) -> Recommendation:
    servers, plain = [row for row in found if row.configuration], [row for row in found if not row.configuration]
    online, many = {policy.label for policy in contenders(policies)}, len(servers) > _MOST_SERVERS
    least = min([row for row in plain if row.policy in online] or plain, key=memory_taken, default=None)
    return Recommendation([min(servers, key=memory_taken)] if many else servers, many, next(iter(plain), None), least)


def by_scenario(rows: Sequence[SizeRow]) -> list[list[SizeRow]]:
    """In each, the knees come last."""
    scenarios = dict.fromkeys(row.scenario for row in rows)
    return [sorted((row for row in rows if row.scenario == each), key=lambda row: row.knee) for each in scenarios]


def alike_in_cause(missed: Iterable[SizeRow]) -> list[list[SizeRow]]:
    def agree(one: SizeRow, other: SizeRow) -> bool:
        ttl, other_ttl = one.ttl_needed or 0, other.ttl_needed or 0
        is_near = abs(one.ceiling - other.ceiling) < 0.005 and abs(ttl - other_ttl) <= 0.05 * ttl
        return is_near and one.cause == other.cause

    groups: list[list[SizeRow]] = []
    for row in missed:
        if group := next((group for group in groups if agree(group[0], row)), None):
            group.append(row)
        else:
            groups.append([row])
    return groups
