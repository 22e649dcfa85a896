"""Kills, Ctrl-C and full disks."""

import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest
from gated import Gate
from helpers import run, start, wait_until
from writers import SAMPLE, WRITERS

import tracekit
from tracekit.engine import task

KEPT = Path(".a.results.partial/kept")


def interrupted(trace, gate, finished, how):
    command = [
        "replay",
        trace.path,
        "--policies",
        "gated,lru",
        "--sizes",
        "1,2,3,4",
        "--plugin",
        gate.plugin,
        "--jobs",
        1,
        "-o",
        "a.results",
    ]
    process = start(*command)
    wait_until(lambda: len(gate.started()) > finished and len(list(KEPT.glob("*.json"))) == 4 + finished, process)
    process.send_signal(how)
    _, errors = process.communicate(timeout=60)
    assert process.returncode == (130 if how == signal.SIGINT else -how)
    assert "Traceback" not in errors
    gate.open()
    return command


@pytest.mark.parametrize(
    ("finished", "how"), [(0, signal.SIGKILL), (1, signal.SIGINT), (2, signal.SIGTERM), (3, signal.SIGKILL)]
)
def test_a_broken_replay_goes_on_to_the_same_results(zipf_trace, finished, how):
    gate = Gate(finished + 1)
    command = interrupted(zipf_trace, gate, finished, how)
    with pytest.raises(tracekit.TracekitError, match="unfinished"):
        tracekit.report("a.results", "a.md")
    run(*command)
    assert [size for size, _ in gate.started()] == list(range(finished + 1, 5))
    unbroken = tracekit.replay(zipf_trace, policies="gated,lru", sizes="1,2,3,4", plugins=[gate.plugin])
    assert tracekit.open_results("a.results").table.equals(unbroken.table)
    assert not KEPT.parent.exists()


@pytest.mark.slow
@pytest.mark.parametrize("change", ["nothing", "seed", "trace", "plug-in", "version", "warm-up", "torn file", "counts"])
def test_a_simulation_is_reused_only_if_nothing_changed(zipf_trace, change, monkeypatch):
    gate = Gate(2)
    interrupted(zipf_trace, gate, 1, signal.SIGKILL)
    trace = tracekit.zipf("zipf.trace", items=500, requests=5000, seed=int(change == "trace"))
    if change == "plug-in":
        gate.plugin.write_text(gate.plugin.read_text() + "#")
    if change == "version":
        monkeypatch.setattr(task, "VERSION", "99")
    if change == "torn file":
        for file in KEPT.glob("*.json"):
            file.write_text('{"')
    if change == "counts":
        for file in KEPT.glob("*.json"):
            file.write_text(file.read_text().replace('"hits": [', '"hits": [1'))
    options = {"seed": int(change == "seed"), "warmup": int(change == "warm-up")}
    tracekit.replay(trace, policies="gated", sizes=1, plugins=[gate.plugin], output="a.results", **options)
    assert len(gate.started()) == (change != "nothing")


def test_a_second_command_on_one_output_is_refused(zipf_trace):
    gate = Gate(1)
    command = [
        "replay",
        zipf_trace.path,
        "--policies",
        "gated",
        "--sizes",
        1,
        "--plugin",
        gate.plugin,
        "-o",
        "a.results",
    ]
    first = start(*command)
    wait_until(gate.started, first)
    assert "Another command" in run(*command, "--force", status=2).stderr
    gate.open()
    first.communicate(timeout=60)
    assert tracekit.open_results("a.results").table.height == 1


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize("reached", ["lock", "scratch-*/accesses/item", "scratch-*/draft"])
def test_a_broken_ingest_leaves_a_whole_trace(reached, how):
    earlier = tracekit.make_trace([1], "a.trace")
    Path("big.txt").write_bytes(b"".join(b"%d 1000 0 %d\n" % (n % 50 * 1000, n) for n in range(4000)))
    process = start("ingest", "big.txt", "-o", "a.trace", "--force")
    wait_until(lambda: any(Path(".a.trace.partial").glob(reached)), process)
    process.send_signal(how)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    assert tracekit.open_trace("a.trace").requests in (earlier.requests, 4_000_000)
    assert tracekit.make_trace([1, 2], "a.trace", force=True).requests == 2
    assert sorted(path.name for path in Path().iterdir()) == ["a.trace", "big.txt"]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGHUP])
def test_a_terminated_replay_leaves_no_scratch_files(how):
    gate = Gate(1)
    Path("scratch").mkdir()
    Path("log").write_text("a\n" * 5000)
    options = ("--policies", "gated", "--plugin", gate.plugin, "-o", "a.results")
    process = start("replay", "log", *options, env=os.environ | {"TMPDIR": "scratch"})
    wait_until(gate.started, process)
    assert list(Path("scratch").iterdir())
    process.send_signal(how)
    assert ("Traceback" in process.communicate(timeout=60)[1], process.returncode) == (False, -how)
    assert [*Path("scratch").iterdir(), *Path().glob("*a.results*")] == []


@pytest.mark.parametrize("given", ["-", "big.txt"])
def test_a_terminated_ingest_leaves_no_scratch_files(given):
    Path("scratch").mkdir()
    Path("big.txt").write_bytes(b"".join(b"%d 1000 0 %d\n" % (n % 50 * 1000, n) for n in range(40_000)))
    with start(
        "ingest", given, "-o", "a.trace", stdin=subprocess.PIPE, env=os.environ | {"TMPDIR": "scratch"}
    ) as process:
        if given == "-":
            process.stdin.write("abc\n" * 100_000)
            process.stdin.flush()
        else:
            wait_until(lambda: any(Path(".a.trace.partial").glob("scratch-*/accesses/item")), process)
        process.terminate()
        assert process.wait(timeout=60) == -signal.SIGTERM
    assert sorted(path.name for path in Path().rglob("*")) == ["big.txt", "scratch"]


def test_ctrl_c_ends_a_wait_for_standard_input():
    with start("ingest", "-", "-o", "a.trace", stdin=subprocess.PIPE) as process:
        process.stdin.write("abc\n" * 100_000)  # More than a pipe holds, so it has begun to read.
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) == 130


def files_of_at_most(size):
    return {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))}


def test_a_full_disk_during_a_replay(zipf_trace):
    command = ["replay", zipf_trace.path, "--policies", "clock,fifo", "-o", "a.results"]
    unbroken = tracekit.replay(zipf_trace, policies="clock,fifo").table
    assert "Cannot write a.results" in run(*command, status=2, **files_of_at_most(2000)).stderr
    assert not Path("a.results").exists()
    assert "10 of 10 simulations are done" in run(*command).stderr
    assert tracekit.open_results("a.results").table.equals(unbroken)


@pytest.mark.parametrize("room", [100, 600])
def test_a_full_disk_during_an_ingest(room):
    Path("log").write_bytes(WRITERS["web"].write(SAMPLE))
    tracekit.make_trace([1], "a.trace")
    assert "Cannot write" in run("ingest", "log", "-o", "a.trace", "--force", status=2, **files_of_at_most(room)).stderr
    assert tracekit.open_trace("a.trace").requests == 1
