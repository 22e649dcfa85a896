"""How ingest's time and memory grow with a log's length, and what a decompression bomb costs."""

import gzip
from functools import partial

import raw_files
from common import TRACEKIT, arguments, process, row, scratch, table, times

LINES, KEYS = 1_000_000, 50_000


def main() -> None:
    arguments(__doc__)
    with scratch() as folder:
        ingest = partial(process, TRACEKIT, "ingest", "-o", folder / "a.trace", "--force")
        table("1M, 10M lines", "Seconds", "Ratio", "Peak MiB", "Ratio")
        for title, write, flags in (
            ("Combined Log Format", raw_files.combined, ()),
            ("Redis's `MONITOR`", raw_files.monitor, ()),
            ("`time,id,size`", raw_files.csv, ()),
            ("The same, with `--sort-time`", raw_files.csv, ("--sort-time",)),
        ):
            log, measured = folder / "log", []
            for lines in (LINES, 10 * LINES):
                write(log, lines, KEYS)
                measured.append(min(ingest(log, *flags) for _ in range(2)))
            (short, small), (long, large) = measured
            row(
                title,
                f"{short:.1f}, {long:.1f}",
                times(long / short),
                f"{small:.0f}, {large:.0f}",
                times(large / small),
            )
        raw_files.combined(log, 10 * LINES, 10 * LINES)
        seconds, memory = ingest(log, "--methods", "all", "--statuses", "all")
        print(f"\n10M distinct URLs take {seconds:.1f} s and {memory:,.0f} MiB.")
        bomb = folder / "bomb.gz"
        bomb.write_bytes(gzip.compress(b"a" * (1 << 26)) * 32)
        seconds, memory = ingest(bomb, status=2)
        print(f"\nA line of 2 GiB in a gzip file is refused in {seconds:.1f} s and {memory:.0f} MiB.")


if __name__ == "__main__":
    main()
