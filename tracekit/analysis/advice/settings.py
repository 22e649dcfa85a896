"""The present settings, as far as the user has given them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...core.advice import AdviceOptions, ServerName
from ...core.errors import TracekitError
from ...core.options import several
from ...policies.catalogue import find
from .changes import assignments, parse_maxmemory, parse_policy, parse_seconds, parse_size, parse_zone
from .nginx_config import CachePath, read_cache_path

USUAL_INACTIVE = 600.0
_PARSERS: dict[str, Callable[[str], Any]] = {
    "size": parse_size,
    "inactive": lambda text: parse_seconds(text, "inactive"),
    "keys_zone": parse_zone,
    "zone": str,
    "default_grace": lambda text: _seconds_from_zero(text, "default_grace"),
    "lru_interval": lambda text: _seconds_from_zero(text, "lru_interval"),
    "maxmemory": parse_maxmemory,
    "maxmemory-policy": parse_policy,
    "maxmemory-samples": lambda text: _parameter("redis-lru", "samples", text),
    "lfu-log-factor": lambda text: _parameter("redis-lfu", "lfu_log_factor", text),
    "lfu-decay-time": lambda text: _parameter("redis-lfu", "lfu_decay_time", text),
    "factor": lambda text: _parameter("memcached", "factor", text),
}
_FIELDS = {"maxmemory": "size", "maxmemory-samples": "samples"}
OWNERS: dict[str, tuple[ServerName, ...]] = {
    **dict.fromkeys(("inactive", "keys_zone", "zone"), ("nginx",)),
    **dict.fromkeys(("default_grace", "lru_interval"), ("varnish",)),
    **dict.fromkeys(("maxmemory_policy", "samples", "lfu_log_factor", "lfu_decay_time"), ("redis", "valkey")),
    "factor": ("memcached",),
    "drop_params": ("nginx", "varnish", "cdn"),
}
"""The servers that a setting or a change is for, where it is not for all."""


@dataclass(frozen=True, kw_only=True)
class GivenSettings:
    """Bytes and seconds. None is not given, and an infinite size is no limit."""

    size: float | None = None
    inactive: float | None = None
    keys_zone: int | None = None
    zone: str | None = None
    default_grace: float | None = None
    lru_interval: float | None = None
    maxmemory_policy: str | None = None
    samples: int | None = None
    lfu_log_factor: int | None = None
    lfu_decay_time: int | None = None
    factor: float | None = None
    cache_path: CachePath | None = None


def given_settings(options: AdviceOptions) -> GivenSettings:
    """`--size` and `--set` overrule the configuration file."""
    values = {} if options.size is None else {"size": parse_size(str(options.size), "--size")}
    for name, text in assignments(several(options.set), _PARSERS, "--set"):
        if values.setdefault(_FIELDS.get(name, name.replace("-", "_")), value := _PARSERS[name](text)) != value:
            raise TracekitError(f"The present {name} is given twice. Give it once, and try others with --what-if.")
    given = GivenSettings(**values)  # type: ignore[arg-type]
    if options.config is None:
        return given
    path = read_cache_path(options.config, given.zone)
    declared = path.parameters
    return replace(
        given,
        size=given.size or (parse_size(declared["max_size"], "max_size") if "max_size" in declared else math.inf),
        inactive=given.inactive or parse_seconds(declared.get("inactive", str(USUAL_INACTIVE)), "inactive"),
        keys_zone=given.keys_zone or parse_zone(declared["keys_zone"]),
        zone=path.zone,
        cache_path=path,
    )


def _parameter(policy: str, name: str, text: str) -> Any:
    return next(each for each in find(policy, None).policy.parameters if each.name == name).parse(text)


def _seconds_from_zero(text: str, name: str) -> float:
    return parse_seconds(text, name) if text.strip("0.s") else 0.0
