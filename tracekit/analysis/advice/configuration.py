"""The lines of a server's configuration that make a change."""

import math
import re
from collections.abc import Iterator, Sequence

from ...core.advice import ServerName
from ...policies.listing import KIB
from ...policies.servers import nginx, varnish
from .changes import Change, servers_duration, servers_size
from .log.query_parameters import named
from .settings import GivenSettings

_USUAL_KEY = "$scheme$proxy_host$request_uri"


def configuration(
    change: Change, server: ServerName, given: GivenSettings, ttls: Sequence[float], zone_needed: int | None
) -> str | None:
    """`ttls` are those that the log shows. `zone_needed` is for a zone whose present size is not known."""
    if server == "nginx":
        lines = [*_cache_path(change, given, zone_needed), *_nginx_ttl(change, given, ttls), *_nginx_key(change, given)]
    else:
        lines = list(_varnish(change)) if server == "varnish" else []
    return "\n".join(lines) or None


def _size_line(server: ServerName, size: float) -> str:
    directive = (nginx.nginx if server == "nginx" else varnish.varnish).directive
    assert directive is not None
    return directive.for_size(KIB * math.ceil(size / KIB))


def _cache_path(change: Change, given: GivenSettings, zone_needed: int | None) -> Iterator[str]:
    changed, unlimited = {}, change.size == math.inf
    if change.keys_zone:
        changed["keys_zone"] = f"{given.zone or 'NAME'}:{servers_size(change.keys_zone)}"
    if change.size and not unlimited:
        changed["max_size"] = _size_line("nginx", change.size).partition("=")[2]
    if change.inactive:
        changed["inactive"] = servers_duration(math.ceil(change.inactive))
    if (path := given.cache_path) and (changed or unlimited):
        kept = {name: value for name, value in path.parameters.items() if not (unlimited and name == "max_size")}
        words = [path.path, *(f"{name}={value}" for name, value in (kept | changed).items())]
        yield f"{path.module}_cache_path {' '.join(map(_quoted, words))};"
        return
    if unlimited:
        yield "# Remove max_size from proxy_cache_path."
    if changed:
        yield "# In proxy_cache_path" + (", with your zone's name:" if change.keys_zone and not given.zone else ":")
        yield " ".join(f"{name}={value}" for name, value in changed.items())
    if zone_needed:
        yield f"# The zone should then be {servers_size(zone_needed)} or more."


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w/.:=$|@+-]+", word):
        return word
    return '"' + re.sub(r'["\\]', r"\\\g<0>", word) + '"'


def _nginx_ttl(change: Change, given: GivenSettings, ttls: Sequence[float]) -> Iterator[str]:
    directive = f"{given.cache_path.module if given.cache_path else 'proxy'}_cache_valid"
    if change.ttl or change.ttl_factor:
        yield "# Where the origin sends max-age or Expires, that wins: change it there."
    if change.ttl:
        yield f"{directive} {servers_duration(math.ceil(change.ttl))};"
    elif change.ttl_factor:
        yield f"# Elsewhere, multiply each {directive} by {change.ttl_factor:g}" + (":" if ttls else ".")
        for ttl in ttls:
            longer = servers_duration(math.ceil(ttl * change.ttl_factor))
            yield f"{directive} {longer};  # where it is {servers_duration(ttl)} now"


def _nginx_key(change: Change, given: GivenSettings) -> Iterator[str]:
    """nginx cannot replace every match at once, so each parameter has a map of its own."""
    if not change.drop_params:
        return
    path, source = given.cache_path, "$request_uri"
    yield "# In the http block:"
    for number, name in enumerate(change.drop_params, 1):
        yield f"map {source} $cache_uri{number} {{"
        yield f'    "~^(.*[?&]){named([name])}&(.*)$" $1$2;'
        yield f'    "~^(.*)[?&]{named([name])}$" $1;'
        yield f"    default {source};"
        yield "}"
        source = f"$cache_uri{number}"
    key, whole_url = path.key if path and path.key else _USUAL_KEY, r"\$request_uri\b|\$uri\$is_args\$args\b"
    if not (path and path.key and re.search(whole_url, key)):
        yield f"# If you have a key of your own, put {source} in place of its URL."
        key = _USUAL_KEY if not path or path.module == "proxy" else "$scheme$host$request_uri"
    yield f"{path.module if path else 'proxy'}_cache_key {_quoted(re.sub(whole_url, source, key))};"


def _varnish(change: Change) -> Iterator[str]:
    if change.size:
        yield "-s malloc" if math.isinf(change.size) else _size_line("varnish", change.size)
    if change.drop_params:
        yield "sub vcl_recv {"
        yield f'    set req.url = regsuball(req.url, "(?<=[?&]){named(change.drop_params)}(?:&|$)", "");'
        yield '    set req.url = regsub(req.url, "[?&]+$", "");'
        yield "}"
    if change.ttl or change.ttl_factor:
        ttl = servers_duration(change.ttl) if change.ttl else f"beresp.ttl * {change.ttl_factor:g}"
        yield "sub vcl_backend_response {"
        yield f"    if (beresp.ttl > 0s) {{ set beresp.ttl = {ttl}; }}"
        yield "}"
