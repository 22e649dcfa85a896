"""Ingest of Combined Log Format beside GoAccess, its growth with the log's length, and a decompression bomb."""

import gzip
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from common import TRACEKIT, arguments, best_times, judged, process, row, scratch, table

LINES = 1_000_000
AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/{}.0.1700.77 Safari/537.36"
LINE = '10.0.{}.{} - - [{} +0000] "GET /articles/{}/index.html HTTP/1.1" {} {} "https://example.com/{}" "' + AGENT + '"'


def write_log(file: Path) -> None:
    rng = np.random.default_rng(0)
    weights = 1 / np.arange(1, 50_001)
    page = pl.Series(rng.choice(len(weights), LINES, p=weights / weights.sum()))
    client = pl.Series(rng.integers(0, 5000, LINES))
    stamp = pl.from_epoch(1_700_000_000 + pl.int_range(LINES) // 20).dt.strftime("%d/%b/%Y:%H:%M:%S")
    status = pl.Series(rng.choice([200, 304, 404], LINES, p=[0.9, 0.07, 0.03]))
    line = pl.format(
        LINE, client // 250, client % 250, stamp, page, status, page * 7 + 100, page % 50, client % 30 + 90
    )
    pl.select(line).write_csv(file, include_header=False, quote_style="never")


def main() -> None:
    arguments(__doc__)
    if not shutil.which("goaccess"):
        sys.exit("This benchmark needs GoAccess: apt install goaccess")
    with scratch() as folder:
        log, long_log, bomb = folder / "1M.log", folder / "10M.log", folder / "bomb.gz"
        write_log(log)
        content = log.read_bytes()
        with long_log.open("wb") as file:
            file.writelines([content] * 10)
        bomb.write_bytes(gzip.compress(b"a" * (1 << 26)) * 32)
        ingest = partial(process, TRACEKIT, "ingest", "-o", folder / "a.trace", "--force")
        goaccess = partial(process, "goaccess", log, "--log-format=COMBINED", "--no-progress", "-o", folder / "a.json")
        ours, theirs = best_times(partial(ingest, log), goaccess)
        short, long = (min(ingest(each) for _ in range(2)) for each in (log, long_log))
        table("Case", "Measured", "Against", "Ratio", "Target")
        row(
            f"1M lines ({len(content) / 1e6:.0f} MB); GoAccess",
            f"{ours:.2f} s",
            f"{theirs:.2f} s",
            *judged(theirs / ours, 5),
        )
        row("10M lines; 1M", f"{long[0]:.1f} s", f"{short[0]:.2f} s", *judged(long[0] / short[0], 10, at_most=True))
        row(
            "Peak memory of the same",
            f"{long[1]:.0f} MiB",
            f"{short[1]:.0f} MiB",
            *judged(long[1] / short[1], 1.25, at_most=True),
        )
        seconds, memory = ingest(bomb, status=2)
        row(
            "Refusing a 2 GiB line in a gzip file", f"{seconds:.1f} s, {memory:.0f} MiB", "", "", "seconds, under 1 GiB"
        )


if __name__ == "__main__":
    main()
