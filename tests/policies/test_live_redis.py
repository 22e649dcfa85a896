"""The table of commands and the model of memory, against real Redis and Valkey."""

import shlex
import time
from contextlib import suppress

import numpy as np
import pytest
from helpers import wait_until
from key_value_servers import REDIS_AND_VALKEY, RefusalError, monitored, serving
from servers import needs

import tracekit
from tracekit.parsers.formats.key_value.redis_commands import EFFECTS, FLUSHES, SCRIPTS, WITHOUT_EFFECT

FIXTURES = (
    "SET s 1;SET t 2;HSET h f 1 g 2;RPUSH l a b c;RPUSH m a;SADD e a b;SADD f a;"
    "ZADD z 1 a 2 b;ZADD y 1 a;GEOADD g 1 1 a;XADD x 1 a b;PFADD p a"
)
BY_ARGUMENTS = {
    "s": "TTL PTTL EXPIRETIME PEXPIRETIME TYPE DUMP PERSIST GET GETEX GETDEL STRLEN BITCOUNT INCR DECR",
    "s absent t": "EXISTS TOUCH DEL UNLINK MGET",
    "s new": "COPY RENAME RENAMENX GETSET APPEND",
    "s 1": "MOVE GETBIT BITPOS INCRBY DECRBY INCRBYFLOAT",
    "new 1": "SETNX",
    "s 0 1": "GETRANGE SUBSTR SETRANGE SETBIT",
    "s 4000000000": "EXPIRE PEXPIRE EXPIREAT PEXPIREAT",
    "new 9000 v": "SETEX PSETEX",
    "new 1 newer 2": "MSET MSETNX",
    "s t": "LCS",
    "s GET u8 0": "BITFIELD_RO",
    "s SET u8 0 1": "BITFIELD",
    "AND new s t": "BITOP",
    "ENCODING s": "OBJECT",
    "s v GET;s v NX;new v XX;new v KEEPTTL": "SET",
    "h": "HGETALL HKEYS HVALS HLEN HRANDFIELD",
    "h f": "HGET HMGET HEXISTS HSTRLEN HDEL",
    "h 0": "HSCAN",
    "new f 1": "HSET HMSET HSETNX HINCRBY HINCRBYFLOAT",
    "l": "LLEN LPOP RPOP",
    "l ALPHA": "SORT SORT_RO",
    "l 0": "LINDEX LPOS LPUSH RPUSH",
    "new a": "LPUSHX RPUSHX SADD SREM PFADD ZREM",
    "l 0 1": "LRANGE LTRIM LSET LREM",
    "l BEFORE a b": "LINSERT",
    "l m 1": "BLPOP BRPOP",
    "l new 1": "BRPOPLPUSH",
    "l new": "RPOPLPUSH",
    "l new LEFT LEFT": "LMOVE",
    "l new LEFT LEFT 1": "BLMOVE",
    "2 l m LEFT": "LMPOP",
    "1 2 l m LEFT": "BLMPOP",
    "e": "SMEMBERS SCARD SRANDMEMBER SPOP",
    "e 0": "SISMEMBER SMISMEMBER SSCAN",
    "e f": "SINTER SUNION SDIFF",
    "2 e f": "SINTERCARD",
    "new e f": "SINTERSTORE SUNIONSTORE SDIFFSTORE",
    "e new a": "SMOVE",
    "z": "ZCARD ZRANDMEMBER ZPOPMIN ZPOPMAX",
    "z 0": "ZSCORE ZMSCORE ZRANK ZREVRANK ZSCAN",
    "z 0 0": "ZRANGE ZREVRANGE ZRANGEBYSCORE ZREVRANGEBYSCORE ZCOUNT ZREMRANGEBYRANK ZREMRANGEBYSCORE ZINCRBY",
    "new XX CH 1 a;new NX 1 a": "ZADD",
    "z [a [a": "ZRANGEBYLEX ZREVRANGEBYLEX ZLEXCOUNT ZREMRANGEBYLEX",
    "2 z y": "ZUNION ZINTER ZDIFF ZINTERCARD",
    "new 1 z": "ZUNIONSTORE ZINTERSTORE ZDIFFSTORE",
    "new z 0 1": "ZRANGESTORE",
    "z y 1": "BZPOPMIN BZPOPMAX",
    "2 z y MIN": "ZMPOP",
    "1 2 z y MIN": "BZMPOP",
    "g a a": "GEOPOS GEODIST GEOHASH",
    "g 1 1 1 km": "GEORADIUS GEORADIUS_RO",
    "g a 1 km": "GEORADIUSBYMEMBER GEORADIUSBYMEMBER_RO",
    "g FROMMEMBER a BYRADIUS 1 km": "GEOSEARCH",
    "new g FROMMEMBER a BYRADIUS 1 km": "GEOSEARCHSTORE",
    "new 1 1 a": "GEOADD",
    "x": "XLEN",
    "x - +": "XRANGE XREVRANGE",
    "x group": "XPENDING",
    "new * a b": "XADD",
    "x 5": "XDEL",
    "x MAXLEN 5": "XTRIM",
    "p": "PFCOUNT",
    "new p": "PFMERGE",
}
SAMPLES = [
    f"{name} {each}" for words, names in BY_ARGUMENTS.items() for name in names.split() for each in words.split(";")
]


def replayed(policy="redis-lru"):
    return tracekit.replay("log", policies=policy, sizes="unlimited", ttl="trace", writes="store").table.row(
        0, named=True
    )


@pytest.mark.slow
@needs("redis-server")
def test_each_command_reads_and_leaves_what_the_server_says():
    assert set(EFFECTS["operation"]) - {sample.split()[0] for sample in SAMPLES} == {"RESTORE", "JSON.GET", "JSON.SET"}
    wrong = []
    with serving("redis") as client:
        for number, sample in enumerate(SAMPLES):
            client("FLUSHALL")
            before = np.array(client.counts())
            with monitored(client, f"{number}.log"):
                for command in [*FIXTURES.split(";"), sample, "EXISTS s l e z h new newer"]:
                    with suppress(RefusalError):
                        client(*shlex.split(command))
            hits, misses = client.counts() - before
            options = {"policies": "redis-lru", "sizes": "unlimited", "ttl": None, "writes": "store", "profile": False}
            found = tracekit.replay(f"{number}.log", **options).table.select("requests", "hits").row(0)
            wrong += [(sample, found, hits, misses)] if found != (hits + misses, hits) else []
    assert wrong == []


@needs("redis-server")
def test_few_commands_of_the_server_are_unknown():
    with serving("redis") as client:
        with_keys = {
            name.upper() for name, _, flags, first_key, *_ in client("COMMAND") if first_key or "movablekeys" in flags
        }
    unknown = with_keys - {*EFFECTS["operation"], *SCRIPTS, *FLUSHES, *WITHOUT_EFFECT}
    assert {name for name in unknown if not name.startswith("X")} == {"MIGRATE", "PFDEBUG", "RESTORE-ASKING"}


def rate_limiter(client, key):
    client("GET", key)
    if client("INCR", key) == 1:
        client("PEXPIRE", key, 150)


def rate_limiter_with_nx(client, key):
    client("INCR", key), client("PEXPIRE", key, 150, "NX"), client("TTL", f"{key}0"), client("TTL", key)


def hash_in_a_transaction(client, key):
    if client("HGETALL", key):
        client("HSET", key, "seen", 1)
    else:
        for command in (["MULTI"], ["DEL", key], ["HSET", key, "a", 1, "b", 2], ["PEXPIRE", key, 200], ["EXEC"]):
            client(*command)


def bans_and_tokens(client, key):
    client("GET", f"ban:{key}"), client("MGET", key, f"ban:{key}:more")
    if client("GETDEL", key) is None:
        client("SET", key, 1, "PX", 200)


def queue(client, key):
    client("LLEN", key), client("LRANGE", key, 0, -1)
    client(*(("RPOP", key) if client("EXISTS", key) else ("LPUSH", key, "job")))


def script(client, key):
    client("EVAL", "return redis.call('GET', KEYS[1]) or redis.call('SET', KEYS[1], 1, 'PX', 200)", 1, key)


def swaps_and_persists(client, key):
    if client("SET", key, 1, "GET", "PX", 100) and key.endswith("7"):
        client("PERSIST", key)
    client("PEXPIRE", key, {"3": 0, "4": 50}.get(key[-1], 300), "GT" if key[-1] > "3" else "XX"), client("STRLEN", key)


@pytest.mark.slow
@needs("redis-server")
@pytest.mark.parametrize(
    "step",
    [rate_limiter, rate_limiter_with_nx, hash_in_a_transaction, bans_and_tokens, queue, script, swaps_and_persists],
)
def test_a_client_gives_the_servers_own_counts(step):
    with serving("redis") as client:
        with monitored(client):
            for number in np.random.default_rng(0).integers(1, 120, 800):
                step(client, f"k:{number}")
                time.sleep(0.0005)
        hits, misses = client.counts()
    row = replayed()
    assert row["requests"] == hits + misses
    assert row["hits"] == pytest.approx(hits, abs=0.01 * row["requests"])
    assert min(hits, misses) > 0.05 * row["requests"]


def words(count, length, step=1):
    return [
        each for n in range(count) for each in ((f"{n}".rjust(length, "w"),) if step == 1 else (f"f{n}", "v" * length))
    ]


SHAPES = {
    "string": [["SET", "v" * 60]],
    "small hash": [["HSET", *words(8, 30, 2)]],
    "hash by single fields": [["HSET", f"f{n % 12}", "v" * 40] for n in range(24)],
    "hash of long values": [["HSET", *words(10, 150, 2)]],
    "small list": [["RPUSH", *words(20, 40)]],
    "long list": [["RPUSH", *words(150, 100)]],
    "trimmed list": [["LPUSH", *words(30, 40)], ["LTRIM", 0, 29]] * 3,
    "set": [["SADD", *words(20, 12)]],
    "set of numbers": [["SADD", *range(100_000, 100_100)]],
    "small sorted set": [["ZADD", *(each for n, word in enumerate(words(30, 16)) for each in (n, word))]],
    "large sorted set": [["ZADD", *(each for n, word in enumerate(words(150, 16)) for each in (n, word))]],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REDIS_AND_VALKEY)
def test_the_memory_of_each_type(name):
    """By what 400 more keys add, which leaves the empty server out of it."""

    def fill(commands, keys):
        for key in (f"key:{n:05}" for n in keys):
            client.send(*([verb, key, *rest] for verb, *rest in commands), ["EXPIRE", key, 999], ["TYPE", key])
            assert all(client.reply() is not None for _ in range(len(commands) + 2))

    def taken(commands, count):
        client("FLUSHALL")
        with monitored(client):
            fill(commands, range(count))
        wait_until(lambda: not client.is_followed())
        full = client.info("used_memory")[0]
        client("FLUSHALL", "SYNC")
        return np.array([replayed(f"redis-lru:server={name}")["peak_bytes"], full - client.info("used_memory")[0]])

    def ratios(commands):
        for _ in range(3):  # Now and then the server resizes a client's buffer between the two readings.
            _, few, many = (taken(commands, count) for count in (10, 100, 500))  # The first loads the commands.
            yield (many - few)[0] / (many - few)[1]

    with serving(name) as client:
        assert [shape for shape, each in SHAPES.items() if not any(0.88 < n < 1.12 for n in ratios(each))] == []
