import json
import os
import pty
import subprocess
import sys
import termios
from pathlib import Path

import pytest
from helpers import COMMAND, run
from writers import COMPRESSORS, SAMPLE, WRITERS

import tracekit


@pytest.fixture(autouse=True)
def inputs(in_empty_folder):
    log = WRITERS["web"].write(SAMPLE)
    Path("access.log").write_bytes(log)
    Path("cut.gz").write_bytes(COMPRESSORS["gzip"](log)[:-20])
    Path("picture.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(200)))
    Path("empty.log").touch()
    Path("taken.pdf").write_bytes(b"%PDF-")
    tracekit.ingest("access.log", "a.trace")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("ingest missing.log -o b.trace", "does not exist"),
        ("ingest empty.log -o b.trace", "is empty"),
        ("ingest cut.gz -o b.trace", "truncated"),
        ("ingest picture.png -o b.trace", "seems to be a picture"),
        ("ingest access.log -o a.trace", "--force"),
        ("ingest access.log -o access.log --force", "never replaced"),
        ("ingest access.log -o access.log/b.trace", "Cannot write"),
        ("ingest a.trace -o b.trace", "a trace already"),
        ("synth zipf -o b.trace --items 0", "--items"),
        ("info missing.trace", "does not exist"),
        ("replay missing.trace", "does not exist"),
        ("replay a.trace --policies nope -o b.results", "Unknown policy"),
        ("replay a.trace --sizes 0 -o b.results", "not a cache size"),
        ("replay a.trace --sizes -1", "not a cache size"),
        ("replay a.trace --warmup 61 -o b.results", "--warmup"),
        ("replay a.trace --jobs 0", "--jobs"),
        ("replay a.trace --report taken.pdf -o b.results", "--force"),
        ("replay a.trace --report b.docx", ".md, .pdf, .html, .tex or .csv"),
        ("report a.trace -o b.md", "does not hold results"),
        ("regret --cache-size 3", "--items"),
        ("export a.trace -o access.log --format csv --force", "never replaced"),
        ("reproduce -o paper --web missing.log", "does not exist"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(command, message):
    before = sorted(Path().rglob("*"))
    done = run(*command.split(), status=2)
    assert (done.stdout, done.stderr.count("Error: ")) == ("", 1)
    assert message in done.stderr
    assert sorted(Path().rglob("*")) == before


def test_json():
    metadata = json.loads(run("info", "a.trace", "--json").stdout)
    assert (metadata["requests"], metadata["library"], metadata["distinct"]) == (60, 9, 9)
    lru, lite = json.loads(
        run("replay", "access.log", "--policies", "lru,cb-si-lite:window=4", "--sizes", 9, "--json").stdout
    )
    expected = {"trace": "access.log", "policy": "lru", "cache_size": 9, "requests": 60, "hits": 51, "hit_rate": 0.85}
    assert lru.items() >= (expected | dict.fromkeys(["counters", "bank_percent", "window", "refresh", "seed"])).items()
    assert (
        lite.items()
        >= {"policy": "cb-si-lite:window=4", "window": 4, "refresh": 1, "seed": 0, "byte_hit_rate": 1}.items()
    )
    rows = json.loads(
        run("regret", "--items", 9, "--cache-size", 2, "--requests", 50, "--policies", "lfu", "--json").stdout
    )
    assert rows[-1].keys() >= {"policy", "t", "regret", "low", "high", "counters"}
    assert {25, 50} <= {row["t"] for row in rows}


@pytest.mark.parametrize(
    "command",
    [
        "policies",
        "info a.trace",
        "replay a.trace --policies all --runs 2 --sizes 1,2,3,4,5,6,7 --target 50%",
        "replay a.trace --policies all --sizes 1..9:20",
        "regret --items 9 --cache-size 2 --requests 99",
    ],
)
def test_tables_fit_80_columns(command):
    done = run(*command.split())
    assert 40 < max(map(len, done.stdout.splitlines())) <= 80
    assert "\r" not in done.stderr


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    subprocess.run(
        [*COMMAND, "replay", "a.trace", "--policies", "lru"], stdout=subprocess.DEVNULL, stderr=theirs, check=True
    )
    assert b"Replaying" in os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)


def imports_of(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND, *arguments], capture_output=True, text=True, check=True
    )
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_commands_load_only_what_they_need():
    loaded = imports_of("--help")
    assert "typer" in loaded
    assert not loaded & {"numba", "matplotlib", "polars", "numpy"}
    assert not imports_of("ingest", "access.log", "-o", "b.trace") & {"numba", "matplotlib", "pydantic"}
    assert not imports_of("replay", "a.trace", "--policies", "lru") & {"matplotlib", "distributed", "dask"}


def test_a_second_run_compiles_nothing():
    command = ["replay", "a.trace", "--policies", "all", "--sizes", "2,3,1KiB"]
    first = run(*command)
    second = run(*command, env=os.environ | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in second.stderr
    assert "saved" not in second.stderr
    assert second.stdout == first.stdout
