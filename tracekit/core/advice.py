"""What the user may say about a running cache, and what its log shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from .json_form import FLAT
from .options import AnyPath, Option, Options, Seed

ServerName = Literal["nginx", "varnish", "cdn", "redis", "valkey", "memcached"]
MAXMEMORY_POLICIES = (
    *("allkeys-lru", "allkeys-lfu", "allkeys-random", "noeviction"),
    *("volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl"),
)
MemoryVerdict = Literal["helps", "helps little", "useless", "unknown"]
Limit = Literal["size", "keys_zone", "inactive"]
SERVER_TITLES = {"nginx": "nginx", "varnish": "Varnish", "cdn": "a CDN or another cache"}
SERVER_TITLES |= {"redis": "Redis", "valkey": "Valkey", "memcached": "memcached"}
_SET = (
    "A present setting: inactive, keys_zone or zone for nginx; default_grace or lru_interval for Varnish; "
    "maxmemory, maxmemory-policy, maxmemory-samples, lfu-log-factor or lfu-decay-time for Redis; factor for memcached."
)
_WHAT_IF = (
    "Changes to predict together: size=1GiB, ttl=2x, ttl=1h, inactive=1h, keys_zone=8m, drop-params=a,b, "
    "maxmemory-policy=allkeys-lfu."
)
_STATS = "What INFO or stats printed just before and just after the log of Redis, Valkey or memcached."
_Several = str | Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class AdviceOptions(Options):
    size: Annotated[str | int | None, Option("The cache's present size, such as 512MiB.", "PRESENT")] = None
    set: Annotated[_Several, Option(f"{_SET} May be repeated.", "NAME=VALUE", repeats=True)] = None
    config: Annotated[AnyPath | None, Option("nginx's configuration, to read the settings from.", "FILE")] = None
    stats: Annotated[AnyPath | None, Option(_STATS, "FILE")] = None
    server: Annotated[ServerName | None, Option("What wrote the log; cdn is any other HTTP cache. Detected.")] = None
    what_if: Annotated[_Several, Option(f"{_WHAT_IF} May be repeated.", "'NAME=VALUE ...'", repeats=True)] = None
    target: Annotated[
        str | float | Sequence[str | float] | None, Option("Find what reaches this hit rate.", "80%", repeats=True)
    ] = None
    seed: Seed = 0


@dataclass(frozen=True)
class MissCounts:
    not_seen_before: int
    evicted: int
    expired: int
    idle: int
    uncacheable: int


@dataclass(frozen=True, kw_only=True)
class UrlGroup:
    group: str
    status: int | None
    requests: int
    hits: int
    hit_rate: float
    missed_bytes: int | None
    ttls: list[float]
    """In seconds, those that the log shows for a good part of the group."""
    misses: MissCounts = field(metadata=FLAT)


@dataclass(frozen=True, kw_only=True)
class PresentSettings:
    """As the predictions take them. None is no limit, or none that is known."""

    size: int | None
    size_is_inferred: bool
    inactive: float | None
    keys: int | None
    """How many `keys_zone` holds."""
    limited_by: Limit | None
    held_bytes: int | None


@dataclass(frozen=True)
class KeyMissCounts:
    not_seen_before: int
    evicted: int
    expired: int
    deleted: int
    never_stored: int


@dataclass(frozen=True, kw_only=True)
class KeyGroup:
    """The keys of one pattern that the log uses."""

    group: str
    keys: int
    requests: int
    hits: int
    hit_rate: float | None
    """None with no requests, and where the log cannot tell."""
    writes: int
    bytes: int | None
    ttls: list[float]
    unread_keys: int
    unread_bytes: int
    keys_without_ttl: int
    bytes_without_ttl: int
    misses: KeyMissCounts = field(metadata=FLAT)


@dataclass(frozen=True, kw_only=True)
class KeyValueSettings:
    """None is no limit, or not known."""

    size: int | None
    maxmemory_policy: str | None
    held_bytes: int | None
    keys: int | None
    keys_without_ttl: int | None
    evictions: int | None
    """During the log."""
    touched_bytes: int
    is_cluster_node: bool
