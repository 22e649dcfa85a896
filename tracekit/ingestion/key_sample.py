"""A sample of the keys, by their hashes, with all that happens to them (SHARDS; Waldspurger and others, 2015)."""

import numpy as np
import polars as pl

from ..core.errors import TracekitError
from ..core.trace_metadata import Sample


class KeySample:
    def __init__(self, share: float, seed: int) -> None:
        self._share, self._seed = share, seed
        self._requests = self._sized = 0
        self._bytes = 0.0

    def of(self, accesses: pl.DataFrame) -> pl.DataFrame:
        """The sampled keys' accesses, each with its `position`: how many requests of the whole log came before it."""
        from ..parsers.scanners.key_table import hashed

        if "opens" in accesses.columns:
            raise TracekitError("A prompt needs all its blocks, so --sample does not suit this log. Leave it out.")
        is_read = (accesses["op"] == "read").to_numpy() if "op" in accesses.columns else np.ones(len(accesses), bool)
        if "size" in accesses.columns:
            sizes = accesses["size"].filter(is_read)
            self._sized += sizes.count()
            self._bytes += float(sizes.cast(pl.Float64).sum())
        # The lowest bit of a tag is no part of the hash.
        kept = np.flatnonzero(hashed(accesses["key"], self._seed).tags >> 1 < round(self._share * 2**31))
        positions = self._requests + np.cumsum(is_read)[kept] - is_read[kept]
        self._requests += int(np.count_nonzero(is_read))
        return accesses[kept].with_columns(position=pl.Series(positions, dtype=pl.Int64))

    def metadata(self) -> Sample:
        return Sample(self._share, self._seed, self._requests, self._bytes / self._sized if self._sized else None)
