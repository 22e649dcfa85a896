"""Numbers a log's connections, so that a trace can tell them apart and hold no address."""

import polars as pl


class ConnectionNumbers:
    def __init__(self) -> None:
        self._known = pl.Series(dtype=pl.String)

    def of(self, clients: pl.Series) -> pl.Series:
        """From 1, by first appearance. It is 0 where the log names no client."""
        self._known = pl.concat([self._known, clients.drop_nulls().alias("")]).unique(maintain_order=True)
        numbers = clients.cast(pl.Enum(self._known)).to_physical().cast(pl.UInt32)
        return (numbers + 1).fill_null(0).alias("connection")
