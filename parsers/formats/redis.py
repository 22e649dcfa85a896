"""What Redis's MONITOR prints: `time [database client] "COMMAND" "argument" ...`."""

import codecs
from collections.abc import Iterator

import polars as pl

from ...core.accesses import COLUMNS, OPERATION
from ..contract import Format, InputPreview, LineAccounting, fields, looks_like
from ..io.text import as_text, without_blanks
from ..schema.notices import reject_lines
from ..schema.operations import classified
from ..schema.times import TimeParser

_ARGUMENT = r'"(?:[^"\\]|\\.)*"'
_START = r'^\+?(?P<time>[0-9]{1,12}\.[0-9]+) (?:\[(?P<database>[0-9]+) [^"]*\] )?"(?P<operation>[^" ]+)"'
# Without the database and the client, only a line of nothing but quoted words is sure to be one.
_MONITOR = (
    rf'^\+?[0-9]{{1,12}}\.[0-9]+ (?:\[[0-9]+ [^"]*\] "[A-Za-z][^" ]*"(?: "|$)|"[A-Za-z][\w.|-]*"(?: {_ARGUMENT})*$)'
)
_ALL = 1 << 30
# Commands, their operation, how many keys they take, the arguments from one key to the next, the value's place after
# its key, and the seconds in the unit of a TTL that follows the key. A command in two rows does both, in this order.
_ROWS = (
    ("GET GETEX GETDEL GETSET GETRANGE SUBSTR STRLEN GETBIT JSON.GET", "read", 1, 1, None, None),
    ("HGET HMGET HGETALL HKEYS HVALS HEXISTS HLEN LRANGE LINDEX LLEN", "read", 1, 1, None, None),
    ("SMEMBERS SISMEMBER SCARD ZRANGE ZREVRANGE ZRANGEBYSCORE ZSCORE ZRANK ZCARD", "read", 1, 1, None, None),
    ("MGET", "read", _ALL, 1, None, None),
    ("SET SETNX GETSET", "write", 1, 1, 1, None),
    ("SETEX", "write", 1, 1, 2, 1.0),
    ("PSETEX", "write", 1, 1, 2, 0.001),
    ("MSET MSETNX", "write", _ALL, 2, 1, None),
    ("INCR DECR INCRBY DECRBY INCRBYFLOAT APPEND SETRANGE SETBIT JSON.SET", "write", 1, 1, None, None),
    ("HSET HMSET HSETNX HDEL HINCRBY LPUSH RPUSH LPOP RPOP LSET LTRIM LREM", "write", 1, 1, None, None),
    ("SADD SREM ZADD ZREM ZINCRBY", "write", 1, 1, None, None),
    ("DEL UNLINK", "delete", _ALL, 1, None, None),
    ("GETDEL", "delete", 1, 1, None, None),
    ("EXPIRE", "expire", 1, 1, None, 1.0),
    ("PEXPIRE", "expire", 1, 1, None, 0.001),
)
_BY_NAME = [(name, *rest) for names, *rest in _ROWS for name in names.split()]
_COMMANDS = pl.DataFrame(_BY_NAME, ["operation", "op", "keys", "stride", "value", "unit"], orient="row")
_FIRST = _COMMANDS.unique("operation", keep="first", maintain_order=True)


def _read(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    names = {"key": "first argument", "time": "timestamp", "size": "length of a stored value", "operation": "command"}
    accounting.describe("key-value", names)
    for lines in preview.read(accounting, may_be_long=_START):
        lines = accounting.skip(without_blanks(lines, accounting), pl.col("line").is_in(["OK", "+OK"]), "header")
        # A group that ran over the values would be far slower.
        arguments = pl.when(pl.col("operation").is_not_null()).then(pl.lit(lines["line"].str.replace(_START, "")))
        rows = fields(lines, _START).with_columns(arguments=arguments)
        whole = pl.col("arguments").str.contains(f"^(?: {_ARGUMENT})*$").fill_null(False)
        is_command = rows.select(whole).to_series()
        reject_lines(lines.filter(~is_command), accounting, "not a MONITOR line")
        rows = rows.filter(is_command)
        rows = rows.with_columns(pl.col("operation").str.to_uppercase())
        flushes = int(rows["operation"].is_in(["FLUSHALL", "FLUSHDB"]).sum())
        accounting.tally("{:,} FLUSHALL or FLUSHDB commands are left out, so the replayed cache stays warm.", flushes)
        rows = rows.join(_FIRST, "operation", "left", maintain_order="left")
        rows = accounting.filter(rows, pl.col("op").is_null(), "operation")
        rows = accounting.reject(rows, pl.col("arguments") == "", "no key")
        rows = accounting.keep(classified(rows, preview.options, accounting))
        if preview.options.methods is None and preview.options.op_column is None:
            rows = rows.drop(_COMMANDS.columns[1:]).join(_COMMANDS, "operation", maintain_order="left_right")
            rows = rows.with_columns(pl.col("op").cast(OPERATION))
        yield _accesses(rows.with_columns(TimeParser().read(rows["time"])))


def _accesses(rows: pl.DataFrame) -> pl.DataFrame:
    arguments, place = pl.col("arguments"), pl.col("place")
    rows = rows.with_columns(arguments.str.extract_all(_ARGUMENT))
    rows = rows.with_columns(ttl=_ttl(), place=pl.int_ranges(0, arguments.list.len()), count=arguments.list.len())
    rows = rows.explode("arguments", "place")
    length = arguments.str.replace_all(r"\\x..|\\.", "_").str.len_bytes().cast(pl.Int64) - 2
    value = pl.when(pl.col("value") == 1).then(length.shift(-1)).otherwise(length.shift(-2))
    rows = rows.with_columns(size=pl.when(place + pl.col("value") < pl.col("count")).then(value))
    rows = rows.filter((place % pl.col("stride") == 0) & (place < pl.col("keys")))
    keys = _unescaped(rows["arguments"].str.strip_prefix('"').str.strip_suffix('"'))
    database = pl.when(pl.col("database") != "0").then(pl.format("[db {}] ", "database"))
    rows = rows.with_columns(key=pl.concat_str(database, pl.lit(keys), ignore_nulls=True))
    return rows.select(name for name in (*COLUMNS, "number") if name in rows.columns)


def _ttl() -> pl.Expr:
    arguments = pl.col("arguments")
    after_key = arguments.list.get(1, null_on_oob=True).str.strip_chars('"').cast(pl.Float64, strict=False)
    option = arguments.list.slice(2).list.join(" ").str.to_uppercase().str.extract_groups(r'"(EX|PX)(AT)?" "([0-9]+)"')
    given = option.struct[2].cast(pl.Float64) / pl.when(option.struct[0] == "PX").then(1000).otherwise(1)
    since = pl.when(option.struct[1].is_not_null()).then(pl.col("time") + pl.col("nanos") / 1e9).otherwise(0)
    ttl = pl.when(pl.col("operation") == "SET").then(given - since).otherwise(after_key * pl.col("unit"))
    return pl.when(ttl.is_finite() & (ttl >= 0)).then(ttl.round(6))


def _unescaped(keys: pl.Series) -> pl.Series:
    is_valid = keys.str.contains(r'^(?:[^\\]|\\[\\"nrtab]|\\x[0-9a-fA-F]{2})*$')
    escaped = keys.filter(keys.str.contains(r"\\") & is_valid).unique()
    plain = [as_text(codecs.decode(key.encode(), "unicode_escape").encode("latin-1")) for key in escaped]
    return keys.replace(escaped, plain) if plain else keys


FORMAT = Format("redis", looks_like(_MONITOR), _read, frozenset({"methods", "encoding"}))
