"""What each Redis command reads, stores, changes or deletes, and what it does to the expiry time.

A read is what the server counts in `keyspace_hits` or `keyspace_misses`. A command with several rows does all of them,
in this order. Places count the arguments from 0, or from the end if they are negative.
"""

from typing import NamedTuple

import polars as pl

from ....core.accesses import ANSWERED, CHANGE, DATA_TYPE, EDIT, IF_ABSENT, IF_PRESENT, OPERATION, PROBE
from ...schema.word_lookup import by_word

_MILLISECOND = 0.001


class Effect(NamedTuple):
    op: str
    flags: int = 0
    first_key: int = 0
    last_key: int | None = None
    """By default the first is the only one."""
    key_step: int = 1
    counted: bool = False
    """The argument before the first key says how many there are."""
    value: int | None = None
    """Its place after its key."""
    ttl_unit: float | None = None
    """In seconds, for a TTL that follows the key."""
    ttl_is_time: bool = False
    options: int | None = None
    """Where words such as NX, KEEPTTL and EX may start."""
    needs: str | None = None
    """A pattern that the options must match."""
    data_type: str = "string"
    edit: str = "none"
    words: int = 1
    """Where the elements, the ranks or the count of an edit start."""


def _edit(data_type: str, edit: str, flags: int = 0) -> Effect:
    """Only adding creates a key."""
    return Effect("write", CHANGE | flags | (0 if edit == "add" else IF_PRESENT), data_type=data_type, edit=edit)


_READ, _DELETE = Effect("read"), Effect("delete")
_READ_ALL, _READ_COUNTED = Effect("read", last_key=-1), Effect("read", first_key=1, counted=True)
_STORE_RESULT, _CHANGE_OTHER = Effect("write", data_type="other"), Effect("write", CHANGE, data_type="other")
_TABLE = (
    # Any key.
    ("EXISTS", Effect("read", PROBE, last_key=-1)),
    ("TTL PTTL EXPIRETIME PEXPIRETIME TYPE", Effect("read", PROBE)),
    ("OBJECT", Effect("read", PROBE, first_key=1, options=0, needs='^"(?:ENCODING|FREQ|IDLETIME|REFCOUNT)"')),
    ("TOUCH", _READ_ALL),
    ("DUMP COPY SORT SORT_RO", _READ),
    ("DEL UNLINK", Effect("delete", last_key=-1)),
    ("RENAME RENAMENX MOVE", _DELETE),
    ("RENAME", Effect("write", first_key=1, data_type="other")),
    ("RENAMENX COPY", Effect("write", IF_ABSENT, first_key=1, data_type="other")),
    ("RESTORE", Effect("write", ttl_unit=_MILLISECOND, data_type="other")),
    ("EXPIRE", Effect("expire", ttl_unit=1, options=2)),
    ("PEXPIRE", Effect("expire", ttl_unit=_MILLISECOND, options=2)),
    ("EXPIREAT", Effect("expire", ttl_unit=1, ttl_is_time=True, options=2)),
    ("PEXPIREAT", Effect("expire", ttl_unit=_MILLISECOND, ttl_is_time=True, options=2)),
    ("PERSIST", Effect("expire")),
    # Strings.
    ("GET GETEX GETDEL GETSET GETRANGE SUBSTR STRLEN GETBIT BITCOUNT BITPOS BITFIELD_RO", _READ),
    ("MGET", _READ_ALL),
    ("LCS", Effect("read", last_key=1)),
    ("GETEX", Effect("expire", options=1, needs='^"(?:EX|PX|EXAT|PXAT|PERSIST)"')),
    ("GETDEL", _DELETE),
    ("SET", Effect("read", options=2, needs='"GET"')),
    ("SET", Effect("write", value=1, options=2)),
    ("GETSET", Effect("write", value=1)),
    ("SETNX", Effect("write", IF_ABSENT, value=1)),
    ("SETEX", Effect("write", value=2, ttl_unit=1)),
    ("PSETEX", Effect("write", value=2, ttl_unit=_MILLISECOND)),
    ("MSET", Effect("write", last_key=-1, key_step=2, value=1)),
    ("MSETNX", Effect("write", IF_ABSENT, last_key=-1, key_step=2, value=1)),
    ("INCR DECR INCRBY DECRBY INCRBYFLOAT", Effect("write", CHANGE | ANSWERED)),
    ("APPEND", Effect("write", CHANGE, value=1, edit="add")),
    ("SETRANGE SETBIT BITFIELD", _CHANGE_OTHER),
    ("BITOP", Effect("read", first_key=2, last_key=-1)),
    ("BITOP", _STORE_RESULT._replace(first_key=1)),
    # Hashes.
    ("HGET HMGET HGETALL HKEYS HVALS HEXISTS HLEN HSTRLEN HRANDFIELD HSCAN", _READ),
    ("HSET HMSET HSETNX", _edit("hash", "add")),
    ("HINCRBY HINCRBYFLOAT", _edit("hash", "add", ANSWERED)),
    ("HDEL", _edit("hash", "remove")),
    # Lists.
    ("LRANGE LINDEX LLEN LPOS", Effect("read", data_type="list")),
    ("LPUSH RPUSH", _edit("list", "add")),
    ("LPUSHX RPUSHX", _edit("list", "add", IF_PRESENT)),
    ("LINSERT", _edit("list", "add", IF_PRESENT)._replace(words=3)),
    ("LPOP RPOP", _edit("list", "pop", ANSWERED)),
    ("BLPOP BRPOP", _edit("list", "pop", ANSWERED)._replace(last_key=-2, words=-1)),
    ("LMPOP", _edit("list", "pop", ANSWERED)._replace(first_key=1, counted=True, words=-1)),
    ("BLMPOP", _edit("list", "pop", ANSWERED)._replace(first_key=2, counted=True, words=-1)),
    ("RPOPLPUSH BRPOPLPUSH LMOVE BLMOVE LREM", _edit("list", "pop", ANSWERED)._replace(words=-1)),
    ("RPOPLPUSH BRPOPLPUSH LMOVE BLMOVE", _edit("list", "none")._replace(flags=CHANGE | ANSWERED, first_key=1)),
    ("LTRIM", _edit("list", "keep ranks")),
    ("LSET", _edit("list", "none")),
    # Sets.
    ("SMEMBERS SISMEMBER SMISMEMBER SCARD SRANDMEMBER SSCAN", _READ),
    ("SINTER SUNION SDIFF", _READ_ALL),
    ("SINTERCARD", _READ_COUNTED),
    ("SINTERSTORE SUNIONSTORE SDIFFSTORE", Effect("read", first_key=1, last_key=-1)),
    ("SINTERSTORE SUNIONSTORE SDIFFSTORE", _STORE_RESULT),
    ("SADD", _edit("set", "add")),
    ("SREM", _edit("set", "remove")),
    ("SPOP", _edit("set", "pop", ANSWERED)),
    ("SMOVE", _edit("set", "remove")._replace(words=2)),
    ("SMOVE", _edit("set", "add")._replace(first_key=1, words=2)),
    # Sorted sets.
    ("ZRANGE ZREVRANGE ZRANGEBYSCORE ZREVRANGEBYSCORE ZRANGEBYLEX ZREVRANGEBYLEX ZRANDMEMBER ZSCAN", _READ),
    ("ZSCORE ZMSCORE ZRANK ZREVRANK ZCARD ZCOUNT ZLEXCOUNT", _READ),
    ("ZUNION ZINTER ZDIFF ZINTERCARD", _READ_COUNTED),
    ("ZUNIONSTORE ZINTERSTORE ZDIFFSTORE", Effect("read", first_key=2, counted=True)),
    ("ZRANGESTORE GEOSEARCHSTORE", Effect("read", first_key=1)),
    ("ZUNIONSTORE ZINTERSTORE ZDIFFSTORE ZRANGESTORE GEOSEARCHSTORE", _STORE_RESULT),
    ("ZADD ZINCRBY", _edit("sorted set", "add")),
    ("ZREM", _edit("sorted set", "remove")),
    ("ZPOPMIN ZPOPMAX", _edit("sorted set", "pop", ANSWERED)),
    ("BZPOPMIN BZPOPMAX", _edit("sorted set", "pop", ANSWERED)._replace(last_key=-2, words=-1)),
    ("ZMPOP", _edit("sorted set", "pop", ANSWERED)._replace(first_key=1, counted=True, words=-1)),
    ("BZMPOP", _edit("sorted set", "pop", ANSWERED)._replace(first_key=2, counted=True, words=-1)),
    ("ZREMRANGEBYRANK", _edit("sorted set", "remove ranks")),
    ("ZREMRANGEBYSCORE ZREMRANGEBYLEX", _edit("sorted set", "remove some")),
    # Types whose memory is not modelled.
    ("GEOPOS GEODIST GEOHASH GEOSEARCH GEORADIUS GEORADIUS_RO GEORADIUSBYMEMBER GEORADIUSBYMEMBER_RO", _READ),
    ("XRANGE XREVRANGE XLEN XPENDING JSON.GET", _READ),
    ("PFCOUNT PFMERGE", _READ_ALL),
    ("GEOADD PFADD PFMERGE XADD JSON.SET", _CHANGE_OTHER),
    ("XDEL XTRIM", _CHANGE_OTHER._replace(flags=CHANGE | IF_PRESENT)),
)
EFFECTS = pl.DataFrame(
    [{"operation": name, **effect._asdict()} for names, effect in _TABLE for name in names.split()],
    schema_overrides={
        "op": OPERATION,
        "flags": pl.UInt16,
        "ttl_unit": pl.Float64,
        "data_type": DATA_TYPE,
        "edit": EDIT,
    },
    infer_schema_length=None,
)
_UNCONDITIONAL = EFFECTS.filter(pl.col("needs").is_null() | (pl.len().over("operation") == 1))
MAIN_EFFECTS = _UNCONDITIONAL.unique("operation", keep="first", maintain_order=True)
SCRIPTS = ["EVAL", "EVALSHA", "EVAL_RO", "EVALSHA_RO", "FCALL", "FCALL_RO"]
"""MONITOR logs the commands that they run, too."""
FLUSHES = ["FLUSHALL", "FLUSHDB", "SWAPDB"]
_WITHOUT_EFFECT = (
    "ACL ASKING AUTH BGREWRITEAOF BGSAVE CLIENT CLUSTER COMMAND CONFIG DBSIZE DISCARD ECHO EXEC FUNCTION HELLO INFO "
    "KEYS LASTSAVE LATENCY LOLWUT MEMORY MODULE MONITOR MULTI PING PSUBSCRIBE PUBLISH PUBSUB PUNSUBSCRIBE QUIT "
    "RANDOMKEY READONLY READWRITE REPLCONF RESET ROLE SAVE SCAN SCRIPT SELECT SLOWLOG SPUBLISH SSUBSCRIBE SUBSCRIBE "
    "SUNSUBSCRIBE TIME UNSUBSCRIBE UNWATCH WAIT WAITAOF WATCH"
)
WITHOUT_EFFECT = _WITHOUT_EFFECT.split()


def main_effect(operations: pl.Series, column: str) -> pl.Series:
    """Null for a command with no effect."""
    names, values = MAIN_EFFECTS["operation"], MAIN_EFFECTS[column]
    return by_word(operations, lambda name: name.replace_strict(names, values, default=None, return_dtype=values.dtype))
