"""Traces × policies × sizes × runs, to a table of hits."""

import os
from collections.abc import Sequence
from contextlib import ExitStack

from ..arguments import Cluster, checked
from ..commas import check_commas
from ..store.outputs import AnyPath
from ..store.results import Results
from ..sweep.admission import require_few_enough
from ..sweep.conditions import Writes
from ..sweep.running import run_plan
from .commands import listed
from .opening import open_or_ingest
from .quantities import DEFAULT_SIZES, parse_sizes
from .replay_plan import ReplayPlan
from .replay_settings import Settings


@checked
def replay(
    traces: AnyPath | Sequence[AnyPath],
    *,
    policies: str | Sequence[str] | None = None,
    sizes: str | int | Sequence[str | int] = DEFAULT_SIZES,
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
    """Replays traces, or raw logs, and gives a row for each trace, policy, size and run.

    With `output`, the results are stored, and the same call goes on from where a broken one stopped.
    Otherwise `profile=False` spares the work that only a report shows: a raw log's profile, and Che's curve.
    """
    paths = [os.fspath(each) for each in ([traces] if isinstance(traces, str | os.PathLike) else traces)]
    check_commas(sizes, "--sizes")
    check_commas(ttl, "--ttl")
    asked = parse_sizes(typed := listed(sizes) or "")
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
    )
    require_few_enough(len(paths) * len(asked) * settings.cells_per_size)
    for_report = profile or output is not None

    def plan(scratch: ExitStack) -> ReplayPlan:
        needs = settings.needs(profile=for_report, folder=scheduler is not None)
        opened = {path: open_or_ingest(path, scratch, needs) for path in paths}
        return ReplayPlan(opened, settings, typed, for_report=for_report)

    return run_plan(plan, output, force, jobs, scheduler)
