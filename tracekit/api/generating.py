"""Generated traces."""

import math
import os
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl

from .. import synth
from ..arguments import checked
from ..errors import TracekitError, notice, require_counts_from
from ..progress import progress
from ..reports.trace_facts import Origin
from ..store.outputs import AnyPath, claim, require_room
from ..store.trace import MOST_ITEMS, TRACE, Trace, described
from ..store.writer import TraceWriter

_BYTES_PER_ITEM = 24


@checked
def zipf(
    output: AnyPath,
    *,
    items: int = 50_000,
    requests: int = 1_000_000,
    alpha: float = 1.0,
    seed: int = 0,
    force: bool = False,
) -> Trace:
    """Independent requests with popularity 1 / rank^alpha."""
    return _generate(output, items, requests, alpha, seed, None, force)


@checked
def rotating_zipf(
    output: AnyPath,
    *,
    items: int = 50_000,
    requests: int = 1_000_000,
    alpha: float = 1.0,
    seed: int = 0,
    period: int = 100_000,
    top: int | None = None,
    shift: int = 500,
    force: bool = False,
) -> Trace:
    """Zipf requests whose `top` (10,000) probabilities move on by `shift` after every `period` requests."""
    require_counts_from(1, items=items, period=period, top=top)
    require_counts_from(0, shift=shift)
    if top is not None and top > items:
        raise TracekitError(f"--top {top:,} is more than the {items:,} items. Lower it, or raise --items.")
    rotation = synth.Rotation(period, top or min(10_000, items), shift)
    if shift % rotation.top == 0:
        notice(f"A shift of {shift:,} among {rotation.top:,} items moves nothing. Give another --shift.")
    return _generate(output, items, requests, alpha, seed, rotation, force)


def check_zipf(items: int, alpha: float) -> None:
    require_counts_from(1, items=items)
    if items > MOST_ITEMS:
        raise TracekitError(f"--items is over the limit of {MOST_ITEMS:,}. Give fewer.")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else math.inf
    if items * _BYTES_PER_ITEM > memory:
        raise TracekitError(
            f"{items:,} items need over {items * _BYTES_PER_ITEM / 1e9:,.0f} GB, more than this machine has. "
            "Give fewer --items."
        )
    if not 0 <= alpha < float("inf"):
        raise TracekitError(f"--alpha cannot be {alpha}. Give a number from 0 up.")


def _generate(
    output: AnyPath,
    items: int,
    requests: int,
    alpha: float,
    seed: int,
    rotation: synth.Rotation | None,
    force: bool,
) -> Trace:
    check_zipf(items, alpha)
    require_counts_from(1, requests=requests)
    require_counts_from(0, seed=seed)
    with claim(output, TRACE.kind, force) as claimed:
        require_room(output, requests)
        rng = np.random.default_rng(seed)
        by_rank = synth.zipf(items, alpha)
        ids = rng.permutation(np.arange(items, dtype=np.uint32))
        writer = TraceWriter(claimed.scratch)
        with progress("Drawing", requests, " requests") as advance:
            for batch in synth.sample_rotating(by_rank, ids, requests, rotation, rng):
                writer.add(batch)
                advance(len(batch))
        catalogue = pl.select(key=pl.int_range(items).cast(pl.String))
        options = {"items": items, "requests": requests, "alpha": float(alpha), "seed": seed}
        if rotation:
            options |= asdict(rotation)
        else:
            catalogue = catalogue.with_columns(popularity=by_rank[np.argsort(ids)])
        origin = Origin(format="rotating-zipf" if rotation else "zipf", sources=[], options=options)
        writer.settle(catalogue, origin).store(claimed)
    return described(Path(output))
