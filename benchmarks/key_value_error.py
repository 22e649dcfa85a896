"""The error of `tracekit advise` on made-up applications in front of the tests' model of a warm Redis."""

import logging
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, product
from pathlib import Path

import numpy as np
from common import arguments, scratch
from prediction_errors import error_table, key_streams, points_off

import tracekit

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from applications import MIB, Application

TTLS = (0, 120, 600, 1800, 3600, 86_400, 86_400)
FACTORS = (0.5, 2, 4)


def cases(traces: Path | None, first_seed: int) -> Iterator[tuple[Application, int, dict]]:
    """Each application, the present size, and the server's other settings."""
    streams = key_streams(traces, 500_000, None)
    for seed, (keys, history, share) in zip(count(first_seed), product(streams, (4, 15), (0.35, 0.8, 1.6))):
        rng, logged = np.random.default_rng(seed), min(20_000, len(keys) // history)
        start = rng.integers(len(keys) - history * logged + 1)
        keys = keys[start : start + history * logged]
        patterns = {form: int(rng.choice(TTLS)) for form in ("a:{}", "b:{}:c", "d:{}")} | {"e:{}": 86_400, "f:{}": 3600}
        distinct, absent = len(np.unique(keys[-logged:])), rng.choice([0, 0.03])
        application = Application.of(
            keys, logged, rng.choice([30, 100]), patterns, 8 * MIB // distinct, absent=absent, seed=seed
        )
        settings = {"volatile": share > 1 and rng.random() < 0.4, "pooled": rng.random() < 0.3}
        yield application, round(1 + 10 * share) * MIB, settings


def main() -> None:
    given = arguments(__doc__, traces="a folder of traces, whose keys make further applications")
    logging.disable()
    found = defaultdict(list)
    with scratch() as folder:
        for application, size, settings in cases(given.traces, 2000):
            log, stats = application.write(folder / "a", size, **settings)
            policy = "volatile-lru" if settings["volatile"] else "allkeys-lru"
            truths = [application.hit_rate(size * factor, **settings) for factor in FACTORS]
            asked = [f"size={int(size * factor)}" for factor in FACTORS]
            for told, options in (
                ("with", {"stats": stats}),
                ("without", {"size": size, "set": f"maxmemory-policy={policy}"}),
            ):
                advice = tracekit.advise(log, what_if=asked, **options)
                for truth, each in zip(truths, advice.what_if.rows(named=True), strict=True):
                    if not each["refuses_writes"]:
                        figures = points_off(each, truth)
                        found[told, "extrapolated" if each["extrapolated"] else "within the log"].append(figures)
                        found[told, "all"].append(figures)
    error_table(("Statistics", "Sizes"), found)


if __name__ == "__main__":
    main()
