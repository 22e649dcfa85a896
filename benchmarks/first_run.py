"""The commands that a newcomer gives first, with no compiled code and with it, beside another checkout."""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import arguments, best_times, row, scratch, table, times


def installed(checkout: Path, folder: Path) -> Path:
    """As a wheel has it, with its bytecode."""
    for part, place in (("tracekit", ""), ("parsers", "parsers"), ("reports", "reports"), ("synth", "synth")):
        shutil.copytree(checkout / part, folder / "tracekit" / place, ignore=shutil.ignore_patterns("__pycache__"))
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


def run(site: Path, words: list[object], *, first: bool) -> None:
    kept = tempfile.mkdtemp(dir=site) if first else site / "kept"
    environment = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(kept)}
    subprocess.run([sys.executable, "-P", "-m", "tracekit", *words], env=environment, capture_output=True, check=True)


def main() -> None:
    given = arguments(__doc__, checkout="the other checkout", log="a small web log")
    with scratch() as folder:
        sites = [installed(Path(__file__).parent.parent, folder / "here"), installed(given.checkout, folder / "there")]
        table("Command", "Here, s", "There, s", "Share of the time")
        for title, command, first in (
            ("The first `size`", "size", True),
            ("The first default `replay`", "replay", True),
            ("A later default `replay`", "replay", False),
        ):
            here, there = best_times(*(partial(run, site, [command, given.log], first=first) for site in sites))
            row(title, f"{here:.1f}", f"{there:.1f}", times(here / there))


if __name__ == "__main__":
    main()
