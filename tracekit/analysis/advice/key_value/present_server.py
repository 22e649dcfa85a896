"""The server that wrote a log: its settings, as the user and its own statistics give them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from ....core.advice import SERVER_TITLES
from ....core.errors import TracekitError
from ....core.rows import Value
from ....core.server_statistics import KeyValueServer, ServerStatistics, Snapshot
from ....core.words import byte_size, rough_duration
from ....parsers.formats.key_value.statistics import HOW_TO_GET
from ....policies.catalogue import find
from ....policies.listing import KIB, MIB
from ..settings import GivenSettings
from .operations import KeyValueLog

_SLACK_SECONDS, _LONE_SLACK_SECONDS = 5, 3600
_LEAST_COVERED, _WELL_COVERED, _FEW_REQUESTS = 0.8, 0.97, 20
_MEASURED = {"redis": "7.0.", "valkey": "9.1.", "memcached": "1.6."}
_USUAL_POLICY = "allkeys-lru"


@dataclass(frozen=True, kw_only=True)
class PresentServer:
    name: KeyValueServer
    size: float | None
    """Infinite for no limit, and None if it is not known."""
    maxmemory_policy: str | None
    """None for memcached."""
    tuning: dict[str, Value]
    """The parameters of its model that are known."""
    statistics: ServerStatistics | None
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def snapshot(self) -> Snapshot | None:
        return self.statistics.latest if self.statistics else None

    def model(self, maxmemory_policy: str | None) -> tuple[str, dict[str, Value]]:
        """The policy that replays this server, and its parameters."""
        name = "memcached" if maxmemory_policy is None else "redis-lfu" if "lfu" in maxmemory_policy else "redis-lru"
        known = self.tuning | {
            "maxmemory_policy": maxmemory_policy or "",
            "server": self.name.replace("memcached", "redis"),
        }
        return name, {each.name: known.get(each.name, each.default) for each in find(name, None).policy.parameters}

    def configuration(self, size: float, maxmemory_policy: str | None) -> str | None:
        name, parameters = self.model(maxmemory_policy)
        directive, unit = find(name, None).directive, MIB if name == "memcached" else KIB
        assert directive is not None
        if math.isinf(size):
            return None if name == "memcached" else "\n".join(directive.in_full("maxmemory 0", parameters, None))
        lines = directive.whole(math.ceil(size / unit) * unit, parameters)
        largest = self.snapshot and self.snapshot.largest_item
        return f"{lines} -I {largest}" if largest and largest != MIB else lines


def present_server(name: KeyValueServer, given: GivenSettings, statistics: ServerStatistics | None) -> PresentServer:
    """The statistics say what wrote the log, so their size and policy overrule the user's."""
    told: Any = statistics.latest if statistics else Snapshot(server=name, hits=0, misses=0)
    told_size = None if told.size is None else told.size or math.inf
    assumptions, warnings, title = [], list(_of_the_server(told)), SERVER_TITLES[name]
    if given.size and told_size and abs(min(given.size, 1e30) / min(told_size, 1e30) - 1) > 0.001:
        stated = "no limit" if math.isinf(told_size) else byte_size(told_size)
        warnings.append(
            f"The statistics give {stated} as the size, not the one that you gave. The advice goes by them."
        )
    if given.maxmemory_policy and told.maxmemory_policy not in (None, given.maxmemory_policy):
        warnings.append(f"The statistics give {told.maxmemory_policy} as the policy. The advice goes by them.")
    policy = None if name == "memcached" else told.maxmemory_policy or given.maxmemory_policy or _USUAL_POLICY
    if policy and not (told.maxmemory_policy or given.maxmemory_policy):
        assumptions.append(f"{title} is taken to evict by {policy}. If not, give --stats or --set maxmemory-policy.")
    if told.version and not told.version.startswith(_MEASURED[name]):
        assumptions.append(f"This is {title} {told.version}, and the model was measured on {_MEASURED[name][:-1]}.")
    names = ("samples", "lfu_log_factor", "lfu_decay_time", "factor")
    tuning = {each: value for source in (told, given) for each in names if (value := getattr(source, each)) is not None}
    found = PresentServer(
        name=name, size=told_size or given.size, maxmemory_policy=policy, tuning=tuning, statistics=statistics
    )
    return replace(found, assumptions=assumptions, warnings=warnings)


def _of_the_server(told: Snapshot) -> Iterator[str]:
    if told.is_cluster_node:
        yield "This is one node of a cluster. Every size and hit rate is that node's alone. No cluster was measured."
    if told.is_replica:
        yield "This is a replica, which holds what its primary holds. Size the primary, whose reads this log lacks."


def mismatch(statistics: ServerStatistics, log: KeyValueLog, server: KeyValueServer) -> str | None:
    """Why these statistics are not of this log, if they are not."""
    before, after, requests = statistics.before, statistics.after, int(log.requests.sum())
    if {each.server == "memcached" for each in (before, statistics.latest)} != {server == "memcached"}:
        return f"they are of {SERVER_TITLES[before.server]}, and the log is of {SERVER_TITLES[server]}"
    slack = _SLACK_SECONDS + 0.1 * log.seconds if after else _LONE_SLACK_SECONDS
    start, end = before.time or log.start, statistics.latest.time or log.start + log.seconds
    if (
        start > log.start + (0 if after else log.seconds) + slack
        or end < log.start + (log.seconds if after else 0) - slack
    ):
        taken = " and ".join(dict.fromkeys(map(_clock, (start, end))))
        span = f"{_clock(log.start)} to {_clock(log.start + log.seconds)}"
        return f"they were taken at {taken}, and the log runs from {span}"
    if after is None:
        return None
    has_restarted = (
        before.time and before.uptime is not None and abs(statistics.rise("time") - statistics.rise("uptime")) > slack
    )
    if min(statistics.rise("hits"), statistics.rise("misses")) < 0 or has_restarted or before.server != after.server:
        return "the two sets are of different servers, or the server was restarted or reset between them"
    most = statistics.requests + statistics.rise("other_lookups")
    least = statistics.requests - statistics.rise("lost_lines")
    covered = min((requests + _FEW_REQUESTS) / max(1, least), most / max(1, requests - _FEW_REQUESTS))
    counts = f"the server counted {statistics.requests:,} reads, and the log has {requests:,}"
    if covered < _LEAST_COVERED:
        return counts
    # Counts that differ are explained only by a log that lacks a little at its ends.
    if covered < _WELL_COVERED and log.seconds + 2 * _SLACK_SECONDS < _LEAST_COVERED * covered * (end - start):
        return f"in {rough_duration(end - start)} {counts} in {rough_duration(log.seconds)}"
    return None


def refusal(path: object, cause: str) -> TracekitError:
    return TracekitError(f"The statistics in {path} do not belong to this log: {cause}. {HOW_TO_GET}")


def coverage_warnings(statistics: ServerStatistics, requests: int) -> Iterator[str]:
    if statistics.after is None:
        yield "There is only one set of statistics, so it gives the settings, and the hit rate comes from the log."
        return
    if (
        requests < _WELL_COVERED * statistics.requests
        or _WELL_COVERED * requests > statistics.requests + statistics.rise("other_lookups")
    ):
        yield (
            f"The server counted {statistics.requests:,} reads, and the log has {requests:,}. The hit rate is the "
            "server's own, and the log is taken as a fair sample of its traffic."
        )
    if refused := statistics.rise("refused_writes"):
        yield f"The server was full and refused {refused:,} writes, which the log lacks. The predictions are rough."


def _clock(seconds: float) -> str:
    return f"{datetime.fromtimestamp(min(max(seconds, 0), 1e11), UTC):%Y-%m-%d %H:%M:%S} UTC"
