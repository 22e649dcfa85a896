"""The error of `--start warm` on windows of real traces, against LRU warmed by all the requests before them."""

import logging
from pathlib import Path

import numpy as np
from common import arguments, row, scratch, table

import tracekit

SHARES = (0.25, 0.5, 0.75, 1, 2)
WINDOWS = 8


def rates(trace: Path | tracekit.Trace, sizes: list[int], **options: object) -> np.ndarray:
    return (
        100 * tracekit.replay(trace, policies="lru", sizes=sizes, profile=False, **options).table["hit_rate"].to_numpy()
    )


def main() -> None:
    given, errors = arguments(__doc__, traces="a folder of traces"), {"cold": [], "warm": []}
    logging.disable()
    with scratch() as folder:
        for path in sorted(given.traces.glob("*.trace")):
            keys = tracekit.open_trace(path).scan_requests().collect()["item"]
            length = len(keys) // 10
            for start in np.linspace(2 * length, len(keys) - length, WINDOWS).astype(int).tolist():
                window = tracekit.make_trace(keys[start : start + length], folder / "window.trace", force=True)
                sizes = [int(window.library * share) for share in SHARES]
                truth = rates(path, sizes, warmup=start, limit=start + length)
                for name, found in errors.items():
                    found.append(rates(window, sizes, start=name) - truth)
    table("Cache, as a share of the window's objects", *map(str, SHARES))
    for name, found in errors.items():
        row(f"`--start {name}`", *(f"{error:.1f}" for error in np.abs(found).mean(axis=0)))


if __name__ == "__main__":
    main()
