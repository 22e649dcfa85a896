"""What memcached's `watch fetchers mutations` prints: `ts=... gid=... type=... key=...`."""

from collections.abc import Iterator
from urllib.parse import unquote_to_bytes

import polars as pl

from ....core.accesses import CHANGE, IF_ABSENT, IF_PRESENT, NO_FILL
from ...contract import Format, InputPreview, LineAccounting, Records, fields, interpreted, looks_like
from ...io.text import as_text, without_blanks
from ...schema.roles import FieldRoles
from .connections import ConnectionNumbers

_LINE = r"^ts=(?P<time>[0-9]{1,12})\.(?P<nanos>[0-9]{1,6}) gid=[0-9]+ type=(?P<type>\w+)(?P<rest> .*|$)"
_FIELDS = {"key": "key", "status": "status", "ttl": "ttl", "size": "size", "client": "cfd", "verb": "cmd"}
_NAMES = {"key": "key", "time": "ts", "size": "size", "operation": "type", "ttl": "ttl", "cache status": "status"}
_PLAN = FieldRoles("key-value", _NAMES)
_VERB_FLAGS = {"add": IF_ABSENT, "replace": IF_PRESENT, "cas": IF_PRESENT}
_VERB_FLAGS |= dict.fromkeys(("append", "prepend"), IF_PRESENT | CHANGE)
# The get that memcached makes before a store or a delete is logged in the same breath. A client's own comes earlier.
_OWN_GET_SECONDS, _OWN_GET_LINES = 0.1, 1000


def _events(preview: InputPreview, accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    for lines in preview.read(accounting):
        lines = accounting.skip(without_blanks(lines, accounting), pl.col("line") == "OK", "header")
        dropped = lines["line"].str.extract(r"^\[?skipped(?:=|: )([0-9]{1,18})\]?$").cast(pl.Int64)
        accounting.tally(
            "memcached left out {:,} <event|events>, because the watcher was too slow.", int(dropped.sum())
        )
        lines = accounting.skip(lines, pl.lit(dropped).is_not_null(), "marker")
        rows = accounting.reject(fields(lines, _LINE), pl.col("type").is_null(), "not a memcached event")
        found = {role: pl.col("rest").str.extract(f" {name}=([^ ]*)") for role, name in _FIELDS.items()}
        # The microseconds are not padded, so .5 is five of them.
        times = {"time": pl.col("time").cast(pl.Int64), "nanos": pl.col("nanos").cast(pl.Int64) * 1000}
        yield rows.select("number", "type", **times, **found)


def _without_own_gets(events: Iterator[pl.DataFrame], accounting: LineAccounting) -> Iterator[pl.DataFrame]:
    def rise(column: str) -> pl.Expr:
        return pl.col(column).shift(-1) - pl.col(column)

    def is_before(kind: str) -> pl.Expr:
        follows = (pl.col("type").shift(-1) == kind) & (pl.col("key").shift(-1) == pl.col("key"))
        soon = (rise("time") + rise("nanos") / 1e9 <= _OWN_GET_SECONDS) & (rise("number") <= _OWN_GET_LINES)
        return (pl.col("type") == "item_get") & follows & soon

    # The line of a delete does not name its client.
    own = is_before("item_store").over(pl.coalesce("client", "key")) | is_before("deleted").over("key")
    held = None
    for rows in events:
        rows = (rows if held is None else pl.concat([held, rows], how="diagonal")).with_columns(own=own)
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
        encoded = rows["key"].filter(rows["key"].str.contains("%", literal=True)).unique()
        decoded = pl.Series([as_text(unquote_to_bytes(key)) for key in encoded], dtype=pl.String)
        size = pl.when(~is_get | (status == "found")).then("size")
        columns = {"size": size, "cache status": pl.when(is_get).then(status), "flags": flags}
        key = pl.col("key").replace(encoded, decoded)
        yield (
            _PLAN,
            rows.select("number", "time", "nanos", "operation", "ttl", key, connections.of(rows["client"]), **columns),
        )


FORMAT = Format("memcached", looks_like(_LINE), interpreted(_records), frozenset({"methods", "encoding"}))
