"""Values that the first release took by accident, each beside the value that it stood for."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import tracekit

CALLS = {
    "replay": {"traces": "log.csv", "policies": "lru", "sizes": 2},
    "regret": {"items": 9, "cache_size": 2, "requests": 20, "runs": 2, "policies": "lfu"},
    "ingest": {"raw": "log.csv", "output": "a.trace", "force": True},
    "rotating_zipf": {"items": 20, "requests": 50, "shift": 3, "period": 10, "output": "a.trace", "force": True},
    "make_trace": {"requests": [1, 2, 1], "output": "a.trace", "force": True},
}


def outcome(function, **arguments):
    made = getattr(tracekit, function)(**CALLS[function] | arguments)
    return made.digest if isinstance(made, tracekit.Trace) else made.table.rows()


@pytest.mark.parametrize(
    ("function", "name", "odd", "meant"),
    [
        ("replay", "runs", None, 1),
        ("replay", "runs", True, 1),
        ("replay", "limit", True, 1),
        ("replay", "seed", np.array([2]), 2),
        ("replay", "jobs", 1.5, 2),
        ("replay", "warmup", Decimal(2), 2),
        ("replay", "policies", {"fifo": "my baseline"}, "fifo"),
        ("regret", "alpha", "1", 1),
        ("regret", "alpha", "0.5", 0.5),
        ("regret", "alpha", Decimal("0.5"), 0.5),
        ("regret", "cache_size", [3], 3),
        ("ingest", "force", "yes", True),
        ("ingest", "header", "yes", True),
        ("ingest", "header", "", None),
        ("ingest", "sort_time", [], False),
        ("ingest", "max_bad", Decimal("0.5"), 0.5),
        ("ingest", "key_column", Path("size"), "size"),
        ("ingest", "date_format", False, None),
        ("rotating_zipf", "seed", False, 0),
        ("rotating_zipf", "shift", 2.5, 2),
        ("make_trace", "key_column", 1, None),
    ],
)
def test_it_means_what_it_did(function, name, odd, meant):
    Path("log.csv").write_text("time,key,size\n" + "".join(f"{9 - n},k{n * n % 5},{n % 3 + 1}\n" for n in range(9)))
    assert outcome(function, **{name: meant}) == outcome(function, **{name: odd})


def test_text_that_says_no_is_still_true_and_gets_a_warning(caplog):
    tracekit.make_trace([1], "a.trace")
    with pytest.raises(tracekit.TracekitError, match="--force"):
        tracekit.make_trace([1, 2], "a.trace", force="")
    assert tracekit.make_trace([1, 2], "a.trace", force="no").requests == 2
    assert "force='no' is taken as True" in caplog.text
