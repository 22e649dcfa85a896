"""A sweep on two threads against one."""

from functools import partial

from common import arguments, best_times, row, scratch, table, times

import tracekit


def main() -> None:
    arguments(__doc__)
    with scratch() as folder:
        trace = tracekit.zipf(folder / "zipf.trace", items=1_000_000, requests=10_000_000)
        sweep = partial(tracekit.replay, trace, policies="lru,fifo,clock,sieve,s3-fifo,arc,wlfu", sizes="2%,4%,6%,8%")
        sweep(limit=10)
        two, one = best_times(partial(sweep, jobs=2), partial(sweep, jobs=1))
        table("Case", "Two threads", "One", "Ratio")
        row("A sweep of 28 simulations on 10M requests", f"{two:.2f} s", f"{one:.2f} s", times(one / two))


if __name__ == "__main__":
    main()
