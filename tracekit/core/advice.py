"""What the user may say about a running cache, and what its log shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from .json_form import FLAT
from .options import AnyPath, Option, Options, Seed

ServerName = Literal["nginx", "varnish", "cdn"]
MAXMEMORY_POLICIES = ("allkeys-lru", "allkeys-lfu", "allkeys-random", "noeviction")
MAXMEMORY_POLICIES += ("volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl")
Limit = Literal["size", "keys_zone", "inactive"]
SERVER_TITLES = {"nginx": "nginx", "varnish": "Varnish", "cdn": "a CDN or another cache"}
_SET = "A present setting: inactive, keys_zone or zone for nginx; default_grace or lru_interval for Varnish."
_WHAT_IF = "Changes to predict together: size=1g, ttl=2x, ttl=1h, inactive=1h, keys_zone=8m, drop-params=a,b."
_Several = str | Sequence[str] | None


@dataclass(frozen=True, kw_only=True)
class AdviceOptions(Options):
    size: Annotated[str | int | None, Option("The present max_size or malloc size, such as 512m.", "PRESENT")] = None
    set: Annotated[_Several, Option(f"{_SET} May be repeated.", "NAME=VALUE", repeats=True)] = None
    config: Annotated[AnyPath | None, Option("nginx's configuration, to read the settings from.", "FILE")] = None
    server: Annotated[ServerName | None, Option("What wrote the log; cdn is any other cache. Detected.")] = None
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
