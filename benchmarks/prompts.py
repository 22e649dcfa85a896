"""prefix-lru beside kvcache-simulator's compiled LRU: ten sizes on one core, without start-up or compilation."""

import logging
import lzma
import os
from dataclasses import replace
from functools import partial

from common import ALL_CORES, arguments, best_times, row, scratch, table, times
from kvcache_sim.cpp_backend import run_cpp_sweep
from kvcache_sim.trace import parse_trace_file

import tracekit

SIZES = [200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000, 100_000, 150_000]


def main() -> None:
    given = arguments(__doc__, mooncake="Mooncake's conversation trace, as .jsonl.xz")
    logging.disable(logging.WARNING)
    os.sched_setaffinity(0, {min(ALL_CORES)})
    with scratch() as folder:
        raw = folder / "prompts.jsonl"
        raw.write_bytes(lzma.decompress(given.mooncake.read_bytes()))
        ours = partial(tracekit.replay, policies="prefix-lru", sizes=SIZES, profile=False)
        read = partial(parse_trace_file, raw, block_size=512)
        stored, parsed = tracekit.ingest(raw, folder / "prompts.trace"), read()

        # It weighs each block by its tokens, and skips a size that has not filled when counting starts.
        warm = parsed.request_count * 9 // 10
        blocks = replace(parsed, tokens=[1] * len(parsed.ids))
        theirs = partial(run_cpp_sweep, capacities=SIZES, policies=["lru"], warmup_requests=warm)
        answers = theirs(blocks).results
        hits = ours(stored, warmup=parsed.request_starts[warm]).table["hits"].to_list()
        assert hits == [answers["lru", size].hitTokens for size in SIZES], (hits, answers)

        table("Ten sizes, with equal hits", "tracekit, s", "kvcache-simulator, s", "Ratio")
        for case, mine, its in (
            ("From the stored trace; its parsed one", partial(ours, stored), partial(theirs, blocks)),
            ("From the JSON lines", partial(ours, raw), lambda: theirs(read())),
        ):
            seconds = best_times(mine, its, rounds=7)
            row(case, *(f"{each:.3f}" for each in seconds), times(seconds[1] / seconds[0]))


if __name__ == "__main__":
    main()
