"""What MONITOR's commands become in a trace."""

import tempfile
from pathlib import Path
from unittest import mock

import polars as pl
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from models.key_value import collection_bytes
from writers import redis_line

import tracekit
from tracekit.core.accesses import CHANGE, EMPTIES, IF_ABSENT, IF_LATER, IF_PRESENT
from tracekit.core.key_patterns import key_patterns
from tracekit.parsers.io import text

VERBS = {"hash": ("HSET", "HDEL"), "list": ("RPUSH", "LPOP"), "set": ("SADD", "SREM"), "sorted set": ("ZADD", "ZREM")}


def writes_of(commands, folder="."):
    """One command a minute, and then a read, which a trace needs."""
    lines = (redis_line(100 + 60 * n, *map(str, words)) + "\n" for n, words in enumerate([*commands, ("GET", "z")]))
    Path(folder, "log").write_text("".join(lines))
    trace = tracekit.ingest(Path(folder, "log"), Path(folder, "a.trace"), strict=True, force=True).path
    return pl.read_parquet(trace / "writes.parquet").hstack(pl.read_parquet(trace / "write_details.parquet"))


@pytest.mark.parametrize(
    ("command", "effects"),
    [
        ("SET a NX ex 5 nx", [("write", 5, IF_ABSENT)]),
        ("SET a KEEPTTL", [("write", None, 0)]),
        ("SET a 1 XX KEEPTTL", [("write", None, IF_PRESENT | CHANGE)]),
        ("SET a 1 PXAT 160500", [("write", 0.5, 0)]),
        ("SET a 1 EXAT 5", [("delete", None, 0)]),
        ("SET a 1 EX 0", []),
        ("SETEX a soon 1", []),
        ("GETEX a", []),
        ("GETEX a PERSIST", [("expire", 0, 0)]),
        ("GETEX a PX 1500", [("expire", 1.5, 0)]),
        ("EXPIRE a 0", [("delete", None, 0)]),
        ("PEXPIRE a -1", [("delete", None, 0)]),
        ("EXPIREAT a 170 GT", [("expire", 10, IF_LATER)]),
        ("RENAME a b", [("delete", None, 0), ("write", None, 0)]),
        ("ZUNIONSTORE a 99999999999 b", [("write", None, 0)]),
    ],
)
def test_what_a_command_does_to_the_expiry_time(command, effects):
    writes = writes_of([("SET", "first", "1", "NX", "EX", 1), command.split()])
    assert writes.select("op", "ttl", "flags").rows()[1:] == effects


def test_unknown_commands_and_scripts_are_counted_and_named(caplog):
    writes_of(
        [
            ("SET", "a", 1),
            ("BF.ADD", "a", 1),
            ("bf.add", "a", 2),
            ("EVALSHA", "f00", 0),
            ("PING",),
            ("XADD", "s", "*", 1, 1),
        ]
    )
    assert "not known, and are left out: BF.ADD (2)." in caplog.text
    assert "scripts: EVALSHA (1)." in caplog.text
    assert "size of what these commands store: XADD (1)." in caplog.text


@settings(max_examples=settings().max_examples // 2)
@given(
    st.sampled_from(list(VERBS)),
    st.sampled_from([5, 64, 65, 200]),
    st.lists(
        st.tuples(st.sampled_from("aaard"), st.integers(0, 1), st.integers(0, 300), st.sampled_from([1, 3, 260])),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from([3000, 1 << 20]),
)
def test_a_collection_has_the_size_of_its_elements(kind, length, steps, block):
    """Each step adds, removes or deletes, in one of two keys. Elements are equally long, so the mean is exact."""
    (add, remove), held, commands, expected = VERBS[kind], [{}, {}], [], []
    for number, (verb, key, first, count) in enumerate([("a", 0, 0, 2), *steps]):
        names = [f"m{n}".ljust(length, "-") for n in range(first, first + count)]
        elements = {name: {"hash": (name, "v" * 9), "sorted set": ("0.5", name)}.get(kind, (name,)) for name in names}
        if verb == "a":
            commands.append((add, key, *(word for element in elements.values() for word in element)))
            held[key] |= {(number, name) if kind == "list" else name: element for name, element in elements.items()}
        else:
            commands.append(("DEL", key) if verb == "d" else (remove, key, *([count] if kind == "list" else names)))
            going = held[key] if verb == "d" else list(held[key])[:count] if kind == "list" else names
            held[key] = {name: element for name, element in held[key].items() if name not in going}
        now = list(held[key].values())
        expected.append(tuple(collection_bytes(kind, now, valkey) if now else 0 for valkey in (False, True)))
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(text, "BLOCK", block):
        assert writes_of(commands, folder).select("redis_bytes", "valkey_bytes").rows() == expected


def test_trims_expiry_and_the_last_pop():
    five = ("RPUSH", "a", *["ten bytes."] * 5)
    commands = [five, ("LTRIM", "a", 1, -2), five, ("EXPIRE", "a", 1), five, ("RPOP", "a", 5)]
    window = [
        each for n in range(3) for each in (("ZADD", "w", 0.5, f"{n}a", 0.5, f"{n}b"), ("ZREMRANGEBYSCORE", "w", 0, n))
    ]
    writes = writes_of([*commands, *window])
    assert writes["size"].to_list()[:5] == [50, 30, 80, None, 50]
    assert writes["flags"][5] & EMPTIES
    assert writes["size"].to_list()[6:] == [10, 10, 20, 10, 20, 10]


def test_connections_are_numbered_and_a_script_belongs_to_its_caller():
    clients = ["[::1]:5", "10.0.0.1:5", "lua", "[::1]:5"]
    Path("log").write_text("".join(f'1.5 [0 {client}] "GET" "a"\n' for client in clients))
    details = pl.read_parquet(tracekit.ingest("log", "a.trace").path / "request_details.parquet")
    assert details["connection"].to_list() == [1, 2, 2, 1]


@pytest.mark.parametrize("policy", ["memcached", "redis-lru", "redis-lru:server=valkey"])
def test_a_keys_length_counts_once(policy):
    """The same 3,000 keys of 200 bytes with values of 100, in a log that adds the two up and in one that does not."""
    keys, options = [f"{n}".rjust(200, "k") for n in range(3000)], {"policies": policy, "sizes": "unlimited"}
    Path("twitter").write_text("".join(f"1,{key},200,100,1,get,0\n" for key in keys))
    Path("both.csv").write_text("time,key,key_size,value_size\n" + "".join(f"1,{key},200,100\n" for key in keys))
    Path("values.csv").write_text("time,key,size\n" + "".join(f"1,{key},100\n" for key in keys))
    peaks = [
        tracekit.replay(log, **options).table["peak_bytes"].item() for log in ("twitter", "both.csv", "values.csv")
    ]
    assert peaks == [peaks[2]] * 3
    assert tracekit.replay("twitter", object_size=100, **options).table["peak_bytes"].item() == peaks[2]


@pytest.mark.parametrize("stored", ["v1/twitter.trace", "v2/twitter.trace", "v2/key-sizes.trace"])
def test_and_once_in_the_traces_of_earlier_releases(stored):
    """Each has one key of 200 bytes, with a value of 100."""
    table = tracekit.replay(ROOT / "tests" / "stored" / stored, policies="redis-lru", sizes="unlimited").table
    assert table["peak_bytes"].item() == 960_000 + 4 * 8 + (16 + 112) + 224 + 32


def test_key_patterns():
    words = [a + b + c for a in "bcdfg" for b in "aeiou" for c in "lmn"]
    forms = {
        "user:*:cart": [f"user:{n}:cart" for n in range(75)],
        "user:*": ["user:7"],
        ":1:views.page.*": [f":1:views.page.{n * 7919:x}{n:028x}" for n in range(1, 75)],
        "api/v2/*": [f"api/v2/{n:08x}-abcd-4abc-8abc-abcdefabcdef" for n in range(75)],
        "name:*": [f"name:{word}" for word in words],
        "token:sess_*": [f"token:sess_{word.upper()}" for word in words],
        "[db 2] k*": ["[db 2] k1", "[db 2] k22"],
        "config": ["config"],
        "": [""],
    }
    found = key_patterns(pl.Series([key for keys in forms.values() for key in keys]))
    assert found.to_list() == [pattern for pattern, keys in forms.items() for _ in keys]


@pytest.mark.parametrize("options", [{}, {"writes": "store"}], ids=str)
def test_a_raw_log_replays_as_its_trace_even_where_no_clock_is_asked_for(options):
    steps = [
        (("GET", f"ban:{n % 3}"), ("HGET", f"h:{n % 25}", "f"), ("HSET", f"h:{n % 25}", "f", n)) for n in range(90)
    ]
    Path("log").write_text(
        "".join(redis_line(n, *map(str, each)) + "\n" for n, step in enumerate(steps) for each in step)
    )
    raw, stored = (
        tracekit.replay(each, policies="lru", sizes="50,100B", profile=False, **options).table.drop("trace")
        for each in ("log", tracekit.ingest("log", "a.trace"))
    )
    assert raw.equals(stored)
