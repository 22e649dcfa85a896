"""The default logs of proxies, load balancers and CDNs. Each is a few layouts, and the names of their fields."""

from ..contract import Format, InputPreview, LineAccounting, Records, interpreted
from ..layouts.reader import LayoutReader
from ..layouts.templates import from_template
from ..layouts.variables import Value
from ..schema.roles import HTTP_OPTIONS, FieldRoles
from ..schema.times import LOG_TIME

_ISO = Value("word", r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[^ \]]+")


def _format(name: str, what: str, templates: list[str], values: dict[str, Value], plan: FieldRoles) -> Format:
    layouts = [from_template(template, values) for template in templates]
    marks = set.intersection(*({*each.opening, *"".join(field.after for field in each.fields)} for each in layouts)) - {
        " "
    }

    def records(preview: InputPreview, accounting: LineAccounting) -> Records:
        return ((plan, rows) for rows in LayoutReader(layouts, preview, accounting, f"not {what}").rows())

    def recognises(preview: InputPreview) -> bool:
        """A few lines prove a layout so distinct; the malformed limit judges the rest."""
        if not all(mark in preview.text for mark in marks):  # Compiling the pattern takes far longer.
            return False
        return preview.share("|".join(layout.pattern(tidy=False) for layout in layouts)) >= 0.3

    options = HTTP_OPTIONS | {"encoding"} | ({"time_unit"} if plan.stamp is None else set())
    return Format(name, recognises, interpreted(records), options)


def _http(
    fields: dict[str, str], *, decimals: int | None = None, stamp: str | None = None, as_logged: bool = False
) -> FieldRoles:
    usual = {"time": "timestamp", "status": "status"}
    return FieldRoles("http", usual | fields, decimals=decimals, stamp=stamp, urls_as_logged=as_logged)


SQUID = _format(
    "squid",
    "a Squid log line",
    ["{time} {elapsed} {word} {cache status}/{status} {bytes sent} {method} {target} {rest}"],
    {
        "time": Value("word", r"[0-9]{1,18}(?:\.[0-9]+)?"),
        "elapsed": Value("padded", "-?[0-9]+"),
        "cache status": Value("word", "[A-Z_]+"),
        "status": Value("status", "[0-9]{3}"),
    },
    _http(
        {"target": "URL", "method": "method", "bytes sent": "bytes", "cache status": "result code"},
        decimals=0,
        as_logged=True,
    ),
)
_HAPROXY = "{client} [{time}] {word} {word} {timers} {status} {bytes sent} "
HAPROXY = _format(
    "haproxy",
    "an HAProxy HTTP log line",
    # Syslog may cut the request off, and some leave out the cookies and the termination state.
    [
        _HAPROXY + middle + end
        for middle in ("{word} {word} {ending} {text}", "{text}")
        for end in ('"{request}"{rest}', '"{request}')
    ],
    {
        "client": Value("word", r"(?:[^ \t]+: )?[^ \t]+"),
        "time": Value("word", r"[0-9]+/[^\] ]+"),
        "timers": Value("word", r"[-+0-9]+(?:/[-+0-9]+){4}"),
        "status": Value("status", "[0-9]{3}|-1"),
        "bytes sent": Value("count", r"\+?[0-9]+"),
        "request": Value("text", '[^"]*'),
    },
    _http({"request": "request line", "bytes sent": "bytes read"}, stamp="%d/%b/%Y:%H:%M:%S%.f"),
)
_ELB = (
    '{time} {word} {word} {word} {seconds} {seconds} {seconds} {status} {word} {count} {bytes sent} "{request}" {rest}'
)
ALB = _format(
    "alb",
    "a load balancer's log line",
    ["{type} " + _ELB, _ELB],
    {"type": Value("word", "[a-z0-9]+"), "time": _ISO, "seconds": Value("word", "[-0-9.]+")},
    _http({"request": "request line", "status": "elb_status_code", "bytes sent": "sent_bytes"}),
)
S3 = _format(
    "s3",
    "an S3 access log line",
    # An operation on an ACL or a bucket has no method here, and so is filtered.
    [
        f"{{word}} {{host}} [{{time}}] {{word}} {{word}} {{word}} {operation} {uri} "
        "{status} {word} {bytes sent} {object size} {rest}"
        for operation in ("{api}.{method}.OBJECT {target}", "{api}.{other} {word}")
        for uri in ('"{uri}"', "-")
    ],
    {
        "time": Value("text", r"[^\]]+"),
        "api": Value("word", "[A-Z0-9]+"),
        "method": Value("word", "[A-Z]+"),
        "other": Value("free", r"[A-Za-z0-9_.]+"),
        "uri": Value("text", r'(?:[^"]|"+[^ "]|"+ HTTP/)*"*'),
    },
    _http(
        {
            "host": "bucket",
            "target": "Key",
            "method": "Operation",
            "object size": "Object Size",
            "bytes sent": "Bytes Sent",
        },
        stamp=LOG_TIME,
    ),
)
ENVOY = _format(
    "envoy",
    "an Envoy log line",
    [
        f'[{{time}}] "{{request}}" {{status}} {{ending}} {istio}'
        '{count} {body size} {word} {word} "{quoted}" "{quoted}" "{quoted}" "{host}"{rest}'
        for istio in ("", '{word} {word} "{quoted}" ', '"{quoted}" "{quoted}" ')
    ],
    {"time": _ISO, "status": Value("status", "[0-9]{1,3}"), "host": Value("text", '[^"]*')},
    _http({"host": ":authority", "request": "request line", "body size": "BYTES_SENT"}),
)
BUNNY = _format(
    "bunny",
    "a bunny.net log line",
    ["{cache status}|{status}|{time}|{bytes sent}|{count}|{address}|{cell}|{target}" + end for end in ("|{rest}", "")],
    {
        "cache status": Value("word", "[A-Z-]+"),
        "time": Value("count", "[0-9]+"),
        "address": Value("text", "[0-9a-f.:]*[.:][0-9a-f.:]*|-"),
        "cell": Value("text", "[^|]*"),
        "target": Value("text", "[^|]+"),
    },
    _http({"target": "URL", "bytes sent": "bytes sent", "cache status": "cache status"}, decimals=3),
)
