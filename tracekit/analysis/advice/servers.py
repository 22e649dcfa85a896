"""Which server wrote a log, and the rules that it caches by."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.advice import ServerName
from ...core.trace_metadata import Origin
from ...policies.servers import nginx, varnish
from .settings import GivenSettings

_WORDS: dict[ServerName, set[str]] = {
    "nginx": {"HIT", "MISS", "EXPIRED", "STALE", "UPDATING", "REVALIDATED", "BYPASS"},
    "varnish": {"hit", "miss", "pass", "pipe", "synth", "hitmiss", "hitpass"},
}
_FIELDS_OF_CDNS = r"(?i)CacheCacheStatus|response.?state|fastly|edge|httpRequest\.|\bcf.|cdn|akamai"
_FORMATS_OF_OTHERS = ("w3c", "squid", "bunny", "alb", "s3")
_USUAL_GRACE = 10.0
# A zone is pages of 4,096 bytes, each with 24 of bookkeeping and room for 32 keys. nginx keeps two for itself.
_ZONE_PAGE, _ZONE_HEAD, _KEYS_IN_A_PAGE, _OWN_PAGES = 4096 + 24, 1024, 32, 2


@dataclass(frozen=True, kw_only=True)
class HttpServer:
    name: ServerName
    logs_expiry: bool
    """Whether it keeps a stale object, and tells a request for it from other misses."""
    grace: float = 0.0
    lru_interval: float = 0.0
    overhead: int = 0
    block: int = 1

    @property
    def is_nginx(self) -> bool:
        return self.name == "nginx"

    def cost(self, sizes: NDArray[np.int64]) -> NDArray[np.int64]:
        return -(-(sizes + self.overhead) // self.block) * self.block

    def life(self, ttls: Any) -> Any:
        """How long a copy is fresh. nginx counts whole seconds, and includes the last."""
        return np.where(ttls > 0, np.floor(ttls) + 1, 0) if self.is_nginx else ttls


def http_server(name: ServerName, given: GivenSettings, *, has_expired_lines: bool) -> HttpServer:
    if name == "cdn":
        return HttpServer(name=name, logs_expiry=has_expired_lines)
    policy = (nginx.nginx if name == "nginx" else varnish.varnish).policy
    usual: dict[str, Any] = {each.name: each.default for each in policy.parameters}
    if name == "nginx":
        return HttpServer(name=name, logs_expiry=True, overhead=usual["overhead"], block=nginx.BLOCK)
    grace = _USUAL_GRACE if given.default_grace is None else given.default_grace
    interval = usual["lru_interval"] if given.lru_interval is None else given.lru_interval
    return HttpServer(name=name, logs_expiry=False, grace=grace, lru_interval=interval, overhead=usual["overhead"])


def writer_of(origin: Origin, *, has_expired_lines: bool) -> ServerName | None:
    """By how the log spells its cache statuses. A trace of an earlier release does not record that."""
    field = origin.details.get("columns", {}).get("cache_status", "")
    if origin.format in _FORMATS_OF_OTHERS or re.search(_FIELDS_OF_CDNS, field):
        return "cdn"
    if not origin.cache_words:
        return "nginx" if has_expired_lines else None
    return next((name for name, words in _WORDS.items() if words.issuperset(origin.cache_words)), "cdn")


def keys_in_zone(size: int) -> int:
    return ((size - _ZONE_HEAD) // _ZONE_PAGE - _OWN_PAGES) * _KEYS_IN_A_PAGE


def zone_for(keys: float) -> int:
    """A power of two, from 1 MiB up, with as many keys again to spare."""
    return next(1 << bits for bits in range(20, 62) if keys_in_zone(1 << bits) >= 2 * keys)
