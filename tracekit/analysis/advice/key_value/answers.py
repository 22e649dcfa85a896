"""Which store answers which read, and which reads are only a part of another lookup."""

import polars as pl

from ....core.accesses import DELETE, EXPIRE, FILL_SECONDS, PROBE, READ, WRITE
from .operations import KeyValueLog, has

_POOLED = 0.1
_SAME_BREATH = 0.005
_OP, _TIME, _ROW = pl.col("op"), pl.col("time"), pl.col("row")


def with_history(log: KeyValueLog) -> pl.DataFrame:
    """The operations, each with these columns.

    | Column | Holds |
    |---|---|
    | `gap` | The seconds since its key's last use; null if the log has none |
    | `is_dated` | Whether the log has set its key's expiry time before |
    | `is_written` | Whether the log has written its key before |
    | `answer` | For a read, the row of a store that may be the client's reply to a miss |
    | `after` | For a read, the row of its connection's last operation, if that was on its key and just before |
    """
    rows = log.operations.with_row_index("row")
    rows = rows.with_columns(log.keys.select("pattern", key_ttl="ttl")[rows["item"]])
    is_use, dates = (_OP != DELETE) & ~has(PROBE), pl.col("is_store") | (_OP == EXPIRE)
    follows = (pl.col("item").shift() == pl.col("item")) & (_TIME.diff() <= _SAME_BREATH) & (pl.col("connection") > 0)
    rows = rows.with_columns(
        gap=_TIME - pl.when(is_use).then(_TIME).forward_fill().shift().over("item"),
        is_dated=dates.cum_max().shift(fill_value=False).over("item"),
        is_written=(_OP == WRITE).cum_max().shift(fill_value=False).over("item"),
        after=pl.when(follows & (_OP == READ)).then(_ROW.shift()).over("connection"),
        own=_next_store(_OP != EXPIRE).over("item", "connection"),
        anyones=_next_store((_OP == WRITE) | (_OP == DELETE)).over("item"),
    )
    # Under a pool of connections, first requests are often answered by another one.
    first = rows.filter(pl.col("gap").is_null(), pl.col("anyones").is_not_null())
    is_pooled = first["own"].null_count() > _POOLED * first["own"].count()
    answer = pl.coalesce("own", "anyones") if is_pooled else pl.col("own")
    return rows.with_columns(answer=answer).drop("own", "anyones")


def _next_store(counts: pl.Expr) -> pl.Expr:
    """For a read, the next operation that counts, if it is a store and comes soon."""

    def upcoming(name: str) -> pl.Expr:
        return pl.when(counts).then(name).shift(-1).backward_fill()

    is_soon = upcoming("time") - _TIME <= FILL_SECONDS
    return pl.when((_OP == READ) & upcoming("is_store") & is_soon).then(upcoming("row"))
