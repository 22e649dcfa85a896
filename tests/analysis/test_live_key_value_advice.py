"""The lines that `advise` and `size` print, on real servers."""

from pathlib import Path

import pytest
from key_value_servers import ALL_THREE, monitored, read_through, recording, serving
from servers import needs
from sites import zipf_keys

import tracekit

KEYS = [f"item:{key}" for key in zipf_keys(16_000, 8000, 0.7)]
WARM_UP = 10_000


def started_with(name, lines):
    Path("server.conf").write_text(lines + "\n")
    return serving(name, *(lines.split() if name == "memcached" else ["./server.conf"]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL_THREE)
def test_a_server_with_the_advised_lines_evicts_refuses_nothing_and_hits_in_the_range(name):
    value, present = "x" * 3000, "-m 5" if name == "memcached" else "maxmemory 6mb\nmaxmemory-policy allkeys-lru"
    with started_with(name, present) as client:
        read_through(client, KEYS[:WARM_UP], value)
        with recording(client):
            now = read_through(client, KEYS[WARM_UP:], value) / (len(KEYS) - WARM_UP)
    advice = tracekit.advise("a.trace", what_if="size=12MiB")
    row = advice.what_if.row(0, named=True)
    with started_with(name, row["configuration"]) as client:
        read_through(client, KEYS[:WARM_UP], value)  # It asserts that each write is taken.
        real = read_through(client, KEYS[WARM_UP:], value) / (len(KEYS) - WARM_UP)
        assert client.info("evictions" if name == "memcached" else "evicted_keys")[0] > 0
    assert advice.hit_rate == now
    assert now + 0.05 < row["low"] <= real <= row["high"]


@needs("redis-server")
def test_the_lines_of_size_make_a_server_evict():
    with serving("redis") as client, monitored(client):
        read_through(client, KEYS[:4000], "x" * 1000)
    row = tracekit.size("log", policies="redis-lru", writes="store", ttl="trace", target="25%").table.row(0, named=True)
    assert row["full_configuration"].split("\n")[:2] == [row["configuration"], "maxmemory-policy allkeys-lru"]
    with started_with("redis", row["full_configuration"]) as client:
        assert read_through(client, KEYS[:4000], "x" * 1000) / 4000 == pytest.approx(0.25, abs=0.05)
        assert client.info("evicted_keys")[0] > 0
