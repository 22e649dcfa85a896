"""Numbers a log's connections, so that a trace can tell them apart and hold no address."""

import polars as pl

from ...schema.word_lookup import as_words, by_word


class ConnectionNumbers:
    def __init__(self) -> None:
        self._known = pl.Series(dtype=pl.String)

    def of(self, clients: pl.Series, *, nobody: str | None = None) -> pl.Series:
        """From 1, by first appearance. It is null where the log names no client, or names `nobody`."""
        clients = as_words(clients)
        seen = clients.unique(maintain_order=True).drop_nulls().cast(pl.String)
        known = self._known = pl.concat([self._known, seen.filter(seen.ne_missing(nobody)).alias("")]).unique(
            maintain_order=True
        )
        numbers = pl.int_range(1, len(known) + 1, dtype=pl.UInt32, eager=True)
        found = by_word(clients, lambda word: word.replace_strict(known, numbers, default=None, return_dtype=pl.UInt32))
        return found.alias("connection")
