"""`ingest` of other layouts beside the Combined Log Format, and of many small files beside one."""

import gzip
import os
from functools import partial
from pathlib import Path

import raw_files
from common import TRACEKIT, arguments, best_times, process, row, scratch, table, times

LINES, KEYS = 5_000_000, 200_000
FILES, LINES_EACH = 1000, 100
LAYOUTS = {
    "A custom layout, inferred": (raw_files.custom, ()),
    "The same, with `--log-format`": (None, ("--log-format", raw_files.CUSTOM_FORMAT)),
    "In Docker's envelope": (raw_files.docker, ()),
    "Behind Kubernetes' prefix": (raw_files.kubernetes, ()),
    "Squid's": (raw_files.squid, ()),
    "memcached's `watch`": (raw_files.watch, ()),
}


def ingest(given: Path, *flags: str) -> None:
    process(TRACEKIT, "ingest", given, "-o", given.with_name("a.trace"), "--force", *flags)


def main() -> None:
    arguments(__doc__)
    with scratch() as folder:
        plain, other = folder / "plain.log", folder / "other.log"
        raw_files.combined(plain, LINES, KEYS)
        ingest(plain)
        table("5M lines", "Seconds", "MB/s, the plain log's", "Ratio")
        for title, (write, flags) in LAYOUTS.items():
            if write:
                write(other, LINES, KEYS)
                os.sync()
            seconds = best_times(partial(ingest, other, *flags), partial(ingest, plain))
            ours, usual = (file.stat().st_size / each / 1e6 for file, each in zip((other, plain), seconds, strict=True))
            row(title, f"{seconds[0]:.1f}", f"{ours:.0f}, {usual:.0f}", times(ours / usual))
        table(f"{FILES * LINES_EACH:,} lines in gzip", f"In {FILES:,} files, s", "In one, s", "Ratio")
        for title, write, headers in (
            ("Combined Log Format", raw_files.combined, 0),
            ("CloudFront's", raw_files.cloudfront, 2),
        ):
            write(other, FILES * LINES_EACH, KEYS)
            lines = other.read_bytes().splitlines(keepends=True)
            (many := folder / f"many{headers}").mkdir()
            for number in range(FILES):
                own = lines[headers + number * LINES_EACH :][:LINES_EACH]
                (many / f"{number * 7919 % FILES}.gz").write_bytes(gzip.compress(b"".join(lines[:headers] + own), 6))
            (one := folder / "one.gz").write_bytes(gzip.compress(b"".join(lines), 6))
            apart, together = best_times(partial(ingest, many), partial(ingest, one))
            row(title, f"{apart:.2f}", f"{together:.2f}", times(apart / together))


if __name__ == "__main__":
    main()
