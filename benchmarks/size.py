"""`tracekit size` beside one `replay` of the same policy, as whole processes."""

from functools import partial

import numpy as np
import polars as pl
from common import TRACEKIT, arguments, best_times, process, row, scratch, table, times

import tracekit


def main() -> None:
    arguments(__doc__)
    with scratch() as folder:
        plain = tracekit.zipf(folder / "zipf.trace", items=1_000_000, requests=10_000_000)
        keys = plain.scan_requests().collect()["item"]
        sizes = np.random.default_rng(0).lognormal(8, 1.5, plain.library).astype(np.int64) + 1
        sized = tracekit.make_trace(pl.DataFrame({"key": keys, "size": sizes[keys]}), folder / "sized.trace")
        table("Case", "`replay` at one size, s", "`size --target 75%`, s", "Ratio", "With no target, s", "Ratio")
        for unit, trace, size in (("items", plain, 50_000), ("bytes", sized, "450MiB")):
            for policy in ("lru", "sieve"):
                run = partial(process, TRACEKIT)
                jobs = [
                    partial(run, command, trace.path, "--policies", policy, *flags)
                    for command, *flags in (("replay", "--sizes", size), ("size", "--target", "75%"), ("size",))
                ]
                one, *searches = best_times(*jobs, rounds=4)
                figures = (cell for seconds in searches for cell in (f"{seconds:.2f}", times(seconds / one)))
                row(f"`{policy}` in {unit}", f"{one:.2f}", *figures)


if __name__ == "__main__":
    main()
