"""What memcached's `watch fetchers mutations` prints: `ts=... gid=... type=... key=...`."""

from collections.abc import Iterator
from functools import partial
from urllib.parse import unquote_to_bytes

import polars as pl

from ....core.accesses import CHANGE, IF_ABSENT, IF_PRESENT, NO_FILL
from ...contract import Format, InputPreview, LineAccounting, Records, fields, interpreted, looks_like
from ...io.blocks import Scan
from ...io.text import as_text, without_blanks
from ...records.block_reader import BlockReader
from ...schema.roles import FieldRoles
from .connections import ConnectionNumbers

_START = r"^ts=(?P<time>[0-9]{1,12})\.(?P<nanos>[0-9]{1,6}) gid=[0-9]+ type=(?P<type>\w+)"
_LINE = _START + "(?P<rest> .*|$)"
_FIELDS = {"key": "key", "status": "status", "ttl": "ttl", "size": "size", "client": "cfd", "verb": "cmd"}
_ANY_FIELD = "|".join(f"{name}=(?P<{role}>[^ ]*)" for role, name in _FIELDS.items())
_SCAN = Scan(f"{_START}(?: (?:{_ANY_FIELD}|clsid=[0-9]+))*$")
_NAMES = {"key": "key", "time": "ts", "size": "size", "operation": "type", "ttl": "ttl", "cache status": "status"}
_PLAN = FieldRoles("key-value", _NAMES)
_VERB_FLAGS = {"add": IF_ABSENT, "replace": IF_PRESENT, "cas": IF_PRESENT}
_VERB_FLAGS |= dict.fromkeys(("append", "prepend"), IF_PRESENT | CHANGE)
_OF_ASCII = {f"%{byte:02{case}}": chr(byte) for byte in range(128) for case in "xX"}
# The get that memcached makes before a store or a delete is logged in the same breath. A client's own comes earlier.
_OWN_GET_SECONDS, _OWN_GET_LINES = 0.1, 1000


def _events(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    for rows in BlockReader(preview, accounting, partial(_fields, accounting), _SCAN).read_all():
        # The microseconds are not padded, so .5 is five of them.
        times = {"time": pl.col("time").cast(pl.Int64), "nanos": pl.col("nanos").cast(pl.Int64) * 1000}
        yield rows.with_columns(pl.col("key", "type", "status", "verb", "client").cast(pl.String), **times)


def _fields(accounting: LineAccounting, lines: pl.DataFrame) -> pl.DataFrame:
    lines = accounting.skip(without_blanks(lines, accounting), pl.col("line") == "OK", "header")
    dropped = lines["line"].str.extract(r"^\[?skipped(?:=|: )([0-9]{1,18})\]?$").cast(pl.Int64)
    accounting.tally("memcached left out {:,} <event|events>, because the watcher was too slow.", int(dropped.sum()))
    lines = accounting.skip(lines, pl.lit(dropped).is_not_null(), "marker")
    rows = accounting.reject(fields(lines, _LINE), pl.col("type").is_null(), "not a memcached event")
    found = {role: pl.col("rest").str.extract(f" {name}=([^ ]*)") for role, name in _FIELDS.items()}
    return rows.select("number", "type", "time", "nanos", **found)


def _own_gets(events: pl.DataFrame) -> pl.Series:
    """The gets that come just before a store by their client, or a delete of their key, which names no client."""
    own = pl.repeat(False, events.height, eager=True)
    few = events.select("type", "key", "time", "nanos", "number")
    for kind, group in (("item_store", pl.coalesce("client", "key")), ("deleted", pl.col("key"))):
        if not (is_of_kind := events["type"] == kind).any():
            continue
        earlier = events.with_row_index("place").select(pl.col("place").shift().over(group)).to_series()
        is_of_kind &= earlier.is_not_null()
        get, change = few[earlier := earlier.filter(is_of_kind)], few.filter(is_of_kind)
        seconds = change["time"] - get["time"] + (change["nanos"] - get["nanos"]) / 1e9
        soon = (seconds <= _OWN_GET_SECONDS) & (change["number"] - get["number"] <= _OWN_GET_LINES)
        own.scatter(earlier.filter((get["type"] == "item_get") & (get["key"] == change["key"]) & soon), True)
    return own


def _without_own_gets(events: Iterator[pl.DataFrame], accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    held = None
    for rows in events:
        rows = rows if held is None else pl.concat([held, rows], how="diagonal_relaxed", rechunk=True)
        rows = rows.with_columns(own=_own_gets(rows))
        held = rows.tail(_OWN_GET_LINES)
        yield accounting.filter(rows.head(rows.height - held.height), pl.col("own"), "get before a store")
    if held is not None:
        yield accounting.filter(held, pl.col("own"), "get before a store")


def _records(preview: InputPreview, accounting: LineAccounting) -> Records:
    kind, status = pl.col("type"), pl.col("status")
    is_get = kind == "item_get"
    stored = (kind == "item_store") & (status == "stored")
    word = pl.when(is_get).then(pl.lit("get")).when(stored).then(pl.lit("set"))
    word = word.when(kind == "deleted").then(pl.lit("delete"))
    of_store = pl.col("verb").replace_strict(_VERB_FLAGS, default=0, return_dtype=pl.UInt16)
    flags = pl.when(is_get & (status != "found")).then(NO_FILL).otherwise(of_store).cast(pl.UInt16)
    connections = ConnectionNumbers()
    for rows in _without_own_gets(_events(preview, accounting), accounting):
        rows = accounting.filter(rows.with_columns(operation=word), pl.col("operation").is_null(), "operation")
        size = pl.when(~is_get | (status == "found")).then("size")
        columns = {"size": size, "cache status": pl.when(is_get).then(status), "flags": flags}
        key = _decoded(rows["key"])
        yield (
            _PLAN,
            rows.select(
                "number",
                "time",
                "nanos",
                "operation",
                "ttl",
                key,
                connections.of(rows["client"]).fill_null(0),
                **columns,
            ),
        )


def _decoded(keys: pl.Series) -> pl.Series:
    """memcached writes a key as in a URL. Only those with bytes beyond ASCII are decoded one by one."""
    if not keys.str.contains("%", literal=True).any():
        return keys
    decoded = keys.str.replace_many(_OF_ASCII)
    if len(places := keys.str.contains("%[89A-Fa-f]|\ufffd").arg_true()):
        encoded = (some := keys.gather(places)).filter(some.str.contains("%", literal=True)).unique()
        plain = pl.Series([as_text(unquote_to_bytes(key)) for key in encoded], dtype=pl.String)
        decoded = decoded.scatter(places, some.replace(encoded, plain))
    return decoded


FORMAT = Format("memcached", looks_like(_LINE), interpreted(_records), frozenset({"methods", "encoding"}), joins=False)
