"""The bandits at default settings beside a literal NumPy model, and the time of a default sweep."""

import logging
from collections import Counter, deque
from functools import partial

import numpy as np
from common import TRACEKIT, arguments, best_times, process, row, scratch, table, times

import tracekit

CAPACITY = 1000
LITERAL_STEPS = 2000


def literal(policy: str, items: np.ndarray, library: int, mu_c: float, gap: float, window: int) -> None:
    """Scores every object at each step. The Lite form's window is kept in the cheapest way, to be fair to it."""
    rng = np.random.default_rng(0)
    wins, trials, banked = np.zeros(library), np.zeros(library), np.full(library, policy != "cb-si-lite")
    recent, counts = deque(maxlen=window), Counter()
    for item in items:
        if policy == "cb-mps":
            scores = rng.beta(1 + wins, 1 + trials - wins)
        else:
            estimate = np.where(trials > 0, wins / np.maximum(trials, 1), banked / library)
            exploring = -rng.standard_exponential(library) * (mu_c - estimate) ** 2
            scores = np.where(estimate >= mu_c - gap / 2, 1 + estimate, exploring)
        cache = np.argpartition(scores, -CAPACITY)[-CAPACITY:]
        trials[cache] += banked[cache]
        if item in cache:
            wins[item] += banked[item]
            if policy == "cb-si-lite":
                counts.subtract([recent[0]] if len(recent) == window else [])
                recent.append(item)
                counts[item] += 1
                banked[[each for each, _ in counts.most_common(CAPACITY)]] = True


def main() -> None:
    given = arguments(__doc__, views="a table of YouTube view counts")
    logging.disable(logging.WARNING)
    with scratch() as folder:
        trace = tracekit.rotating_zipf(folder / "rotating.trace")
        items = trace.scan_requests().collect()["item"].to_numpy()
        shares = np.sort(np.bincount(items))[::-1] / len(items)
        told = (shares[CAPACITY - 1], shares[CAPACITY - 1] - shares[CAPACITY], round(CAPACITY * np.log(trace.library)))
        table("Policy", "µs a request", "Literal model", "Ratio")
        for policy in ("cb-mps", "cb-si", "cb-si-lite"):
            replay = partial(tracekit.replay, trace, policies=policy, sizes=CAPACITY, jobs=1)
            assert not replay().failures
            ours, theirs = best_times(replay, partial(literal, policy, items[:LITERAL_STEPS], trace.library, *told))
            ours, theirs = 1e6 * ours / trace.requests, 1e6 * theirs / LITERAL_STEPS
            row(f"`{policy}`", f"{ours:.2f}", f"{theirs:,.0f}", times(theirs / ours))
        traces = [trace]
        if given.views:
            traces.append(tracekit.ingest(given.views, folder / "views.trace", samples_per_week=1_000_000))
        tracekit.replay(trace, limit=10)
        table("Default sweep, 1M requests", "Objects", "Seconds")
        for each in traces:
            row(each.name, f"{each.library:,}", f"{process(TRACEKIT, 'replay', each.path)[0]:.0f}")


if __name__ == "__main__":
    main()
