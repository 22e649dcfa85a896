"""`tracekit record` against real servers, and against a made-up one for what they do only under load."""

import json
import os
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest
from helpers import run, wait_until
from key_value_servers import ALL_THREE, read_through, recording, serving
from servers import HOST, free_port, needs

import tracekit
from tracekit.ingestion.recording.address import Address, parse_address
from tracekit.ingestion.recording.feed import Feed

SECRET, PASSWORD = "card-4111111111111111", "correct horse"
KEYS = [f"user:{n * n % 211}:cart" for n in range(300)]
WITH_PASSWORD = os.environ | {"TRACEKIT_PASSWORD": PASSWORD}


def all_that_is_stored():
    """Parquet is compressed, so its tables are spelled out."""
    files = [path for path in Path().rglob("*") if path.is_file() and path.name != "server.out"]
    tables = [pl.read_parquet(path).write_csv() for path in files if path.suffix == ".parquet"]
    return "".join([*tables, *(path.read_bytes().decode("latin-1") for path in files)])


def refusal(address, *options):
    message = run("record", address, "--for", "1s", "-o", "a.trace", *options, status=2).stderr
    assert not list(Path().glob("*a.trace*"))
    assert message.count("Error: ") == 1
    return message


@pytest.mark.parametrize("name", ALL_THREE)
def test_advice_on_a_recording_has_the_servers_own_hit_rate_and_no_value(name):
    with serving(name) as client:
        read_through(client, KEYS[:50], SECRET)
        with recording(client, env=os.environ | {"TMPDIR": "."}) as recorder:
            hits = read_through(client, KEYS, SECRET)
            if name != "memcached":
                client("HSET", "profile:1", SECRET, SECRET, "b", 2)
                client("EVAL", f"return '{SECRET}'", 0)
            assert SECRET not in all_that_is_stored()
    assert ("MONITOR slows" in recorder.printed) == (name != "memcached")
    assert "The recording was stopped" in recorder.printed
    assert not [word for word in (SECRET, HOST) if word in all_that_is_stored()]
    advice = json.loads(run("advise", "a.trace", "--json").stdout)
    assert (advice["server"], advice["requests"], advice["hits"]) == (name, len(KEYS), hits)
    assert {key: advice["groups"][0][key] for key in ("group", "hits", "ttls")} == {
        "group": "user:*:cart",
        "hits": hits,
        "ttls": [3600],
    }


@needs("redis-server")
def test_it_ends_by_itself_and_changes_nothing():
    with serving("redis", "--maxmemory-samples", 7) as client, ThreadPoolExecutor() as thread:
        client.set("a", "1")
        settings, before = client("CONFIG", "GET", "*"), client.info()
        trace = thread.submit(tracekit.record, client.address, "a.trace", duration="1.5s")
        while not trace.done():
            client.get("a")
        after = client.info()
        assert client("CONFIG", "GET", "*") == settings
    ran = {name.removeprefix("cmdstat_") for name in after.keys() - before.keys() if name.startswith("cmdstat_")}
    assert {"monitor"} <= ran <= {"ping", "info", "monitor", "quit", "get"}
    assert [after[name] for name in ("rdb_changes_since_last_save", "total_error_replies")] == ["1", "0"]
    statistics = tracekit.info(trace.result())["statistics"]
    assert statistics["before"]["samples"] == 7
    assert trace.result().requests == pytest.approx(statistics["after"]["hits"] - statistics["before"]["hits"], rel=0.2)


@needs("redis-server")
def test_an_acl_user_on_a_unix_socket_who_may_only_monitor(folder):
    with serving("redis", "--unixsocket", folder / "s") as client:
        client("ACL", "SETUSER", "ann", "on", f">{PASSWORD}", "+monitor")
        with recording(client, f"unix://ann@{folder}/s", env=WITH_PASSWORD) as recorder:
            read_through(client, KEYS)
            client("AUTH", "ann", PASSWORD)
    assert "the trace has no statistics" in recorder.printed
    assert tracekit.open_trace("a.trace").requests == len(KEYS)
    assert not [word for word in (PASSWORD, str(folder)) if word in all_that_is_stored() + recorder.printed]


@needs("memcached")
def test_memcached_is_found_behind_another_scheme():
    with serving("memcached") as client, recording(client, f"redis://{HOST}:{client.port}", env=WITH_PASSWORD):
        read_through(client, KEYS)
        assert client.info("curr_items") == [len(set(KEYS))]
    assert tracekit.info("a.trace")["format"] == "memcached"


@needs("redis-server", "openssl")
def test_tls(folder):
    key, certificate, port = folder / "key.pem", folder / "cert.pem", free_port()
    request = (
        f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=a -addext subjectAltName=IP:{HOST}"
    )
    subprocess.run(["openssl", *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    files = ("--tls-cert-file", certificate, "--tls-key-file", key, "--tls-ca-cert-file", certificate)
    with serving("redis", "--tls-port", port, *files) as client:
        address = f"rediss://{HOST}:{port}"
        assert "--cacert" in refusal(address)
        assert "--cert and --key" in refusal(address, "--cacert", certificate)
        assert "rediss://" in refusal(f"redis://{HOST}:{port}")
        with recording(client, address, "--cacert", certificate, "--cert", certificate, "--key", key):
            hits = read_through(client, KEYS)
    assert tracekit.advise("a.trace").hit_rate == hits / len(KEYS)


@needs("redis-server")
def test_each_refusal_has_one_message(monkeypatch):
    assert "Cannot connect" in refusal(f"redis://{HOST}:{free_port()}")
    assert "Cannot connect" in refusal(f"unix://{Path.cwd()}/absent")
    with serving("redis", "--requirepass", PASSWORD) as client:
        assert "needs a password" in refusal(client.address)
        monkeypatch.setenv("TRACEKIT_PASSWORD", "wrong horse")
        assert "refused the user or the password" in (message := refusal(client.address))
        assert "horse" not in message
        monkeypatch.setenv("TRACEKIT_PASSWORD", PASSWORD)
        assert "served no read" in refusal(client.address)
        client("AUTH", PASSWORD)
        client("ACL", "SETUSER", "default", "-monitor")
        assert "does not allow MONITOR" in refusal(client.address)


@needs("memcached")
def test_a_memcached_without_watch():
    with serving("memcached", "-W") as client:
        assert "does not offer `watch`" in refusal(client.address)


@needs("redis-server")
@pytest.mark.parametrize(("ending", "status"), [("server", 1), ("connection", 1), ("SIGTERM", -signal.SIGTERM)])
def test_what_was_recorded_is_kept(ending, status):
    with serving("redis") as client, recording(client, status=status) as recorder:
        hits = read_through(client, KEYS)
        wait_until(
            lambda: " oll=0 omem=0" in next(line for line in client("CLIENT", "LIST").split("\n") if "monitor" in line)
        )
        if ending == "connection":
            client("CLIENT", "KILL", "SKIPME", "yes")
        else:
            (client.process if ending == "server" else recorder).terminate()
    assert ("The connection was lost" in recorder.printed) == (status == 1)
    advice = tracekit.advise("a.trace").to_dict()
    assert (advice["requests"], advice["hits"]) == (len(KEYS), hits)
    assert advice["hit_rate_from"] == ("inference" if ending == "server" else "statistics")


@needs("redis-server")
def test_ctrl_c_loses_nothing_while_the_reader_is_busy():
    with serving("redis") as client, recording(client) as recorder:
        for _ in range(60):
            client.send(*(("SET", n, "x" * 500) for n in range(500)), *(("GET", n) for n in range(500)))
            assert all(client.reply() for _ in range(1000))
        for _ in range(20):
            recorder.send_signal(signal.SIGINT)
            time.sleep(0.002)
    assert tracekit.open_trace("a.trace").requests == 30_000


@needs("redis-server")
def test_one_node_of_a_cluster_is_said_to_be_one():
    with serving("redis", "--cluster-enabled", "yes", "--cluster-port", free_port()) as client:
        client("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        wait_until(lambda: "cluster_state:ok" in client("CLUSTER", "INFO"))
        with recording(client) as recorder:
            read_through(client, KEYS)
    assert "one node of a cluster" in recorder.printed
    assert "one node of a cluster" in run("advise", "a.trace").stderr


@contextmanager
def scripted(answers):
    """A server that gives the next answer to each line, and then closes."""

    def serve():
        with listener.accept()[0] as link, link.makefile("rb") as lines:
            listener.close()
            for answer in answers:
                lines.readline()
                link.sendall(answer)

    with socket.create_server((HOST, 0)) as listener:
        address, thread = f"memcached://{HOST}:{listener.getsockname()[1]}", threading.Thread(target=serve)
        thread.start()
        yield address
        thread.join()


def test_skipped_lines_are_counted_and_a_cut_line_is_dropped():
    event = b"ts=5.0 gid=1 type=item_get key=a status=found clsid=1 cfd=2 size=3\n"
    with scripted([b"ERROR\r\n"] * 2 + [b"OK\r\n" + event + b"skipped=1200\n" + event + event[:30]]) as address:
        printed = run("record", address, "-o", "a.trace", status=1).stderr
    assert "memcached left out 1,200 events" in printed
    assert (tracekit.open_trace("a.trace").requests, tracekit.info("a.trace")["lines"]["malformed"]) == (2, 0)
    assert "memcached left out 1,200 events" in run("advise", "a.trace").stderr


def test_another_kind_of_server():
    with scripted([b"HTTP/1.1 400 Bad Request\r\n"]) as address:
        assert "is not Redis, Valkey or memcached" in refusal(address)


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("redis://cache", Address("cache", 6379, None, False)),
        ("REDISS://a%40b@cache:1/0", Address("cache", 1, "a@b", True)),
        ("memcached://[::1]", Address("::1", 11211, None, False)),
        ("unix:///run/a@b.sock", Address("/run/a@b.sock", None, None, False)),
        ("unix://ann@/run/a.sock", Address("/run/a.sock", None, "ann", False)),
    ],
)
def test_addresses(text, address):
    assert parse_address(text) == address


@pytest.mark.parametrize(
    "text", ["redis://:horse@a", "redis://a?password=horse", "horse", "http://horse", "redis://a:horse", "redis://"]
)
def test_a_bad_address_is_not_repeated(text):
    with pytest.raises(tracekit.TracekitError) as error:
        parse_address(text)
    assert "horse" not in str(error.value)


def test_a_feed_gives_whole_lines():
    feed = Feed()
    for data in (b"a", b"b\nc", b"\nd"):
        feed.put(data)
    feed.close()
    assert (feed.read(), feed.read(), feed.lines) == (b"ab\nc\n", b"", 2)
