"""The manual's lines for getting a log, each run on the real program."""

import getpass
import http.client
import http.server
import shlex
import subprocess
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from helpers import requests_of, wait_until
from servers import HOST, connection, free_port, manual, needs, running, send

import tracekit

SIZES = {"/a.txt": 31_117, "/b.txt?v=2": 70_000}
PATHS = ["/a.txt", "/b.txt?v=2", "/a.txt", "/a.txt", "/b.txt?v=2"]
HEADERS = range(1000)
"""What a server may add to the size, where it logs the bytes that it sent."""


@contextmanager
def origin():
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            fields = {"Content-Length": SIZES[self.path], "Content-Type": "text/plain", "Cache-Control": "max-age=3600"}
            for name, value in (fields | {"Last-Modified": "Mon, 01 Jan 2024 00:00:00 GMT"}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(b"x" * SIZES[self.path])

    with http.server.HTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


def fetch(port, log, prefix=""):
    """Waits for each line, because a server with several threads may log a request after the next one."""
    for sent, path in enumerate(PATHS, 1):
        with closing(http.client.HTTPConnection(HOST, port, timeout=120)) as client:
            client.request("GET", prefix + path, headers={"Accept-Encoding": "gzip", "User-Agent": "A test (of logs)"})
            assert client.getresponse().read()
        wait_until(lambda sent=sent: log.exists() and log.read_text().count(".txt") >= sent)


def assert_read_in_full(log, hits, added=(0,), **options):
    trace = tracekit.ingest(log, "a.trace", strict=True, force=True, **options)
    rows, metadata = requests_of(trace), tracekit.info(trace)
    assert [key[key.rindex("/") :] for key in rows["key"]] == PATHS
    assert all(size - SIZES[path] in added for path, size in zip(PATHS, rows["size"], strict=True))
    assert (metadata["library"], metadata["logged_hits"], metadata["notices"]) == (2, hits, [])
    assert rows["time"].count() == len(PATHS)


@needs("nginx")
def test_nginx_with_gzip_logs_the_cached_length(folder):
    port, log = free_port(), folder / "log"
    declared, access_log = manual("nginx", log)
    temporary = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    with origin() as upstream:
        (folder / "conf").write_text(
            f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}} http {{ {temporary}"
            f"{declared} {access_log} gzip on; gzip_types text/plain; proxy_cache_path {folder}/cache keys_zone=z:1m;"
            f"server {{ listen {HOST}:{port}; "
            f"location / {{ proxy_cache z; proxy_pass http://{HOST}:{upstream}; }} }} }}"
        )
        with running("nginx", "-e", "stderr", "-c", folder / "conf", port=port):
            fetch(port, log)
    assert int(log.read_text().split()[10]) < 1000
    assert_read_in_full(log, 3)
    assert_read_in_full(log, 3, log_format=declared)


@needs("varnishd", "varnishncsa")
def test_varnish(folder):
    port, log = free_port(), folder / "log"
    (line,) = manual("Varnish", log)
    with origin() as upstream:
        settings = ("-F", "-j", "none", "-T", "none", "-n", folder / "work", "-a", f"{HOST}:{port}")
        with running("varnishd", *settings, "-b", f"{HOST}:{upstream}", port=port):
            fetched = threading.Thread(target=fetch, args=(port, log), daemon=True)
            fetched.start()

            def is_logged():
                subprocess.run([*shlex.split(line), "-d", "-n", folder / "work"], check=True)
                return log.read_text().count("\n") == len(PATHS)

            wait_until(is_logged)
            fetched.join()
    assert_read_in_full(log, 3)
    assert_read_in_full(log, 3, log_format=shlex.split(line)[-1])


@needs("apache2")
def test_apache(folder):
    port, log = free_port(), folder / "log"
    lines = manual("Apache", log)
    modules = ("mpm_prefork", "authz_core", "proxy", "proxy_http", "cache", "cache_disk")
    loads = [f"LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so" for name in modules]
    with origin() as upstream:
        settings = [f"Listen {HOST}:{port}", "ServerName www.example.com", f"PidFile {folder}/pid", "User #65534"]
        settings += ["Group #65534", f"ErrorLog {folder}/errors", f"ProxyPass / http://{HOST}:{upstream}/"]
        settings += [f"CacheRoot {folder}", "CacheEnable disk /"]
        (folder / "conf").write_text("\n".join([*loads, *settings, *lines, ""]))
        with running("apache2", "-X", "-f", folder / "conf", port=port):
            fetch(port, log)
    assert_read_in_full(log, 3)
    assert_read_in_full(log, 3, log_format=lines[0])


@needs("squid")
def test_squid(folder):
    port, log = free_port(), folder / "log"
    settings = [f"http_port {HOST}:{port}", "http_access allow all", "pid_filename none", "cache_log /dev/null"]
    settings += ["pinger_enable off", f"dns_nameservers {HOST}", f"udp_incoming_address {HOST}", "netdb_filename none"]
    settings += ["visible_hostname localhost", "shutdown_lifetime 0 seconds"]
    (folder / "conf").write_text("\n".join([*settings, *manual("Squid", log), ""]))
    with origin() as upstream, running("squid", "-N", "-f", folder / "conf", port=port):
        fetch(port, log, f"http://{HOST}:{upstream}")
    assert_read_in_full(log, 3, HEADERS)


@needs("haproxy")
def test_haproxy_with_its_own_notices(folder):
    port, log = free_port(), Path("server.out")
    with origin() as upstream:
        settings = ["listen site", "mode http", "log stdout format raw local0", f"bind {HOST}:{port}"]
        settings += [f"timeout {side} 1m" for side in ("connect", "client", "server")] + ["option dontlognull"]
        (folder / "conf").write_text("\n".join([*settings, *manual("HAProxy", log), f"server a {HOST}:{upstream}\n"]))
        with running("haproxy", "-W", "-f", folder / "conf", port=port):
            fetch(port, log)
    assert "[NOTICE]" in log.read_text()
    assert_read_in_full(log, None, HEADERS)


@needs("caddy")
@pytest.mark.parametrize("format", ["", "format console"])
def test_caddy(folder, monkeypatch, format):
    port, log = free_port(), folder / "log"
    *lines, end = manual("Caddy", log)
    for name in ("XDG_CONFIG_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(name, str(folder))
    with origin() as upstream:
        site = [
            f"http://{HOST}:{port} {{",
            f"bind {HOST}",
            f"reverse_proxy {HOST}:{upstream}",
            *lines,
            format,
            end,
            "}",
        ]
        (folder / "Caddyfile").write_text("\n".join(["{", "admin off", "auto_https off", "}", *site, ""]))
        with running("caddy", "run", "--config", folder / "Caddyfile", port=port):
            fetch(port, log)
    assert_read_in_full(log, None)


@pytest.mark.slow
@needs("memcached", "nc", "timeout")
def test_memcacheds_line_ends_by_itself():
    port, log = free_port(), Path("log")
    (line,) = manual("memcached", log)
    line = line.replace("3600", "4").replace("HOST 11211", f"{HOST} {port}")
    with (
        running("memcached", "-l", HOST, "-p", port, "-U", 0, "-u", getpass.getuser(), port=port),
        connection(port) as client,
        subprocess.Popen(line, shell=True) as watcher,
    ):
        wait_until(lambda: log.exists() and "OK" in log.read_text(), watcher)
        assert send(client, "set a 0 60 5\r\nvalue") == b"STORED\r\n"
        assert send(client, "get a").startswith(b"VALUE")
        watcher.wait(120)
    metadata = tracekit.info(log, strict=True)
    assert (metadata["requests"], metadata["logged_hits"], metadata["writes_with_ttl"]) == (1, 1, 1)


@needs("redis-server", "redis-cli")
def test_redis_with_a_password_warning_and_a_large_value():
    port, log = free_port(), Path("log")
    (line,) = manual("Redis", log)
    line = "exec " + line.replace("redis-cli", f"redis-cli -h {HOST} -p {port} -a secret") + " 2>&1"
    with running("redis-server", "--bind", HOST, "--port", port, "--save", "", "--requirepass", "secret", port=port):
        monitor = subprocess.Popen(line, shell=True)
        wait_until(lambda: log.exists() and "OK" in log.read_text(), monitor)
        with connection(port) as client:
            send(client, "AUTH secret")
            assert send(client, "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$600000\r\n" + "é" * 300_000) == b"+OK\r\n"
            send(client, "STRLEN a")
        wait_until(lambda: "STRLEN" in log.read_text())
    monitor.wait(120)
    trace = tracekit.ingest(log, "a.trace", strict=True)
    assert requests_of(trace).select("key", "size").rows() == [("a", 600_000)]
    assert tracekit.info(trace)["lines"]["filtered"]["notice"] >= 1
