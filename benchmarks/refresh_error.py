"""How far the cut-off method's hit rate is from the exact process, against `refresh`."""

import math

from common import arguments, row, scratch, table

import tracekit
from tracekit.analysis.intervals import Mean

REFRESHES = (4, 16, 64, 256)
RUNS = 6


def main() -> None:
    given = arguments(__doc__, nasa="the NASA log", web07="the web07 trace, in cache2k format")
    with scratch() as folder:
        tenth = {"items": 5000, "requests": 100_000, "period": 10_000, "top": 1000, "shift": 50}
        traces = [tracekit.rotating_zipf(folder / "rotating, a tenth.trace", **tenth)]
        if given.nasa:
            traces.append(tracekit.ingest(given.nasa, folder / "NASA.trace"))
        if given.web07:
            traces.append(tracekit.ingest(given.web07, folder / "web07.trace", format="cache2k"))
        table("Trace, C, policy", "Exact (%)", "Default (its refresh)", *map(str, REFRESHES))
        for trace in traces:
            for size in ("2%", "10%"):
                for policy in ("cb-mps", "cb-si", "cb-si-lite"):
                    labels = [f"{policy}:refresh=1", policy, *(f"{policy}:refresh={each}" for each in REFRESHES)]
                    rows = tracekit.replay(trace, policies=labels, sizes=size, runs=RUNS).table
                    exact, default, *others = (
                        Mean.of(100 * rows.filter(policy=label)["hit_rate"].to_numpy()) for label in labels
                    )
                    refresh = rows.filter(policy=policy)["refresh"][0]
                    error = (
                        f"{default.value - exact.value:+.1f} ± {math.hypot(default.half, exact.half):.1f} ({refresh})"
                    )
                    row(
                        f"{trace.name}, {size}, `{policy}`",
                        f"{exact.value:.1f} ± {exact.half:.1f}",
                        "exact" if refresh == 1 else error,
                        *(f"{other.value - exact.value:+.1f}" for other in others),
                    )


if __name__ == "__main__":
    main()
