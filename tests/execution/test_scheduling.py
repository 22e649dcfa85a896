"""A sweep says why it is slow, does the quick work first, and does shared work once."""

import json
import logging
import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import run, start, wait_until

import tracekit
from tracekit.execution import forecast, sweep
from tracekit.parsers.io.cores import cores
from tracekit.store.traces import StoredTrace


@pytest.fixture
def swept(monkeypatch):
    """The tasks in the order in which they would start. None of them runs."""
    order = []

    def stop(replayer, tasks, *_):
        order.extend(tasks)
        raise KeyboardInterrupt

    monkeypatch.setattr(sweep, "run_on_threads", stop)
    return order


def test_a_long_sweep_names_its_costly_policies_and_runs_them_last(swept, caplog):
    trace = tracekit.zipf("a.trace", items=2_000_000, requests=2_000_000)
    with caplog.at_level(logging.WARNING), pytest.raises(KeyboardInterrupt):
        tracekit.replay(trace, policies="cb-mps,lru,cb-si,lfu", jobs=1)
    assert [task.policy[:3] for task in swept[:3]] == ["lru", "lfu", "cb-"]
    assert "of it in cb-mps and cb-si." in caplog.text
    assert set(caplog.text.split("--policies ")[1].split()[0].split(",")) == {"lru", "lfu"}


def test_a_short_sweep_has_no_warning(swept, caplog, zipf_trace):
    with caplog.at_level(logging.WARNING), pytest.raises(KeyboardInterrupt):
        tracekit.replay(zipf_trace)
    assert swept
    assert "may take" not in caplog.text


def test_the_last_tasks_of_like_cost_go_slowest_first(monkeypatch):
    monkeypatch.setattr(forecast, "seconds", lambda task: task)
    assert forecast.quickest_first([50, 1, 90, 2, 70], 2) == [1, 2, 90, 70, 50]
    assert forecast.quickest_first([50, 1, 90], 1) == [1, 50, 90]


def test_ctrl_c_prints_the_finished_simulations(zipf_trace):
    Path("slow.py").write_text(
        "import pathlib, time\nfrom tracekit.plugin import policy\n@policy('slow')\nclass Slow:\n"
        "    def __init__(self, setup): pathlib.Path('begun').touch()\n"
        "    def request(self, item): return time.sleep(1) or False\n"
    )
    options = ("--policies", "slow,lru", "--sizes", 5, "--jobs", 1, "--plugin", "slow.py", "--json")
    process = start("replay", zipf_trace.path, *options, "-o", "a.results")
    wait_until(lambda: Path("begun").exists() and list(Path().glob(".a.results.partial/kept/*.json")), process)
    process.send_signal(signal.SIGINT)
    printed, _ = process.communicate()
    assert (process.returncode, [row["policy"] for row in json.loads(printed)]) == (130, ["lru"])


@pytest.mark.parametrize(("free", "decoded"), [(1 << 40, 1), (0, 6)])
def test_a_sweep_decodes_the_trace_once_if_there_is_room(zipf_trace, monkeypatch, caplog, free, decoded):
    expected = tracekit.replay(zipf_trace, policies="fifo", sizes=9).table["hits"].item()
    calls, real = [], StoredTrace.column
    monkeypatch.setattr(StoredTrace, "column", lambda *given: calls.append(given) or real(*given))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    table = tracekit.replay(zipf_trace, policies="sieve,fifo", sizes="3,5,9").table
    assert (len(calls), table["hits"][-1]) == (decoded, expected)
    assert ("short of room" in caplog.text) == (not free)


@pytest.mark.skipif(cores() < 2, reason="needs two cores")
def test_policies_are_compiled_side_by_side_once(zipf_trace):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(Path("cache").resolve())}
    first, second = (run("replay", zipf_trace.path, "--policies", "fifo,climb", env=environment) for _ in range(2))
    assert first.stderr.splitlines() == ["Compiling 2 policies in 2 processes. This is done only once."]
    assert (second.stderr, second.stdout) == ("", first.stdout)
