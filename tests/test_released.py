"""The first promise: what was written for a release goes on working."""

import inspect
import json
import subprocess
import sys

import pytest
from helpers import ROOT, run

import tracekit
import tracekit.plugin

RELEASED = ROOT / "tests" / "released"
SURFACE = json.loads((RELEASED / "surface.json").read_text())


def test_a_program_of_the_first_release_prints_what_it_did():
    done = subprocess.run([sys.executable, RELEASED / "program.py"], capture_output=True, text=True)
    assert done.stdout == (RELEASED / "expected.txt").read_text(), done.stderr


@pytest.mark.parametrize("name", SURFACE["signatures"])
def test_every_argument_keeps_its_name_and_its_place(name):
    now = inspect.signature(getattr(tracekit, name, None) or getattr(tracekit.plugin, name)).parameters
    positional, named = SURFACE["signatures"][name]
    assert list(now)[: len(positional)] == positional
    assert set(named) <= set(now)
    assert all(each.default is not each.empty for key, each in now.items() if key not in positional + named)


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_flag_stays(command):
    assert set(SURFACE["flags"][command]) <= set(run(*command.split(), "--help").stdout.replace(",", " ").split())
