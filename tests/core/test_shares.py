"""Shares, as `--max-bad`, `--sample` and `--target` take them."""

from pathlib import Path

import pytest
from helpers import run

import tracekit
from tracekit.core.quantities import parse_share


@pytest.fixture(autouse=True)
def log(in_empty_folder):
    Path("log").write_text("a\nb\na\n")


@pytest.mark.parametrize(
    ("text", "share"),
    [("80%", 0.8), ("80", 0.8), (0.8, 0.8), ("0.8%", 0.008), ("1e-3", 0.001), ("1/4", 0.25), ("1e-999", 0)],
)
def test_the_spellings(text, share):
    assert parse_share(text, "--target") == share


@pytest.mark.parametrize(
    "command",
    [
        "ingest log -o a.trace --max-bad 1e999999999",
        "ingest log -o a.trace --sample 1e-999999999",
        "replay log --target 1E+9_999_999_999%",
    ],
)
def test_a_huge_exponent_is_refused_and_not_computed(command):
    assert "cannot be" in run(*command.split(), status=2, timeout=120).stderr


@pytest.mark.parametrize(("share", "warned"), [(1, True), ("1.0", True), ("1%", False), ("100%", False), (100, False)])
def test_a_bare_1_is_all_and_gets_a_warning(caplog, share, warned):
    trace = tracekit.ingest("log", "a.trace", max_bad=share)
    tracekit.report(tracekit.replay(trace, policies="lru"), "a.csv")
    assert caplog.text.count("is taken as 100%") == warned
    assert ("is taken as 100%. For one" in run("replay", "a.trace", "--policies", "lru", "--target", share).stderr) == (
        warned
    )
