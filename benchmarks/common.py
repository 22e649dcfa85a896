"""Timing, data and tables for the benchmarks."""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

TRACEKIT = str(Path(sys.executable).with_name("tracekit"))
ALL_CORES = os.sched_getaffinity(0)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.


def arguments(description: str | None, **traces: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    for name, meaning in traces.items():
        parser.add_argument(f"--{name}", type=Path, help=meaning)
    print(f"{_processor()}, {len(ALL_CORES)} cores, Python {platform.python_version()}")
    return parser.parse_args()


def _processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    return next((line.partition(":")[2].strip() for line in lines if "model name" in line), platform.machine())


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="tracekit-benchmark-") as folder:
        yield Path(folder)


def best_times(*jobs: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each job's best time. They take turns, so that a busy spell on the machine falls on all."""
    times = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for number, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            times[number] = min(times[number], time.perf_counter() - began)
    return times


def process(*command: object, status: int = 0) -> tuple[float, float]:
    """Runs a command. Returns its seconds and its peak memory in MiB."""
    # Through a fresh interpreter, because a child's peak starts from its parent's.
    script = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode;"
        "print(code, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run([sys.executable, "-S", "-c", script, *map(str, command)], capture_output=True, text=True)
    code, seconds, kibibytes = done.stdout.split()
    if int(code) != status:
        sys.exit(f"{command} ended with status {code}:\n{done.stderr}")
    return float(seconds), int(kibibytes) / 1024


def table(*header: str) -> None:
    print()
    row(*header)
    row(":--", *["--:"] * (len(header) - 1))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def times(ratio: float) -> str:
    return f"{ratio:,.2f}×" if ratio < 10 else f"{ratio:,.1f}×"
