"""How often a web log whose fields stand in a random order is read rightly, refused, or read wrongly."""

import logging
import random
import sys
from collections import Counter
from pathlib import Path

from common import arguments, row, scratch, table

import tracekit

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from helpers import requests_of
from layouts import DECOYS, REQUESTS, SEPARATORS, TIMES, Log, written

LAYOUTS = 500


def outcome(log: Log, folder: Path, **options: str) -> str:
    (folder / "log").write_text(log.text)
    try:
        trace = tracekit.ingest(folder / "log", folder / "a.trace", force=True, **options)
    except tracekit.TracekitError:
        return "refused"
    metadata, rows = tracekit.info(trace), requests_of(trace)
    read = rows.width == 3 and [(key, time / metadata["ticks_per_second"], size) for key, time, size in rows.rows()]
    return "right" if (read, metadata["logged_hits"]) == (log.requests, log.hits) else "wrong"


def main() -> None:
    arguments(__doc__)
    logging.disable(logging.WARNING)
    rng = random.Random(0)
    table("Lines", "Right", "Refused", "Wrong", "Right with `--log-format`")
    with scratch() as folder:
        for length in (3, 10, 40, 500):
            inferred, declared = Counter[str](), Counter[str]()
            for seed in range(LAYOUTS):
                fields = [rng.choice(TIMES), *rng.choice(REQUESTS), "$status", "$body_bytes_sent"]
                fields += rng.sample(["$host", "$upstream_cache_status"], rng.randint(0, 2))
                fields += rng.sample(list(DECOYS), rng.randint(0, 6))
                log = written(rng.sample(fields, len(fields)), rng.choice(SEPARATORS), length, seed)
                inferred[outcome(log, folder)] += 1
                declared[outcome(log, folder, log_format=log.format)] += 1
            counts = (inferred["right"], inferred["refused"], inferred["wrong"], declared["right"])
            row(str(length), *(f"{count / LAYOUTS:.1%}" for count in counts))


if __name__ == "__main__":
    main()
