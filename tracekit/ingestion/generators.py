"""Generated traces."""

import math
import os
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from ..core.errors import TracekitError, warn
from ..core.options import AnyPath, ZipfOptions, only, require_counts_from
from ..core.progress import progress
from ..core.trace_metadata import Origin
from ..store.outputs import claim, require_room
from ..store.traces import MOST_ITEMS, TRACE, StoredTrace, open_stored
from ..synth import popularity
from ..synth.popularity import Rotation
from ..synth.sampling import sample_rotating
from .writer import TraceWriter

_BYTES_PER_ITEM = 24


def check_zipf(items: int, alpha: float) -> None:
    require_counts_from(1, items=items)
    if items > MOST_ITEMS:
        raise TracekitError(f"--items is over the limit of {MOST_ITEMS:,}. Give fewer.")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else math.inf
    if items * _BYTES_PER_ITEM > memory:
        need = f"{items * _BYTES_PER_ITEM / 1e9:,.0f} GB"
        raise TracekitError(f"{items:,} items need over {need}, more than this machine has. Give fewer --items.")
    if not 0 <= alpha < float("inf"):
        raise TracekitError(f"--alpha cannot be {alpha}. Give a number from 0 up.")


def rotation_of(items: int, period: int, top: int | None, shift: int) -> Rotation:
    if top is not None and top > items:
        raise TracekitError(f"--top {top:,} is more than the {items:,} items. Lower it, or raise --items.")
    rotation = Rotation(period, top or min(10_000, items), shift)
    if shift % rotation.top == 0:
        warn(f"A shift of {shift:,} among {rotation.top:,} items moves nothing. Give another --shift.")
    return rotation


def generate(options: ZipfOptions, rotation: Rotation | None, output: AnyPath, force: bool) -> StoredTrace:
    items, requests = options.items, options.requests
    check_zipf(items, options.alpha)
    with claim(output, TRACE.kind, force) as claimed:
        require_room(output, requests)
        rng, by_rank = np.random.default_rng(options.seed), popularity.zipf(items, options.alpha)
        ids = rng.permutation(np.arange(items, dtype=np.uint32))
        writer = TraceWriter(claimed.scratch)
        with progress("Drawing", requests, " requests") as advance:
            for batch in sample_rotating(by_rank, ids, requests, rotation, rng):
                writer.add(batch)
                advance(len(batch))
        catalogue = pl.select(key=pl.int_range(items).cast(pl.String))
        stored = asdict(only(ZipfOptions, options)) | {"alpha": float(options.alpha)}
        if rotation:
            stored |= asdict(rotation)
        else:
            catalogue = catalogue.with_columns(popularity=by_rank[np.argsort(ids)])
        origin = Origin(format="rotating-zipf" if rotation else "zipf", sources=[], options=stored)
        writer.finish(catalogue, origin).store(claimed)
    return open_stored(Path(output), just_written=True)
