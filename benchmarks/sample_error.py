"""How far the hit rates from `ingest --sample` are from the whole trace's."""

import logging

import numpy as np
import raw_files
from common import arguments, row, scratch, table

import tracekit

POLICIES = ("lru", "sieve", "s3-fifo", "arc")
SEEDS = 3


def main() -> None:
    given = arguments(__doc__, orm="the orm-busy trace, in cache2k format")
    logging.disable(logging.WARNING)
    with scratch() as folder:
        raw_files.oracle_general(folder / "zipf", 10_000_000, 1_000_000)
        cases = [("Zipf", folder / "zipf", "oracle-general", "10000..400000:6")]
        cases += [("orm-busy", given.orm, "cache2k", "2000..40000:6")] if given.orm else []
        table("Trace", "Sample", *(f"`{policy}`" for policy in POLICIES))
        for name, file, layout, sizes in cases:

            def rates(sample: str | None, seed: int, file=file, layout=layout, sizes=sizes) -> np.ndarray:
                trace = tracekit.ingest(file, folder / "a.trace", format=layout, sample=sample, seed=seed, force=True)
                found = tracekit.replay(trace, policies=POLICIES, sizes=sizes).table["hit_rate"]
                return 100 * found.to_numpy().reshape(len(POLICIES), -1)

            exact = rates(None, 0)
            for sample in ("10%", "1%"):
                errors = np.hstack([abs(rates(sample, seed) - exact) for seed in range(SEEDS)])
                row(name, sample, *(f"{each.mean():.2f} ({each.max():.2f})" for each in errors))


if __name__ == "__main__":
    main()
