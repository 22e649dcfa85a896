"""The error of `tracekit advise` on made-up applications in front of the tests' model of a warm Redis."""

import logging
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, product
from pathlib import Path

import numpy as np
from common import arguments, errors, row, scratch, table

import tracekit

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from applications import MIB, Application
from sites import zipf_keys

TTLS = (0, 120, 600, 1800, 3600, 86_400, 86_400)
FACTORS = (0.5, 2, 4)


def cases(traces: Path | None, first_seed: int) -> Iterator[tuple[Application, int, dict]]:
    """Each application, the present size, and the server's other settings."""
    streams = [zipf_keys(500_000, objects, alpha) for objects, alpha in ((30_000, 0.7), (300_000, 1.0))]
    for path in sorted(traces.glob("*.trace")) if traces else ():
        streams.append(tracekit.open_trace(path).scan_requests().collect()["item"].to_numpy())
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
                        figures = 100 * (np.array([each["hit_rate"], each["low"], each["high"]]) - truth)
                        found[told, "extrapolated" if each["extrapolated"] else "within the log"].append(figures)
                        found[told, "all"].append(figures)
    table("Statistics", "Sizes", "Predictions", "Mean error", "Worst", "In range, ±0.3", "Mean width")
    for (told, sizes), figures in sorted(found.items()):
        row(told, sizes, *errors(figures))


if __name__ == "__main__":
    main()
