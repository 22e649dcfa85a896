"""Stored results give the commands that repeat them from the raw files."""

import contextlib
import json
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, made_trace, run
from sites import MIB, Site, zipf_keys

import tracekit

PLUGIN = ROOT / "docs" / "examples" / "segmented.py"


@pytest.fixture(autouse=True)
def raw_files(in_empty_folder):
    Path("raw files").mkdir()
    for part in (1, 2):
        Path(f"raw files/{part}").write_text("".join(f"{n % 5}^{n * n % (40 + part)}^{n}\n" for n in range(400)))
    Site.of(zipf_keys(2000, 300), 1000).log("nginx", "cache.log", size=MIB)
    shutil.copytree(".", "../elsewhere", dirs_exist_ok=True)
    yield
    shutil.rmtree("../elsewhere")


def repeated(commands):
    """The JSON of the last, run in a folder that has the raw files alone."""
    with contextlib.chdir("../elsewhere"):
        for command in commands[:-1]:
            run(*shlex.split(command)[1:])
        return json.loads(run(*shlex.split(commands[-1])[1:], "--json").stdout)


@pytest.mark.slow
@pytest.mark.parametrize(
    "last",
    [
        "replay moved.trace zipf.trace edge.trace --policies lru,lecar --sizes 9%",
        "replay edge.trace --policies lru --sizes 9% --unit bytes",
        "analyze moved.trace edge.trace cache.log",
        "size origin.trace --target 5%",
        "regret --like origin.trace --cache-size 2 --requests 50 --policies lfu",
        "advise cache.trace --size 1m",
    ],
)
def test_the_commands_give_the_same_results(last):
    reading = {"key_column": [1, 2], "size_column": 3, "header": False, "delimiter": "^", "format": "csv"}
    tracekit.ingest("raw files", "a.trace", **reading).path.rename("moved.trace")
    tracekit.ingest("cache.log", "cache.trace")
    tracekit.rotating_zipf("zipf.trace", items=90, requests=500, period=100, shift=7, seed=4)
    tracekit.misses("moved.trace", "edge.trace", policy="two-segments", size=9, nodes=2, plugins=[PLUGIN])
    tracekit.misses("edge.trace", "origin.trace", policy="random", size="5%", seed=8)
    expected = json.loads(run(*last.split(), "-o", "a.results", "--json").stdout)
    commands = tracekit.open_results("a.results").commands
    assert repeated(commands) == expected
    assert json.loads(Path("a.results/results.json").read_text())["commands"] == commands
    assert all(command in tracekit.report("a.results", "a.md", force=True).read_text() for command in commands)


def test_a_comparison_repeats_its_replays():
    trace = tracekit.ingest("cache.log", "a.trace", sample="50%", seed=3)
    for policy in ("fifo", "lru"):
        tracekit.replay(trace, policies=policy, sizes=50, output=f"{policy}.results")
    expected = json.loads(run("compare", "fifo.results", "lru.results", "--json").stdout)
    assert repeated(tracekit.compare(["fifo.results", "lru.results"]).commands) == expected


def test_what_no_command_can_make_is_named():
    run("ingest", "-", "-o", "piped.trace", stdin=b"a\nb\n")
    results = tracekit.replay([made_trace("mine", key=[1]), "piped.trace"], policies="lru")
    text = tracekit.report(results, "a.md").read_text()
    assert "mine.trace was made in Python, so no command makes it again" in text
    assert "pipe the same log" in text


def test_an_older_trace_gets_a_command_with_a_caveat():
    results = tracekit.replay(ROOT / "tests" / "stored" / "v2" / "writes.trace", policies="lru")
    assert results.commands[0].startswith("tracekit ingest ")
    assert "pieced together" in tracekit.report(results, "a.md").read_text()
