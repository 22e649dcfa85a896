"""What `advise` takes, refuses and stores."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from helpers import run, words_of
from pypdf import PdfReader
from sites import DAY, MIB, SECTIONS, Site, log_line, zipf_keys

import tracekit


def screen(*command, status=0):
    return words_of("advise", *command, status=status)


@pytest.fixture
def every_kind_of_line():
    lines = [
        ("GET", 200, "MISS"),
        ("HEAD", 200, "HIT"),
        ("GET", 304, "HIT"),
        ("POST", 200, "-"),
        ("GET", 200, "BYPASS"),
    ]
    text = "".join(log_line("/a", 1.8e9, 10, word, method, status) for method, status, word in lines)
    Path("log").write_text(text + log_line("/b", 1.8e9, 10, "MISS", status=404))
    return "log"


def test_the_hit_rate_is_of_all_get_and_head_lines(every_kind_of_line):
    raw = tracekit.advise(every_kind_of_line)
    assert (raw.requests, raw.hit_rate) == (5, 0.4)
    assert raw.groups.select("status", "requests", "uncacheable").rows() == [(200, 4, 1), (404, 1, 0)]
    whole = tracekit.advise(tracekit.ingest("log", "whole.trace", methods="GET,HEAD", statuses="all"))
    assert whole.to_dict() | {"log": "log"} == raw.to_dict()
    assert "17% of the requests log no cache status" in screen("log", "--methods", "all")
    text = screen(tracekit.ingest("log", "usual.trace").path)
    assert "33.33%" in text
    assert "covers the GET lines with status 2xx or 304" in text
    assert "--methods GET,HEAD --statuses all" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--what-if", "colour=red"), "size, ttl, inactive, keys_zone, drop-params, maxmemory or"),
        (("--what-if", ""), "Give NAME=VALUE"),
        (("--what-if", "ttl=2x ttl=1h"), "gives ttl twice"),
        (("--what-if", "ttl=0x"), "a factor above 0"),
        (("--what-if", "ttl=soon"), "Give a duration"),
        (("--what-if", 'drop-params=a";b'), "Give whole names"),
        (("--what-if", "keys_zone=8"), "with its unit"),
        (("--set", "ttl=5m"), "size, inactive, keys_zone, zone, default_grace, lru_interval, maxmemory"),
        (("--set", "default_grace=0"), "is for Varnish, and this is the log of nginx"),
        (("--size", "64"), "with its unit"),
        (("--size", "1g", "--set", "max_size=2g"), "given twice"),
        (("--server", "squid"), "nginx"),
        (("--sample", "99%"), "advise samples a long log by itself"),
        (("--config", "absent.conf"), "cannot be read"),
        (("--config", "log"), "Give"),
        (("--cache-status-column", "none"), "$upstream_cache_status"),
    ],
)
def test_refusals(every_kind_of_line, options, message):
    assert message in screen(every_kind_of_line, *options, status=2)


def test_the_lines_to_log_are_the_manuals(zipf_trace):
    Path("log").write_text(log_line("/a", 1.8e9, 10, "").strip() + "\n")
    lines = [line.strip() for line in run("advise", "log", status=2).stderr.splitlines() if line.startswith("  ")]
    manual = (Path(__file__).parents[2] / "docs" / "formats.md").read_text()
    assert len(lines) == 3
    assert all(f"`{line}`" in manual for line in lines)
    assert "not the log of an HTTP cache" in screen(zipf_trace.path, status=2)


def test_nginxs_own_configuration(every_kind_of_line):
    Path("nginx.conf").write_text("http { include *.inc; server { location / { proxy_cache pages; } } }")
    paths = 'proxy_cache_path "/my cache" levels=1:2 keys_zone=pages:1m max_size=2g; # a remark\n'
    Path("a.inc").write_text(paths + "proxy_cache_path /b keys_zone=spare:8m inactive=1M; proxy_cache_min_uses 2;")
    Path("b.inc").write_text('proxy_cache_key "$host$request_uri $cookie_a";')
    found = tracekit.advise("log", config="nginx.conf", what_if="size=4g inactive=1h30m drop-params=a").to_dict()
    assert [found["present"][name] for name in ("size", "inactive", "keys")] == [2 << 30, 600, 8064]
    lines = found["what_if"][0]["configuration"].splitlines()
    assert lines[0] == 'proxy_cache_path "/my cache" levels=1:2 keys_zone=pages:1m max_size=4g inactive=90m;'
    assert lines[-1] == 'proxy_cache_key "$host$cache_uri1 $cookie_a";'
    assert "sets proxy_cache_min_uses" in found["warnings"][0]
    spare = tracekit.advise("log", config="nginx.conf", set="zone=spare").to_dict()["present"]
    assert (spare["size"], spare["inactive"]) == (None, 30 * DAY)
    assert "are pages and spare. Name the one" in screen("log", "--config", "a.inc", status=2)


def test_it_is_stored_and_reported_later():
    hostile = {"/*b*`$x$`#[</script>\\/{}.js": DAY, **SECTIONS}
    log = Site.of(zipf_keys(30_000, 5000), 10_000, sections=hostile).log("nginx", size=4 * MIB)
    command = ("advise", log, "--size", "4m", "--set", "inactive=10m", "--what-if", "size=8m ttl=2x", "--target", "50%")
    printed = json.loads(run(*command, "-o", "a.results", "--json").stdout)
    stored = tracekit.open_results("a.results")
    assert stored.to_dict() == printed
    assert str(stored) == run(*command).stdout.rstrip("\n")
    assert max(map(len, str(stored).splitlines())) <= 80
    Path(log).unlink()
    for suffix in ("md", "pdf", "csv"):
        run("report", "a.results", "-o", f"a.{suffix}")
    pdf = " ".join(page.extract_text() for page in PdfReader("a.pdf").pages)
    assert all(each in pdf for each in ("/*b*`$x$`#[</*.js", "max_size=8m", "--what-if 'size=8m ttl=2x'"))
    assert r"/\*b\*\`\$x\$\`\#\[\</\*.js" in Path("a.md").read_text()
    (axes,) = stored.figure().axes
    curve, now = axes.lines
    assert (list(now.get_xdata()), list(now.get_ydata())) == ([4 * MIB], [100 * stored.hit_rate])
    assert np.interp(4 * MIB, *curve.get_data()) == pytest.approx(100 * stored.hit_rate)
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(100 * printed["curve"][-1]["high"])
    assert math.isclose(band.min(), 100 * printed["curve"][0]["low"])
