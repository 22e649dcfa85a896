"""Compiled code on disk: damaged, outdated, or with nowhere to go."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, run

import tracekit

FIFO = ("--policies", "fifo", "--sizes", 9, "--json")
KEPT_PLUGIN = """
from typing import NamedTuple
import numba
from tracekit.plugin import Cache, policy

class State(NamedTuple):
    bound: int

@numba.njit(cache=True)
def serve(state, requests, hits):
    for t in range(len(hits)):
        hits[t] = requests.items[t] < state.bound

@policy("mine")
def mine(setup):
    return Cache(serve, State(BOUND))
"""


@pytest.fixture
def kept(in_empty_folder):
    return os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}


def installed_copy():
    for folder, place in (("tracekit", ""), ("parsers", "parsers"), ("reports", "reports"), ("synth", "synth")):
        shutil.copytree(ROOT / folder, Path("site/tracekit", place), ignore=shutil.ignore_patterns("__pycache__"))
    return {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | {"PYTHONPATH": "site"}


def flipped(content):
    start = content.index(b"\x7fELF") + 80
    return content[:start] + bytes(byte ^ 0x55 for byte in content[start : start + 300]) + content[start + 300 :]


@pytest.mark.slow
def test_damaged_files_are_rebuilt_once(zipf_trace, kept):
    right = run("replay", zipf_trace.path, *FIFO, env=kept).stdout
    for ending, damage in (("nbi", lambda _: b""), ("nbc", lambda content: content[:99]), ("nbc", flipped)):
        (file,) = Path("cache").rglob(f"fifo.*.{ending}")
        file.write_bytes(damage(file.read_bytes()))
        mended = run("replay", zipf_trace.path, *FIFO, env=kept)
        assert (mended.stdout, "Compiling" in mended.stderr) == (right, True)
    assert run("replay", zipf_trace.path, *FIFO, env=kept).stderr == ""


def test_code_that_cannot_be_saved_still_runs(zipf_trace, kept):
    right = run("replay", zipf_trace.path, *FIFO, env=kept).stdout
    (file,) = Path("cache").rglob("fifo.*.nbc")
    file.unlink()
    file.mkdir()
    assert run("replay", zipf_trace.path, *FIFO, env=kept).stdout == right


def test_an_upgrade_that_renames_a_type(zipf_trace):
    environment, source = installed_copy(), Path("site/tracekit/policies/fifo.py")
    before = run("replay", zipf_trace.path, *FIFO, env=environment)
    source.write_text(source.read_text().replace("Fifo", "Line"))
    after = run("replay", zipf_trace.path, *FIFO, env=environment)
    assert (after.stdout, "Compiling" in after.stderr) == (before.stdout, True)


def test_a_plugin_that_keeps_its_own_code_can_be_edited(zipf_trace, kept):
    for bound, hits in ((0, 0), (500, 5000)):
        Path("mine.py").write_text(KEPT_PLUGIN.replace("BOUND", str(bound)))
        done = run("replay", zipf_trace.path, *FIFO, "--plugin", "mine.py", "--policies", "mine", env=kept)
        assert json.loads(done.stdout)[0]["hits"] == hits


def test_a_read_only_install_with_no_home(zipf_trace):
    environment = installed_copy()
    # Root may write anywhere, but not in a folder that is a file.
    for folder in [path for path in Path("site").rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), os.devnull)
    done = run("replay", zipf_trace.path, *FIFO, "--policies", "fifo,climb", "--report", "a.md", env=environment)
    warn, wrote = done.stderr.splitlines()
    assert ("done each time" in warn, wrote) == (True, "Wrote a.md")
    assert json.loads(done.stdout)[0]["hits"] == tracekit.replay(zipf_trace, policies="fifo", sizes=9).table["hits"][0]


def test_loading_the_plain_way(zipf_trace, kept):
    script = (
        "import tracekit.jit.compiler as compiler; compiler._TESTED_NUMBA = 'no release';"
        "from tracekit.cli import main; main()"
    )
    right = run("replay", zipf_trace.path, *FIFO, env=kept).stdout
    command = [sys.executable, "-c", script, "replay", zipf_trace.path, *map(str, FIFO)]
    plain = subprocess.run(command, env=kept, capture_output=True, text=True, check=True)
    assert (plain.stdout, plain.stderr) == (right, "")
