"""Containers, notebooks, pipes and full disks."""

import json
import os
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest
from gated import Gate
from helpers import COMMAND, run

import tracekit
from tracekit.parsers.io import cores as quota

needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")


def with_output(stdout, *arguments, stderr=subprocess.PIPE):
    return subprocess.run([*COMMAND, *map(str, arguments)], stdout=stdout, stderr=stderr, text=True)


def test_another_programs_settings_do_no_harm(zipf_trace):
    Path("matplotlibrc").write_text("text.usetex: True\nbackend: module://absent\n")
    environment = os.environ | {"MPLBACKEND": "a_notebooks_own", "NUMBA_DISABLE_JIT": "1"}
    run("replay", zipf_trace.path, "--policies", "lru", "--report", "a.pdf", env=environment)
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_a_report_leaves_a_programs_backend_as_it_was_set():
    script = "import tracekit.reports.render.figures, matplotlib, os;"
    script += "print(matplotlib.get_backend(), os.environ['MPLBACKEND'])"
    done = subprocess.run([sys.executable, "-c", script], env=os.environ | {"MPLBACKEND": "pdf"}, capture_output=True)
    assert done.stdout.split() == [b"pdf", b"pdf"]


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/pod/box", {"pod/cpu.max": "50000 100000", "pod/box/cpu.max": "400000 100000"}, 1),
        ("0::/not/mounted", {"cpu.max": "200000 100000"}, 2),
        (
            "4:cpu,cpuacct:/box",
            {"cpu,cpuacct/box/cpu.cfs_quota_us": "400000", "cpu,cpuacct/box/cpu.cfs_period_us": "100000"},
            4,
        ),
        ("4:cpuacct,cpu:/box", {"cpu/cpu.cfs_quota_us": "500000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 5),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ("garbage", {"cpu.max": ""}, 64),
    ],
)
def test_cores_follow_a_containers_quota(monkeypatch, own, files, expected):
    for name, text in {"own": own, **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr(quota, "_GROUPS", Path())
    monkeypatch.setattr(quota, "_OWN", Path("own"))
    assert quota.cores() == expected


@pytest.mark.parametrize("command", ["replay", "size"])
def test_a_closed_pipe_loses_no_report(zipf_trace, command):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = (command, zipf_trace.path, "--policies", "lru", "--json", "--report", "a.md", "-o", "a.results")
    done = with_output(writer, *arguments, stderr=writer)
    os.close(writer)
    assert (done.returncode, Path("a.md").is_file(), Path("a.results").is_dir()) == (0, True, True)


@needs_full_device
@pytest.mark.parametrize("command", ["replay {} --policies lru --report a.md", "info {} --json", "--help", "--version"])
def test_output_to_a_full_disk_is_one_message(zipf_trace, command):
    with Path("/dev/full").open("w") as full:
        done = with_output(full, *command.format(zipf_trace.path).split())
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), done.stderr
    assert "No space left" in done.stderr
    assert Path("a.md").exists() == ("a.md" in command)


@pytest.mark.parametrize(
    ("command", "output"),
    [
        ("replay", "--report file/a.md"),
        ("replay", "--report blocked/a.md"),
        ("replay", "--report /proc/a.pdf"),
        ("size", f"--report {'a' * 250}.csv"),
        ("size", "-o file/a.results"),
    ],
)
def test_an_output_that_cannot_be_written_is_found_first(zipf_trace, command, output):
    gate = Gate(10**9)
    Path("blocked").mkdir()
    for name in ("file", "blocked/figures"):
        Path(name).touch()
    done = run(command, zipf_trace.path, "--policies", "gated", "--plugin", gate.plugin, *output.split(), status=2)
    assert ("Cannot write" in done.stderr, gate.started()) == (True, [])


def test_results_are_shown_even_if_the_report_fails_late(zipf_trace):
    Path("late.py").write_text(
        "import pathlib\nfrom tracekit.plugin import policy\n@policy('late')\nclass Late:\n"
        "  def __init__(self, setup): pathlib.Path('out').touch()\n  def request(self, item): return True\n"
    )
    done = run(
        "replay",
        zipf_trace.path,
        "--plugin",
        "late.py",
        "--policies",
        "late",
        "--json",
        "--report",
        "out/a.md",
        status=2,
    )
    assert json.loads(done.stdout)[0]["hits"] == 5000


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_results_show_their_hit_rates_in_a_notebook():
    trace = tracekit.make_trace([n * n % 37 for n in range(400)], "<script>$a$.trace")
    results = tracekit.replay(trace, policies="lru,fifo,lfu", sizes="3,5,8,13")
    rates = [f"{100 * rate:.2f}" for rate in results.table["hit_rate"]]
    page = Parsed(results._repr_html_())
    assert all(rate in repr(results) and rate in page.texts for rate in rates)
    assert ("table" in page.tags, "script" in page.tags) == (True, False)
    assert any("<script>$a$" in text for text in page.texts)
    figure = results.figure()
    drawn = {tuple(line.get_ydata()) for line in figure.axes[0].lines}
    assert tuple(100 * results.table.filter(policy="lfu")["hit_rate"]) in drawn
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_every_kind_of_results_has_a_figure(zipf_trace):
    sized, regret = (
        tracekit.size(zipf_trace, target=0.5),
        tracekit.regret(items=9, cache_size=2, requests=99, policies="lfu"),
    )
    assert f"lru needs {sized.table['cache_size'][0]} items" in repr(sized)
    assert [each.figure().axes[0].get_ylabel() for each in (sized, regret)] == [
        "Hit rate (%)",
        "Cumulative regret (hits)",
    ]
