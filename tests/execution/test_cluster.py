"""A real scheduler and worker processes, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from gated import Gate
from helpers import ROOT, run, start, wait_until

import tracekit

distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
DASK = str(Path(sys.executable).with_name("dask"))
# A worker that cannot see the client's files, as on another machine.
BLIND = """
from tracekit.execution import worker
from tracekit.store.traces import open_stored
worker.open_stored = lambda folder: open_stored(folder if folder.parent.name == "tracekit" else folder / "elsewhere")
"""


@contextmanager
def cluster(*preloads):
    def launch(name, *arguments):
        Path(name).mkdir()
        common = [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            file,
        ]
        processes.append(subprocess.Popen([DASK, *arguments, *common], cwd=name, stderr=subprocess.DEVNULL))

    processes, file = [], Path("scheduler.json").resolve()
    try:
        launch("scheduler", "scheduler", "--port", "0")
        wait_until(lambda: file.exists() and file.read_text().endswith("}"), processes[0])
        for number, preload in enumerate(preloads):
            Path(f"preload{number}.py").write_text(preload)
            options = ["--no-nanny", "--nthreads", "1", "--local-directory", ".", "--preload", f"../preload{number}.py"]
            launch(f"worker{number}", "worker", *options)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(len(preloads), timeout=120)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_results_equal_the_local_runs(zipf_trace, caplog):
    examples = ROOT / "docs" / "examples"
    Path("hides.py").write_text((examples / "segmented.py").read_text().replace("two-segments", "slru"))
    plugins = [examples / "flushing.py", "hides.py"]
    replay = {"policies": "lru,lfu,belady,random,cb-si,slru,flush-when-full", "runs": 2, "plugins": plugins}
    regret = {"like": zipf_trace, "cache_size": 5, "requests": 999, "runs": 3, "policies": "lfu,cb-mps"}
    with cluster("", BLIND) as (address, _):
        assert tracekit.replay(zipf_trace, scheduler=address, **replay).table.equals(
            tracekit.replay(zipf_trace, **replay).table
        )
        assert tracekit.regret(scheduler=address, **regret).table.equals(tracekit.regret(**regret).table)
        sizing = {"target": "60%", "policies": "slru,2q", "plugins": plugins}
        assert tracekit.size(zipf_trace, scheduler=address, **sizing).table.equals(
            tracekit.size(zipf_trace, **sizing).table
        )
        assert caplog.text.count("Sending zipf") == 1
        assert [len(list(Path(folder).rglob("requests.parquet"))) for folder in ("worker0", "worker1")] == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["worker", "scheduler"])
def test_a_death_part_way(zipf_trace, victim):
    gate = Gate(3)
    with cluster(BLIND, BLIND) as (address, processes):
        command = [
            "replay",
            zipf_trace.path,
            "--policies",
            "gated,random",
            "--sizes",
            "1,2,3,4,5",
            "--plugin",
            gate.plugin,
            "-o",
            "a.results",
        ]
        process = start(*command, "--scheduler", address)
        wait_until(lambda: len(gate.started()) == 4, process)
        assert {pid for _, pid in gate.started()} == {each.pid for each in processes[1:]}
        os.kill(processes[victim == "worker"].pid, signal.SIGKILL)
        gate.open()
        _, errors = process.communicate(timeout=120)
    assert "Traceback" not in errors
    assert process.returncode == (0 if victim == "worker" else 2), errors
    if victim == "scheduler":
        assert "Resuming" in run(*command).stderr
    local = tracekit.replay(zipf_trace, policies="gated,random", sizes="1,2,3,4,5", plugins=[gate.plugin])
    assert tracekit.open_results("a.results").table.equals(local.table)


@pytest.mark.slow
def test_a_worker_that_restarts_at_its_address_is_a_stranger(zipf_trace):
    gate, sweep = Gate(2), {"policies": "gated", "sizes": "1,2,3"}
    with cluster(BLIND) as (address, processes), distributed.Client(address) as client:
        (place,) = client.nthreads()
        flags = ["--policies", "gated", "--sizes", "1,2,3", "--plugin", gate.plugin, "-o", "a.results"]
        process = start("replay", zipf_trace.path, *flags, "--scheduler", address)
        wait_until(lambda: len(gate.started()) == 2, process)
        process.send_signal(signal.SIGSTOP)  # So that it never sees the address vacant.
        try:
            processes[1].kill()
            wait_until(lambda: not client.nthreads())
            gate.open()
            Path("again").mkdir()
            again = [*processes[1].args, "--worker-port", place.rpartition(":")[2]]
            processes.append(subprocess.Popen(again, cwd="again", stderr=subprocess.DEVNULL))
            wait_until(lambda: place in client.nthreads(), processes[-1])
        finally:
            process.send_signal(signal.SIGCONT)
        _, errors = process.communicate(timeout=120)
    assert (process.returncode, errors.count("Sending zipf")) == (0, 2), errors
    assert tracekit.open_results("a.results").table.equals(
        tracekit.replay(zipf_trace, plugins=gate.plugin, **sweep).table
    )


def test_a_version_mismatch(zipf_trace):
    with cluster("import tracekit; tracekit.__version__ = '0.0.0'") as (address, _):
        assert (
            "has tracekit 0.0.0"
            in run("replay", zipf_trace.path, "--policies", "lru", "--scheduler", address, status=2).stderr
        )


@pytest.mark.slow
def test_an_unreachable_scheduler(zipf_trace):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert (
            "Cannot reach"
            in run("replay", zipf_trace.path, "--policies", "lru", "--scheduler", address, status=2).stderr
        )


def test_without_dask(zipf_trace, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "tracekit.execution.cluster", raising=False)
    with pytest.raises(tracekit.TracekitError, match="cluster extra"):
        tracekit.replay(zipf_trace, policies="lru", scheduler="tcp://127.0.0.1:0")


def test_servers_and_writes_from_a_raw_log():
    lines = (f"{n},k{n * n % 23},{100 + n},{('get', 'set')[n % 7 == 0]}\n" for n in range(300))
    Path("log.csv").write_text("time,key,size,op\n" + "".join(lines))
    options = {"policies": "redis-lru,lru", "sizes": "3,unlimited", "ttl": "20,none", "writes": "store"}
    with cluster(BLIND) as (address, _):
        remote = tracekit.replay("log.csv", scheduler=address, **options)
    assert remote.table.height == 8
    assert remote.table.equals(tracekit.replay("log.csv", **options).table)
