"""What the variables of nginx's `log_format`, Apache's `LogFormat` and varnishncsa's `-F` hold."""

from typing import NamedTuple

from ..schema import spellings
from .line_layout import ANY, Kind


class Value(NamedTuple):
    kind: Kind = "text"
    loose: str = ANY
    gaps: int = 0


TEXT = Value()
WORD = Value("word", r"[^ \t]*?")
_COUNT, _HEADER_COUNT = Value("count", "[0-9]+|-1?"), Value("count", "[0-9]+|-1?|")
_NUMBER = Value("word", r"[0-9.]+|-")
_HOPS = Value("word", spellings.list_of(r"[^ \t,]*?"))
_REQUEST = Value("word", f"[A-Z]+ [^ ]+ {spellings.PROTOCOL}|-", 2)
_METHOD = Value("word", "[A-Z_-]+")
_HOST = Value("word", rf"{spellings.DOTTED_NAME}|{spellings.ADDRESS}|localhost(?::[0-9]+)?|[-_]")
_TARGET = Value("word", f"(?:/|{spellings.SCHEME})[^ ]*?|[*-]")
_PATH = Value("word", r"/[^ ]*?|[*-]")
_QUERY = Value("text", r"[^ ]*?")
_CACHE = Value("text", f"{spellings.CACHE_STATUS}|-")
LOG_MOMENT = Value("word", r"[^ ]+ [-+][0-9]{4}", 1)

# What else they may hold, in a line that cannot be split without that.
WIDER = {
    _REQUEST: Value("word", rf"[A-Z]+ {ANY} {spellings.PROTOCOL}|[A-Z]+ [^ ]+?|[^ ]*?", 2),
    _HOST: Value("word", r"[\w.:\[\]-]+?"),
    _PATH: Value("word", f"/{ANY}|[*-]?"),
    _TARGET: WORD,
    _CACHE: Value("text", rf"{spellings.CACHE_STATUS}|[\w-]*"),
}

# Each role's variables, the best first. nginx's start with $, and Apache's and varnishncsa's with %.
ROLES: dict[str, dict[str, Value]] = {
    "time": {
        "$msec": Value("word", r"[0-9]+\.[0-9]{3}|[0-9]{10,}"),
        "$time_iso8601": Value("word", spellings.MOMENT),
        "$time_local": LOG_MOMENT,
        "%t": LOG_MOMENT,
    },
    "request": dict.fromkeys(("$request", "%r"), _REQUEST),
    "method": dict.fromkeys(("$request_method", "%m"), _METHOD),
    "target": {"$request_uri": _TARGET} | dict.fromkeys(("$uri", "$document_uri", "%U"), _PATH),
    "query": dict.fromkeys(("$args", "$query_string"), _QUERY) | {"%q": Value("text", r"\?[^ ]*?|")},
    "host": dict.fromkeys(("$host", "$http_host", "%{host}i", "%V", "$server_name", "%v"), _HOST),
    "status": dict.fromkeys(("$status", "%>s", "%s"), Value("status", "[0-9]{3}|[-0]")),
    "object size": {"$upstream_http_content_length": _HEADER_COUNT},
    "content range": dict.fromkeys(
        ("$sent_http_content_range", "%{content-range}o"), Value("text", r"bytes [^ ]+?|-|")
    ),
    "body size": dict.fromkeys(("$body_bytes_sent", "%b", "%B"), _COUNT)
    | dict.fromkeys(("$sent_http_content_length", "%{content-length}o"), _HEADER_COUNT),
    "bytes sent": dict.fromkeys(("$bytes_sent", "%O"), _COUNT),
    "cache status": dict.fromkeys(
        (
            *("$upstream_cache_status", "$srcache_fetch_status", "%{varnish:handling}x", "%{varnish:hitmiss}x"),
            *("%{cache-status}e", "%{cache-status}o", "%{x-cache}o", "%{x-cache-status}o", "%{x-cache-detail}o"),
            *("$sent_http_cache_status", "$sent_http_x_cache", "$sent_http_x_cache_status"),
        ),
        _CACHE,
    ),
    "ending": {"%X": WORD},
    "completion": {"$request_completion": Value("text", "OK|-|")},
}
_WORDS = (
    "$remote_addr $realip_remote_addr $server_addr $proxy_protocol_addr $request_id $server_protocol $hostname "
    "$ssl_protocol $ssl_cipher $pipe $http_referer %a %A %h %l %H %L %{referer}i"
)
_NUMBERS = (
    "$request_time $request_length $remote_port $server_port $connection $connection_requests $pid $gzip_ratio "
    "%D %T %I %S %p %P %k"
)
_LISTS = (
    "$http_x_forwarded_for $proxy_add_x_forwarded_for $upstream_addr $upstream_status $upstream_response_time "
    "$upstream_connect_time $upstream_header_time $upstream_response_length $upstream_bytes_received "
    "%{x-forwarded-for}i"
)
VALUES = {name: value for variables in ROLES.values() for name, value in variables.items()}
VALUES |= {"$scheme": Value("word", "[a-z]+|-"), "$is_args": Value("text", r"\??")}
for _names, _value in ((_WORDS, WORD), (_NUMBERS, _NUMBER), (_LISTS, _HOPS)):
    VALUES |= dict.fromkeys(_names.split(), _value)

MAY_HAVE_SPACES = r"\$(?:\w*http_|cookie_)|%\{.*\}[ioC]"
"""Headers and cookies."""
