"""From a trace and a target to the size of cache that meets it."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import Literal

from ..arguments import Cluster, checked
from ..commas import check_commas
from ..errors import TracekitError, notice, require_counts_from
from ..store.outputs import AnyPath, claim
from ..store.results import RESULTS, Interrupted, Results, write_results
from ..sweep.admission import require_few_enough
from ..sweep.conditions import Writes
from ..sweep.running import Sweep
from .commands import listed
from .opening import open_or_ingest
from .quantities import parse_targets
from .replay_settings import Settings
from .size_plan import SizePlan

_DEPLOYED = ("lru", "sieve", "s3-fifo")
_FOR_PROMPTS = ("prefix-lru",)


@checked
def size(
    trace: AnyPath,
    *,
    target: str | float | Sequence[str | float] | None = None,
    unit: Literal["items", "bytes"] | None = None,
    byte_hit_rate: bool = False,
    policies: str | Sequence[str] | None = None,
    output: AnyPath | None = None,
    seed: int = 0,
    runs: int = 1,
    warmup: str | int = 0,
    limit: int | None = None,
    ttl: str | float | Sequence[str | float | None] | None = None,
    writes: Writes | None = None,
    rate: str | float | None = None,
    object_size: str | int | None = None,
    block_tokens: int | None = None,
    token_bytes: str | int | None = None,
    jobs: int | None = None,
    scheduler: str | Cluster | None = None,
    plugins: AnyPath | Sequence[AnyPath] = (),
    force: bool = False,
    profile: bool = True,
) -> Results:
    """Finds the size at which each policy reaches each target ("80%" or 0.8), on a trace or a raw log.

    With no target it takes a few that are in reach. With `byte_hit_rate`, the targets are shares of the bytes.
    The other arguments are those of `replay`.
    """
    targets = None if target is None else parse_targets(target)
    if unit not in (None, "items", "bytes"):
        raise TracekitError(f"--unit cannot be {unit!r}. Give items or bytes.")
    require_counts_from(1, jobs=jobs)
    check_commas(ttl, "--ttl")
    settings = Settings(
        listed(policies),
        seed,
        runs,
        warmup,
        limit,
        plugins,
        listed(ttl),
        writes,
        rate,
        object_size,
        block_tokens=block_tokens,
        token_bytes=token_bytes,
        usual=_DEPLOYED,
    )
    require_few_enough(len(targets or [None]) * settings.cells_per_size)
    with ExitStack() as scratch:
        claimed = None if output is None else scratch.enter_context(claim(output, RESULTS.kind, force))
        needs = settings.needs(profile=profile or output is not None, folder=scheduler is not None)
        path = os.fspath(trace)
        opened = open_or_ingest(path, scratch, needs)
        if policies is None and opened._facts.prompts:
            settings.choices = settings.catalogue.choose(None, _FOR_PROMPTS)
        plan = SizePlan(path, opened, settings, targets, unit, byte_hit_rate)
        with closing(Sweep(claimed, jobs, scheduler, rereads=True)) as sweep:
            if sweep.outcomes.cells:
                notice(f"Resuming: {len(sweep.outcomes.cells):,} replays are done already.")
            try:
                plan.search(sweep)
            except KeyboardInterrupt:
                raise Interrupted([plan.results()]) from None
        results = plan.results()
        if claimed:
            write_results(results, claimed.draft)
        sweep.commit()
    return results
