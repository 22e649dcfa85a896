"""Real servers are warmed, their logs are advised on, and the first proposal's own lines are then put to the test.

No TTL or timer runs out in these workloads, so nothing here depends on the machine's speed.
"""

import http.client
import http.server
import shlex
import subprocess
import threading
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from helpers import wait_until
from servers import HOST, free_port, manual, needs, open_folder, running
from sites import zipf_keys

import tracekit

WARM_UP, LOGGED, OBJECTS = 8000, 4000, 1200
NO_TIMERS = ["lru_interval=0", "default_grace=0"]
SIZES = np.random.default_rng(1).integers(2000, 14_000, OBJECTS).tolist()


def workload(tracked):
    """A tenth of the objects may not be cached. `tracked` requests have a click id among their parameters."""
    rng, urls = np.random.default_rng(2), []
    for number, key in enumerate(zipf_keys(WARM_UP + LOGGED, OBJECTS, 0.9).tolist()):
        parameters = [f"v={key % 3}"] * (key % 2) + [f"gclid={number}", "utm_source=a"] * (rng.random() < tracked)
        urls.append(f"/{'api' if key % 10 == 9 else 'page'}/{key}?{'&'.join(rng.permutation(parameters))}".rstrip("?"))
    return urls


@contextmanager
def origin():
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            _, section, key = self.path.partition("?")[0].split("/")
            control, size = b"no-store" if section == "api" else b"max-age=86400", SIZES[int(key)]
            head = b"HTTP/1.1 200 OK\r\nConnection: close\r\nCache-Control: %s\r\nContent-Length: %d\r\n\r\n"
            self.wfile.write(head % (control, size) + b"x" * size)

    with http.server.HTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


def logged_window(port, urls, log, write_log=lambda: None):
    with closing(http.client.HTTPConnection(HOST, port, timeout=120)) as client:
        for url in urls:
            client.request("GET", url)
            assert client.getresponse().read()
    wait_until(lambda: write_log() or log.read_text().count("\n") == len(urls))
    Path("log").write_text("".join(log.read_text().splitlines(keepends=True)[WARM_UP:]))
    return "log"


def through_nginx(urls, cache, lines):
    with open_folder() as folder, origin() as upstream:
        port, log = free_port(), folder / "log"
        temporary = "".join(
            f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        site = (
            f"server {{ listen {HOST}:{port}; location / {{ proxy_cache z; proxy_pass http://{HOST}:{upstream}; }} }}"
        )
        block = "\n".join([temporary, *manual("nginx", log), lines, site])
        Path("nginx.conf").write_text(f"daemon off; pid {folder}/pid; error_log stderr; events {{}} http {{ {block} }}")
        with running("nginx", "-e", "stderr", "-c", Path("nginx.conf").resolve(), port=port):
            found = logged_window(port, urls, log)
    cache.rename(cache.with_name(f"used-{port}"))
    return found


def through_varnish(urls, lines):
    storage, *vcl = lines.splitlines()
    timers = [f"-p{each}" for each in NO_TIMERS]
    with open_folder() as folder, origin() as upstream:
        port, log = free_port(), folder / "log"
        backend = f'vcl 4.1; backend site {{ .host = "{HOST}"; .port = "{upstream}"; }}'
        (folder / "vcl").write_text("\n".join([backend, *vcl, ""]))
        settings = (
            "-F",
            "-j",
            "none",
            "-T",
            "none",
            "-n",
            folder / "work",
            "-a",
            f"{HOST}:{port}",
            "-f",
            folder / "vcl",
        )
        logger = [*shlex.split(manual("Varnish", log)[0]), "-d", "-n", folder / "work"]
        with running("varnishd", *settings, *storage.split(), *timers, port=port):
            return logged_window(port, urls, log, lambda: subprocess.run(logger, check=True) and None)


def assert_came_true(before, proposed, log):
    real = tracekit.advise(log)
    print({"before": before.hit_rate, "after": real.hit_rate} | proposed)
    assert (before.requests, real.requests, before.to_dict()["warnings"]) == (LOGGED, LOGGED, [])
    assert before.hit_rate + 0.05 < proposed["low"] <= real.hit_rate <= proposed["high"]
    assert real.hit_rate == pytest.approx(proposed["hit_rate"], abs=0.07)
    return real


@pytest.mark.slow
@needs("nginx")
@pytest.mark.parametrize(("tracked", "zone", "change"), [(0, "48k", "keys_zone"), (0.4, "192k", "drop-params")])
def test_nginx(folder, tracked, zone, change):
    urls, cache = workload(tracked), folder / "cache"
    present = f"proxy_cache_path {cache} keys_zone=z:{zone} max_size=1g inactive=1d;"
    before = tracekit.advise(through_nginx(urls, cache, present), config="nginx.conf")
    first = before.changes.row(0, named=True)
    assert first["change"].startswith(change)
    lines = first["configuration"] if change == "keys_zone" else f"{present}\n{first['configuration']}"
    after = assert_came_true(before, first, through_nginx(urls, cache, lines))
    assert not after.changes["drop_params"].count()


@pytest.mark.slow
@needs("varnishd", "varnishncsa")
@pytest.mark.parametrize(("tracked", "size", "change"), [(0, "1m", "size"), (0.4, "8m", "drop-params")])
def test_varnish(tracked, size, change):
    urls, present = workload(tracked), f"-s malloc,{size}"
    before = tracekit.advise(through_varnish(urls, present), size=size, set=NO_TIMERS, what_if="ttl=2x")
    first = before.changes.row(0, named=True)
    assert first["change"].startswith(change)
    lines = first["configuration"] if change == "size" else f"{present}\n{first['configuration']}"
    # A longer TTL changes nothing here, but Varnish must compile its lines.
    assert_came_true(before, first, through_varnish(urls, f"{lines}\n{before.what_if['configuration'].item()}"))
