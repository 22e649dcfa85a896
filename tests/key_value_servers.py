"""Real Redis, Valkey and memcached servers on loopback, and small clients for them."""

import getpass
import signal
from contextlib import contextmanager

import pytest
from helpers import start, wait_until
from servers import HOST, connection, free_port, needs, running, send

REDIS_AND_VALKEY = [pytest.param(name, marks=needs(f"{name}-server")) for name in ("redis", "valkey")]
ALL_THREE = [*REDIS_AND_VALKEY, pytest.param("memcached", marks=needs("memcached"))]


class RefusalError(Exception):
    pass


class RedisClient:
    def __init__(self, stream, port, process=None):
        self.stream, self.port, self.process = stream, port, process
        self.address = f"redis://{HOST}:{port}"

    def __call__(self, *words):
        self.send(words)
        return self.reply()

    def send(self, *commands):
        for words in commands:
            encoded = [word if isinstance(word, bytes) else str(word).encode() for word in words]
            self.stream.write(b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in encoded))
        self.stream.flush()

    def reply(self):
        kind, rest = (line := self.stream.readline().decode())[0], line[1:-2]
        if kind == "-":
            raise RefusalError(rest)
        if kind in "$*" and rest == "-1":
            return None
        if kind == "$":
            return self.stream.read(int(rest) + 2)[:-2].decode("latin-1")
        return [self.reply() for _ in range(int(rest))] if kind == "*" else int(rest) if kind == ":" else rest

    def info(self, *names):
        fields = dict(line.split(":", 1) for line in self("INFO", "ALL").splitlines() if ":" in line)
        return [int(fields[name]) for name in names] if names else fields

    def counts(self):
        return self.info("keyspace_hits", "keyspace_misses")

    def is_followed(self):
        return "cmd=monitor" in self("CLIENT", "LIST")

    def get(self, key):
        return self("GET", key) is not None

    def set(self, key, value, ttl=0):
        assert self("SET", key, value, *(("EX", ttl) if ttl else ())) == "OK"


class MemcachedClient:
    def __init__(self, stream, port, process=None):
        self.stream, self.port, self.process = stream, port, process
        self.address = f"memcached://{HOST}:{port}"

    def info(self, *names):
        lines = [send(self.stream, "stats")]
        while lines[-1] != b"END\r\n":
            lines.append(self.stream.readline())
        fields = dict(line.decode().split()[1:3] for line in lines[:-1])
        return [int(fields[name]) for name in names]

    def counts(self):
        return self.info("get_hits", "get_misses")

    def is_followed(self):
        return self.info("log_watchers") == [1]

    def get(self, key):
        return send(self.stream, f"get {key}") != b"END\r\n" and bool(self.stream.readline() and self.stream.readline())

    def set(self, key, value, ttl=0):
        assert send(self.stream, f"set {key} 0 {ttl} {len(value)}\r\n{value}") == b"STORED\r\n"


@contextmanager
def serving(name, *settings):
    """A client of a new server. For Redis, the first setting may be the path of a configuration file."""
    port = free_port()
    if name == "memcached":
        command = ("memcached", *settings, "-l", HOST, "-p", port, "-U", 0, "-u", getpass.getuser(), "-t", 1)
    else:
        command = (f"{name}-server", *settings, "--bind", HOST, "--port", port, "--save", "")
    with running(*command, port=port) as process, connection(port) as stream:
        yield (MemcachedClient if name == "memcached" else RedisClient)(stream, port, process)


@contextmanager
def monitored(client, path="log"):
    """Writes what MONITOR prints, as redis-cli would."""
    with connection(client.port) as monitor, open(path, "wb") as log:  # noqa: PTH123
        send(monitor, "MONITOR")
        yield
        client("ECHO", "the end")
        while b'"the end"' not in (line := monitor.readline()):
            log.write(line[1:])


@contextmanager
def recording(client, address=None, *options, status=0, **process_options):
    """Runs `tracekit record` until the block ends, and then presses Ctrl-C. Its output is left as `printed`."""
    with start("record", address or client.address, "-o", "a.trace", *options, **process_options) as recorder:
        try:
            wait_until(client.is_followed, recorder)
            yield recorder
            if status == 0:
                recorder.send_signal(signal.SIGINT)
            recorder.printed = " ".join("".join(recorder.communicate(timeout=180)).split())
        finally:
            recorder.kill()
    assert recorder.returncode == status, recorder.printed
    assert "Traceback" not in recorder.printed


def read_through(client, keys, value="x" * 100, ttl=3600):
    """Reads each key, and stores it after a miss. Returns the hits."""
    hits = 0
    for key in keys:
        if client.get(key):
            hits += 1
        else:
            client.set(key, value, ttl)
    return hits
