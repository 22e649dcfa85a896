"""Names with bytes that are not UTF-8."""

import json
import os
import shutil
from pathlib import Path

import polars as pl
import pytest
from helpers import ROOT, run

import tracekit

ODD = os.fsdecode(b"caf\xe9")


@pytest.mark.slow
@pytest.mark.parametrize("place", ["name", "working folder", "TMPDIR"])
def test_the_main_job(monkeypatch, place):
    name = ODD if place == "name" else "plain"
    Path(ODD).mkdir()
    if place == "working folder":
        monkeypatch.chdir(ODD)
    if place == "TMPDIR":
        monkeypatch.setattr("tempfile.tempdir", str(Path(ODD).resolve()))
    Path(f"{name}.csv").write_text("time,key,op\n1,a,get\n2,a,get\n3,b,set\nx\n" + "4,a,get\n" * 30)
    with Path(f"{name}.parquet").open("wb") as file:
        pl.DataFrame({"key": ["a", "a"]}).write_parquet(file)
    shutil.copy(ROOT / "docs/examples/segmented.py", f"{name}.py")
    run("ingest", f"{name}.csv", "-o", f"{name}.trace")
    assert json.loads(run("info", f"{name}.trace", "--json").stdout)["requests"] == 32
    run("export", f"{name}.trace", "-o", f"{name}.out", "--format", "csv")
    options = ("--policies", "lru,two-segments", "--plugin", f"{name}.py", "--writes", "store")
    traces = (f"{name}.trace", f"./{name}.trace", f"{name}.csv", f"{name}.parquet")
    rows = json.loads(run("replay", *traces, *options, "--sizes", 2, "-o", f"{name}.results", "--json").stdout)
    assert [row["hits"] for row in rows if row["policy"] == "lru"] == [31, 31, 31, 1]
    run("size", f"{name}.csv", *options, "--target", "50%", "-o", "sized")
    run("regret", "--like", f"{name}.trace", "--cache-size", 1, "--requests", 9, *options[:4], "-o", "regret")
    for ending in ("csv", "pdf") if place != "name" else ("csv", "pdf", "md"):
        run("report", f"{name}.results", "sized", "regret", "-o", f"{name}-report.{ending}")
        assert Path(f"{name}-report.{ending}").stat().st_size
    made = tracekit.make_trace(pl.LazyFrame({"key": ["a"]}), f"{name}-made.trace")
    assert made.scan_items().collect()["key"].to_list() == ["a"]


@pytest.mark.parametrize(
    "command",
    [
        *(f"ingest log.csv -o a --{name}" for name in ("key-column", "pattern", "methods", "date-format", "encoding")),
        *(f"ingest log.csv -o a --{name}" for name in ("statuses", "delimiter", "format", "sample")),
        *(f"replay log.csv --{name}" for name in ("policies", "sizes", "ttl", "plugin")),
        "info",
        "ingest -o a",
    ],
)
def test_a_value_that_is_no_text_gets_one_message(command):
    Path("log.csv").write_text("time,key,op\n2024-05-01,a,get\n")
    assert run(*command.split(), ODD[-1], status=2).stderr.count("Error: ") == 1
