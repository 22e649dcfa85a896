"""The first promise: what was written for a release goes on working."""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, run

import tracekit
import tracekit.plugin

RELEASES = sorted((ROOT / "tests" / "released").glob("[0-9]*"))


def pinned(part):
    surfaces = {release.name: json.loads((release / "surface.json").read_text()) for release in RELEASES}
    cases = [
        pytest.param(name, value, id=f"{release}-{name}")
        for release, surface in surfaces.items()
        for name, value in surface.get(part, {}).items()
    ]
    assert cases
    return pytest.mark.parametrize(("name", "released"), cases)


def public(name):
    return getattr(tracekit, name, None) or getattr(tracekit.plugin, name)


@pytest.fixture
def log_trace():
    Path("log.csv").write_text("time,key,size\n1,a,10\n2,b,20\n3,a,10\n")
    return tracekit.ingest("log.csv", "log.trace")


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_program_prints_what_it_did(release):
    done = subprocess.run([sys.executable, release / "program.py"], capture_output=True, text=True)
    assert done.stdout == (release / "expected.txt").read_text(), done.stderr


@pinned("signatures")
def test_every_argument_keeps_its_name_and_its_place(name, released):
    now = inspect.signature(public(name)).parameters
    positional, named = released
    assert [key for key, each in now.items() if each.kind == each.POSITIONAL_OR_KEYWORD][
        : len(positional)
    ] == positional
    assert set(named) <= set(now)
    assert all(each.default is not each.empty for key, each in now.items() if key not in positional + named)


@pinned("defaults")
def test_every_default_stays(name, released):
    now = inspect.signature(public(name)).parameters
    assert {key: now[key].default for key in released} == released


@pinned("attributes")
def test_every_attribute_stays(name, released):
    assert set(released) <= {*dir(public(name)), *inspect.signature(public(name)).parameters}


@pinned("flags")
def test_every_flag_stays(name, released):
    assert set(released) <= set(run(*name.split(), "--help").stdout.replace(",", " ").split())


@pinned("json")
def test_every_json_field_stays(log_trace, name, released):
    printed = json.loads(run(*name.split(), "--json").stdout)
    assert set(released) <= set(printed[0] if isinstance(printed, list) else printed)


@pinned("columns")
def test_every_column_keeps_its_type_and_its_place(log_trace, name, released):
    arguments = {"items": 9, "cache_size": 2, "requests": 9} if name == "regret" else {}
    table = public(name)(*[] if arguments else [log_trace], **arguments, policies="lfu").table
    assert [(column, str(kind)) for column, kind in table.schema.items()][: len(released)] == list(released.items())
