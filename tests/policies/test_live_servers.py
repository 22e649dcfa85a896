"""Real servers, as child processes on loopback, against the prediction from the logs that they write.

A slow machine stretches a log's times as much as the server's, so nothing here depends on speed.
"""

import getpass
import http.client
import http.server
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from helpers import wait_until
from key_value_servers import read_through, serving
from servers import HOST, connection, free_port, needs, running, send

import tracekit


def keys(count, library):
    weights = np.arange(1, library + 1) ** -0.6
    return [f"k{n}" for n in np.random.default_rng(0).choice(library, count, p=weights / weights.sum())]


@contextmanager
def origin(size):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: %d\r\n\r\n" % size + b"x" * size)

    with http.server.HTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


def fetch(port, paths, pause=0):
    with closing(http.client.HTTPConnection(HOST, port, timeout=120)) as client:
        for path in paths:
            client.request("GET", f"/{path}")
            assert client.getresponse().read()
            time.sleep(pause)


def assert_predicts(policy, size, requests, real_hits=None, *, within, **options):
    """Also that the size or the TTL mattered: with neither, the hit rate would be far higher."""
    row = tracekit.replay("log", policies=policy, sizes=size, writes="store", **options).table.row(0, named=True)
    real = row["logged_hit_rate"] if real_hits is None else real_hits / len(requests)
    assert row["requests"] == len(requests)
    assert row["hit_rate"] == pytest.approx(real, abs=within)
    assert real < 1 - len(set(requests)) / len(requests) - 2 * within


@pytest.mark.slow
@needs("redis-server")
@pytest.mark.parametrize("policy", ["lru", "lfu"])
def test_redis(policy):
    requests, hits, settings = keys(12_000, 4000), 0, ("--maxmemory", "3mb", "--maxmemory-policy", f"allkeys-{policy}")
    with serving("redis", *settings) as client, connection(client.port) as monitor:
        log = [send(monitor, "MONITOR")]
        for key in requests:
            hits += (hit := read_through(client, [key], "x" * 2000, ttl=0))
            log += [monitor.readline() for _ in range(2 - hit)]  # At once, since unread lines count against maxmemory.
    Path("log").write_bytes(b"".join(line.removeprefix(b"+") for line in log))
    assert_predicts(f"redis-{policy}", "3MiB", requests, hits, within=0.04)


@needs("memcached")
def test_memcached():
    requests, hits = keys(3000, 800), 0
    with serving("memcached", "-m", 4) as client, connection(client.port) as watcher:
        log = [send(watcher, "watch fetchers mutations")]
        for count, key in enumerate(requests, 1):
            hits += read_through(client, [key], "x" * 20_000, ttl=0)
            if count % 100 == 0:  # Before its buffers could fill, which would drop events.
                client.get("mark")
                while b"key=mark" not in (line := watcher.readline()):
                    assert line
                    log.append(line)
    Path("log").write_bytes(b"".join(log))
    # A stall between a store and the get that memcached logs before it leaves that get in the trace.
    assert len(requests) <= tracekit.ingest("log", "a.trace").requests <= len(requests) * 1.01
    table = tracekit.replay("a.trace", policies="memcached", sizes="4MiB,unlimited", writes="store").table
    assert table["hit_rate"][0] == pytest.approx(hits / len(requests), abs=0.05)
    assert table["hit_rate"][1] > hits / len(requests) + 0.1


@pytest.mark.slow
@needs("nginx")
def test_nginx():
    """Its manager sleeps for ten seconds, so it is the TTL that makes the misses."""
    port, requests, here = free_port(), keys(2000, 600), Path.cwd()
    temporary = " ".join(
        f"{kind}_temp_path {here}/{kind};" for kind in ("proxy", "client_body", "fastcgi", "uwsgi", "scgi")
    )
    with origin(1000) as behind:
        Path("nginx.conf").write_text(f"""
            daemon off; user {getpass.getuser()}; pid {here}/pid; events {{}}
            http {{
                {temporary} proxy_cache_path {here}/cache keys_zone=cache:1m max_size=64m;
                log_format cache '$host $remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent '
                    '"$http_referer" "$http_user_agent" $upstream_cache_status';
                access_log {here}/log cache;
                server {{
                    listen {HOST}:{port};
                    location / {{ proxy_pass http://{HOST}:{behind}; proxy_cache cache; proxy_cache_valid 200 1s; }}
                }}
            }}""")
        with running("nginx", "-e", here / "errors", "-c", here / "nginx.conf", port=port):
            fetch(port, requests, pause=0.003)
            wait_until(lambda: Path("log").read_text().count("\n") == len(requests))
    assert_predicts("nginx", "64MiB", requests, within=0.02, ttl=1)


@needs("varnishd", "varnishncsa")
def test_varnish():
    port, requests, state = free_port(), keys(2500, 500), Path.cwd() / "varnish"
    layout = '%h %l %u %t "%r" %s %b "%{Referer}i" "%{User-agent}i" %{Varnish:handling}x'

    def logged():
        Path("log").write_bytes(subprocess.check_output(["varnishncsa", "-n", state, "-d", "-F", layout]))
        return Path("log").read_text().count("\n") == len(requests)

    with origin(15_000) as behind:
        settings = ("-F", "-j", "none", "-n", state, "-T", "none", "-t", 86_400, "-s", "malloc,2m")
        with running("varnishd", *settings, "-a", f"{HOST}:{port}", "-b", f"{HOST}:{behind}", port=port):
            fetch(port, requests)
            wait_until(logged)
    assert_predicts("varnish", "2MiB", requests, within=0.04)
