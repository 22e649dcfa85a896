"""The PDF report of a sweep over 100 traces, beside that of one trace."""

import logging
import resource
import subprocess
import sys
from pathlib import Path

from common import arguments, row, scratch, table, times
from pypdf import PdfReader

import tracekit

TRACES = 100
SWEEPS = {
    "8 policies at 5 sizes": {"policies": "lru,fifo,sieve,s3-fifo,arc,lfu,lfu-lite,belady"},
    "The default 12 at 5 sizes": {"limit": 2000},
    "All baselines at 20 sizes": {"policies": "baselines", "sizes": "1%..20%:20", "limit": 2000},
}


def processor_seconds(*words: object) -> float:
    """Of the whole command, on all its threads."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "tracekit", *map(str, words)], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def pages(path: Path) -> tuple[int, int]:
    """Before the appendix, and in all."""
    reader = PdfReader(path)
    headings = (each for each in reader.outline if not isinstance(each, list))
    starts = (reader.get_destination_page_number(each) for each in headings if each.title.startswith("Appendix"))
    return next(starts, len(reader.pages)), len(reader.pages)


def main() -> None:
    arguments(__doc__)
    logging.getLogger("tracekit").setLevel(logging.ERROR)
    with scratch() as folder:
        shapes = ({"items": 1000 + 40 * n, "alpha": 0.6 + n / 125, "seed": n} for n in range(TRACES))
        traces = [tracekit.zipf(folder / f"{n}.trace", requests=20_000, **each) for n, each in enumerate(shapes)]
        table("100 traces", "Processor seconds", "Against one trace", "Pages: main part, all")
        for name, options in SWEEPS.items():
            report, results = folder / "report.pdf", folder / "sweep.results"
            seconds = []
            for some in (traces[:1], traces):
                tracekit.replay(some, output=results, force=True, **options)
                seconds.append(min(processor_seconds("report", results, "-o", report, "--force") for _ in range(2)))
            row(name, f"{seconds[1]:.1f}", times(seconds[1] / seconds[0]), "{}, {}".format(*pages(report)))


if __name__ == "__main__":
    main()
