"""What the benchmarks of the advice's error share."""

import sys
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from common import row, table

import tracekit

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from sites import zipf_keys


def key_streams(traces: Path | None, drawn: int, most_real: int | None) -> list[np.ndarray]:
    """Two Zipf streams of `drawn` keys, then the first `most_real` of each trace in the folder."""
    streams = [zipf_keys(drawn, objects, alpha) for objects, alpha in ((30_000, 0.7), (300_000, 1.0))]
    for path in sorted(traces.glob("*.trace")) if traces else ():
        streams.append(tracekit.open_trace(path).scan_requests().slice(0, most_real).collect()["item"].to_numpy())
    return streams


def points_off(prediction: Mapping[str, float], truth: float) -> np.ndarray:
    """Its hit rate and the ends of its range, less the truth."""
    return 100 * (np.array([prediction["hit_rate"], prediction["low"], prediction["high"]]) - truth)


def error_table(heads: tuple[str, str], found: Mapping[tuple[str, str], list[np.ndarray]]) -> None:
    table(*heads, "Predictions", "Mean error", "Worst", "In range, ±0.3", "Mean width")
    for names, figures in sorted(found.items()):
        error, low, high = np.array(figures).T
        held = np.mean((low <= 0.3) & (high >= -0.3))
        cells = f"{abs(error).mean():.2f}", f"{abs(error).max():.1f}", f"{held:.0%}", f"{(high - low).mean():.1f}"
        row(*names, len(error), *cells)
