"""The same HTTP requests as each server, CDN and shipper writes them, and the wrappings around their lines."""

import csv
import io
import json
from dataclasses import dataclass
from datetime import UTC, datetime

CLIENT, AGENT = "192.0.2.7", "Agent/1 (HIT, MISS)"


@dataclass(frozen=True)
class Request:
    time: int
    method: str
    host: str
    path: str
    query: str
    status: int
    size: int
    hit: bool

    @property
    def target(self):
        return self.path + "?" * bool(self.query) + self.query

    @property
    def url(self):
        return f"https://{self.host}{self.target}"

    @property
    def line(self):
        return f"{self.method} {self.target} HTTP/1.1"

    @property
    def body(self):
        return 0 if self.status == 304 else self.size

    def stamp(self, layout):
        return datetime.fromtimestamp(self.time, UTC).strftime(layout)

    @property
    def iso(self):
        return self.stamp("%Y-%m-%dT%H:%M:%S.000Z")

    @property
    def local(self):
        return self.stamp("%d/%b/%Y:%H:%M:%S +0000")

    def word(self, hit="HIT", miss="MISS"):
        return hit if self.hit else miss


# fmt: off
def combined(r):
    return f'{r.host} {CLIENT} - - [{r.local}] "{r.line}" {r.status} {r.body} "-" "{AGENT}" {r.word()}'


# Each gives a line, or the fields of a record, and whether it logs the cache status.
DIALECTS = {
    "combined": (combined, True),
    "varnishncsa": (lambda r: f'{CLIENT} - - [{r.local}] "{r.method} {r.host}{r.target} HTTP/1.1" {r.status} {r.body} '
                              f'"-" "{AGENT}" cache="{r.word("hit", "miss")}" rt=0.1', True),
    "squid": (lambda r: f"{r.time}.000  9 {CLIENT} TCP_{r.word('MEM_HIT', 'REFRESH_HIT')}/{r.status} {r.size} "
                        f"{r.method} {r.host}{r.target} - NONE/- -", True),
    "haproxy": (lambda r: f'{CLIENT}:5 [{r.local[:-6]}.000] f~ b/s 0/0/1/2/3 {r.status} {r.size} - - ---- 1/1/1/1/0 '
                          f'0/0 {{{r.host}}} "{r.method} {r.url} HTTP/2.0"', False),
    "elb": (lambda r: f'{r.iso} lb {CLIENT}:5 10.0.0.1:80 0.1 0.1 0.1 {r.status} 200 0 {r.body} '
                      f'"{r.method} https://{r.host}:443{r.target} HTTP/1.1" "{AGENT}" - -', False),
    "s3": (lambda r: f'0f {r.host} [{r.local}] {CLIENT} - 1F REST.{r.method}.OBJECT {r.target[1:]} '
                     f'"{r.method} /bucket/k HTTP/1.1" {r.status} - '
                     f'{r.body or "-"} - 2 1 "-" "{AGENT}"', False),
    "istio": (lambda r: f'[{r.iso}] "{r.line}" {r.status} - via_upstream - "-" 0 {r.body} 4 4 "-" "{AGENT}" "id" '
                        f'"{r.host}" "10.0.0.1:80" outbound', False),
    "heroku": (lambda r: f'time={r.iso} at=info method={r.method} path="{r.target}" host={r.host} request_id=7 '
                         f'fwd="{CLIENT}" service=18ms status={r.status} bytes={r.body}', False),
    "ltsv": (lambda r: f"time:[{r.local}]\thost:{CLIENT}\treq:{r.line}\tstatus:{r.status}\tsize:{r.body}\t"
                       f"reqtime:0.1\tcache:{r.word()}\tvhost:{r.host}", True),
    "nginx": (lambda r: {
        "request_time": "0.004", "msec": f"{r.time}.000", "id": str(id(r)), "http_host": r.host, "uri": "/index.php",
        "request_method": r.method, "request_uri": r.target, "upstream_status": "500", "status": str(r.status),
        "request_length": "9", "bytes_sent": r.body + 200, "body_bytes_sent": r.body, "upstream_cache_status": r.word(),
    }, True),
    "ingress-nginx": (lambda r: {
        "time": r.iso, "remote_addr": CLIENT, "request_id": "7", "bytes_sent": r.body, "request_time": 0.1,
        "status": r.status, "vhost": r.host, "path": r.path, "request_query": r.query or "-", "duration": 0.1,
        "method": r.method, "http_referrer": "https://elsewhere.example/",
    }, False),
    "caddy": (lambda r: {
        "level": "info", "ts": r.time + 0.0, "msg": "handled request", "bytes_read": 3, "size": r.body,
        "request": {"method": r.method, "host": r.host, "uri": r.target, "headers": {"Content-Length": ["3"]}},
        "status": r.status, "resp_headers": {"Cache-Status": [r.word("Souin; hit", "Souin; fwd=uri-miss")]},
    }, True),
    "traefik": (lambda r: {
        "ClientHost": CLIENT, "DownstreamContentSize": r.body, "DownstreamStatus": r.status, "OriginContentSize": 1,
        "OriginStatus": 500, "RequestContentSize": 0, "RequestHost": r.host, "RequestMethod": r.method,
        "RequestPath": r.target, "ServiceURL": "http://10.0.0.1", "StartUTC": r.iso, "time": "2001-01-01T00:00:00Z",
    }, False),
    "cloudflare": (lambda r: {
        "CacheCacheStatus": r.word("hit", "revalidated"), "CacheResponseBytes": 1, "ClientRequestBytes": 2,
        "ClientRequestHost": r.host, "ClientRequestMethod": r.method, "ClientRequestPath": r.path,
        "ClientRequestURI": r.target, "EdgeResponseBytes": r.body, "EdgeResponseStatus": r.status,
        "EdgeStartTimestamp": r.time * 10**9, "OriginResponseStatus": 0,
    }, True),
    "akamai": (lambda r: {
        "reqId": "7", "reqTimeSec": f"{r.time}.000", "bytes": str(r.body), "cliIP": CLIENT, "statusCode": str(r.status),
        "reqHost": r.host, "reqMethod": r.method, "reqPath": r.path[1:], "cacheStatus": r.word("1", "0"),
        "totalBytes": "1", **({"queryStr": r.query} if r.query else {}),
    }, True),
    "azure": (lambda r: {"time": r.iso, "operationName": "Microsoft.Cdn/Profiles/AccessLog/Write", "properties": {
        "httpMethod": r.method, "requestUri": f"https://{r.host}:443{r.target}", "requestBytes": "9",
        "responseBytes": str(r.body), "httpStatusCode": str(r.status), "cacheStatus": r.word("REMOTE_HIT"),
        "originUrl": "https://origin.example/", "timeTaken": "0.1",
    }}, True),
    "google": (lambda r: {"insertId": "7", "timestamp": r.iso, "httpRequest": {
        "requestMethod": r.method, "requestUrl": r.url, "requestSize": "9", "status": r.status,
        "responseSize": str(r.body), "cacheLookup": True, **({"cacheHit": True} if r.hit else {}),
    }}, True),
    "ecs": (lambda r: {
        "@timestamp": r.iso, "host": {"name": "shipper", "id": "1"}, "log": {"file": {"path": "/var/log/a"}},
        "url": {"original": r.target, "path": r.path, "domain": r.host}, "event": {"original": "?"},
        "http": {"request": {"method": r.method, "body": {"bytes": 9}},
                 "response": {"status_code": r.status, "body": {"bytes": r.body}}},
    }, False),
    "opentelemetry": (lambda r: {
        "timestamp": r.time * 1000, "http.request.method": r.method, "url.path": r.path, "url.query": r.query,
        "server.address": r.host, "http.response.status_code": r.status, "http.response.body.size": r.body,
    }, False),
    "logstash": (lambda r: {
        "@timestamp": r.iso, "@version": "1", "host": "shipper", "path": "/var/log/nginx/access.log", "verb": r.method,
        "clientip": CLIENT, "request": r.url, "httpversion": "1.1", "response": str(r.status), "bytes": r.body or None,
    }, False),
    "har": (lambda r: {
        "startedDateTime": r.iso, "time": 12, "request": {"method": r.method, "url": r.url, "bodySize": 9},
        "response": {"status": r.status, "bodySize": -1, "content": {"size": r.size}}, "cache": {},
    }, False),
    "names of its own": (lambda r: {
        "when": r.iso, "m": r.method, "u": r.url, "s": r.status, "bytes": r.body, "c": r.word(),
    }, True),
}
# fmt: on


def lines_of(dialect, requests):
    records = map(DIALECTS[dialect][0], requests)
    return [record if isinstance(record, str) else json.dumps(record) for record in records]


def _flat(record, outer=""):
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{outer}{name}.")
        else:
            yield outer + name, value[0] if isinstance(value, list) else value


def _table(lines):
    rows, text = [dict(_flat(json.loads(line))) for line in lines], io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _each(wrap):
    return lambda lines: "".join(wrap(line) + "\n" for line in lines)


def _docker(text):
    return json.dumps({"log": text, "stream": "stdout", "time": NOW})


NOW = "2001-02-03T04:05:06.123456789Z"
AROUND_LINES = {
    "none": _each(str),
    "syslog": _each(lambda line: f"Feb  3 04:05:06 web1 nginx[12]: {line}"),
    "syslog with no host": _each(lambda line: f"<190>Feb  3 04:05:06 nginx: {line}"),
    "rsyslog": _each(lambda line: f"2001-02-03T04:05:06.1+01:00 web1 nginx: {line}"),
    "RFC 5424": _each(lambda line: f'<190>1 {NOW} web1 nginx 12 - [a b="c"] {line}'),
    "Kubernetes": _each(lambda line: f"{NOW} stdout F {line}"),
    "Kubernetes, in pieces": _each(lambda line: f"{NOW} stdout P {line[:30]}\n{NOW} stdout F {line[30:]}"),
    "kubectl": _each(lambda line: f"[pod/a/b] {NOW} {line}"),
    "Compose": _each(lambda line: f"web-1  | {line}"),
    "Docker": _each(lambda line: _docker(line + "\n")),
    "Docker, in pieces": _each(lambda line: _docker(line[:30]) + "\n" + _docker(line[30:] + "\n")),
    "Vector": _each(lambda line: json.dumps({"file": "/a", "host": "web1", "message": line, "timestamp": NOW})),
    "Filebeat": _each(lambda line: json.dumps({"@timestamp": NOW, "log": {"offset": 9}, "message": line})),
    "Logstash": _each(lambda line: json.dumps({"path": "/var/log/a.log", "message": f"Feb  3 04:05:06 a b: {line}"})),
    "CloudWatch": lambda lines: json.dumps({"events": [{"timestamp": 1, "message": line} for line in lines]}, indent=1),
}
AROUND_RECORDS = {
    "array": lambda lines: "[\n" + ",\n".join(lines) + "\n]\n",
    "indented array": lambda lines: json.dumps(list(map(json.loads, lines)), indent=2),
    "indented, one after another": _each(lambda line: json.dumps(json.loads(line), indent=2)),
    "a list in a member": lambda lines: f'{{"log": {{"pages": [{{"title": "["}}], "entries": [{",".join(lines)}]}}}}',
    "batches": _each(lambda line: f'{{"records": [{line}]}}'),
    "Fluentd": _each(lambda line: f"{NOW}\tweb.access\t{line}"),
    "Fluent Bit": _each(lambda line: f"web.access: [981173106.0, {line}]"),
    "a table": _table,
}
