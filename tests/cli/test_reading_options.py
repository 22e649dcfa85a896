"""Every command that takes a raw log takes the options for reading it."""

import json
import shlex
from pathlib import Path

import pytest
from helpers import ingested, run

import tracekit
from tracekit.api.results import experiment_in

READING = ("--key-column", 1, "--key-column", 2, "--no-header", "--delimiter", "^")
WEB = 'h - - [10/Oct/2000:13:55:36 -0700] "GET /a HTTP/1.0" 200 5\n'


@pytest.fixture(autouse=True)
def log(in_empty_folder):
    Path("log").write_text("".join(f"{n % 2}^{n % 3}^{n}\n" for n in range(60)))


@pytest.mark.parametrize(
    "command",
    [
        ("replay", "log", "--policies", "lru", "--sizes", 6),
        ("size", "log", "--policies", "lru", "--target", "90%"),
        ("regret", "--like", "log", "--cache-size", 2, "--requests", 50, "--policies", "lfu"),
    ],
    ids=lambda command: command[0],
)
def test_a_raw_log_gives_what_its_trace_does_and_the_stored_command_repeats_it(command):
    def rows(*words):
        return [row | {"trace": None} for row in json.loads(run(*words, "--json").stdout)]

    run("ingest", "log", "-o", "a.trace", *READING)
    expected = rows(*("a.trace" if word == "log" else word for word in command))
    assert rows(*command, *READING, "-o", "a.results") == expected
    assert rows(*shlex.split(experiment_in(tracekit.open_results("a.results")).command)[1:]) == expected


def test_info_reads_a_raw_log_and_stores_nothing():
    assert json.loads(run("info", "log", *READING, "--json").stdout)["library"] == 6
    assert "column 1 + column 2" in run("info", "log", *READING).stdout
    assert [path.name for path in Path().iterdir()] == ["log"]


def test_the_seed_of_a_replay_is_not_that_of_its_sample():
    Path("keys").write_text("".join(f"{n * n % 1009}\n" for n in range(5000)))

    def sampled(**seeds):
        replayed = tracekit.replay("keys", policies="lru", sizes=400, sample="50%", **seeds)
        return experiment_in(replayed).traces[0].metadata.digest

    assert sampled() == sampled(seed=1) != sampled(read_seed=1) == tracekit.info("keys", sample="50%", seed=1)["digest"]


def test_on_a_trace_they_get_a_warning():
    run("ingest", "log", "-o", "a.trace", *READING)
    assert "no effect on it: --strip-query" in run("replay", "a.trace", "--policies", "lru", "--strip-query").stderr


@pytest.mark.parametrize(
    ("content", "options", "warning"),
    [
        ("a\n", {"methods": "all"}, "--methods has no effect"),
        ("a\n", {"host_column": "none"}, "--host-column has no effect"),
        ("key,site\na,b\n", {"host_column": "site"}, "--host-column has no effect"),
        ("key\na\n", {"date_format": "%Y"}, "--date-format has no effect"),
        ("key,time\na,2024-01-01T00:00:00\n", {"time_unit": "ms"}, "--time-unit has no effect"),
        ("a\n", {"seed": 1}, "seed for reading has no effect"),
        ("a\n", {"strict": True, "max_bad": "9%"}, "--max-bad has no effect"),
        ("a 5\n", {"pattern": r"(?P<key>\w) (?P<bytes>\d)"}, "group 'bytes' is not read"),
        (WEB, {"methods": "all", "statuses": "200", "host_column": "none"}, None),
        ("key,op,time\na,set,1\n", {"op_column": "none", "time_unit": "ms"}, None),
    ],
)
def test_an_option_that_can_have_no_effect_gets_a_warning(content, options, warning):
    assert [warning in notice for notice in ingested(content, **options)[1]["notices"]] == ([True] if warning else [])


def test_reproduce_gives_each_option_to_the_input_that_it_is_for():
    Path("views").write_text("id,views\na,5\n")
    given = ("reproduce", "-o", "paper", "--web", "log", "--youtube", "views", "--delimiter", "^")
    assert "log has no column '9'" in run(*given, "--key-column", 9, status=2).stderr
    assert "views has no column 'n'" in run(*given, "--key-column", 1, "--views-column", "n", status=2).stderr


def test_the_suggested_command_reads_the_log_in_the_same_way():
    run("replay", "log", *READING, "--policies", "lru", "--sizes", 3, "-o", "a.results")
    report = tracekit.report("a.results", "a.md").read_text()
    (suggested,) = (line for line in report.splitlines() if line.startswith("tracekit size"))
    assert "60 requests, 6 unique objects" in run(*shlex.split(suggested)[1:]).stdout
